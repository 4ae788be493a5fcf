core_sources += files('correction.c', 'evidence.c', 'noise.c', 'plateau.c', 'runaway.c', 'test.c')
