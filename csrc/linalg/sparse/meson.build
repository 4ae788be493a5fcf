core_sources += files('ordering.c', 'panels.c', 'static_lu.c', 'symmetriser.c', 'transversal.c')
