core_sources += files(
  'bounds.c', 'branch.c', 'curve.c', 'events.c', 'guess.c', 'start.c', 'stations.c', 'steps.c',
  'units.c',
)
