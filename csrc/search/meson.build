core_sources += files('approximate_norm.c', 'nonmonotone.c')
