py.extension_module(
  '_binding',
  '_binding.pyx',
  dependencies: nl_dependency,
  install: true,
  subdir: 'perpsolve/_ampl',
)
