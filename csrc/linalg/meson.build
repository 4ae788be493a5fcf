core_sources += files(
  'banded.c',
  'dense.c',
  'krylov.c',
  'lapack.c',
  'matrix.c',
  'owner.c',
  'part.c',
  'refined.c',
  'saddle.c',
  'solver.c',
  'standalone.c',
  'tridiagonal.c',
)
subdir('sparse')
