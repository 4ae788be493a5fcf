core_sources += files(
  'active_set.c',
  'barrier.c',
  'basis.c',
  'farkas.c',
  'free_block.c',
  'interior_point.c',
  'lemke.c',
  'path.c',
  'refined.c',
  'relaxation.c',
  'scaled.c',
  'shifted.c',
  'tableau.c',
  'tridiagonal.c',
  'weighted.c',
)
kernel_sources += files('tableau_simd.c')
