core_sources += files('banded.c', 'dense.c', 'krylov.c', 'matrix.c', 'solver.c')
