core_sources += files('approximate_norm.c', 'arc.c', 'nonmonotone.c')
