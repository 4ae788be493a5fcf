core_sources += files(
  'check.c',
  'context.c',
  'gate.c',
  'memory.c',
  'method.c',
  'options.c',
  'reasons.c',
  'run.c',
  'solve.c',
  'verifier.c',
)
