core_sources += files(
  'balance.c',
  'coarsen.c',
  'cycle.c',
  'finest.c',
  'galerkin.c',
  'hierarchy.c',
  'multilevel.c',
  'nested.c',
  'obstacle.c',
)
