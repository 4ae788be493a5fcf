core_sources += files(
  'driver.c',
  'jump.c',
  'ladder.c',
  'plans.c',
  'proposal.c',
  'restarts.c',
  'restated.c',
  'review.c',
  'traits.c',
  'units.c',
)
