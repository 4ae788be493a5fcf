core_sources += files(
  'active_set.c',
  'basis.c',
  'farkas.c',
  'free_block.c',
  'lemke.c',
  'path.c',
  'relaxation.c',
  'scaled.c',
  'tableau.c',
  'tridiagonal.c',
)
kernel_sources += files('tableau_simd.c')
