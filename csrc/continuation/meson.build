core_sources += files('bounds.c', 'branch.c', 'curve.c', 'guess.c', 'start.c', 'steps.c', 'units.c')
