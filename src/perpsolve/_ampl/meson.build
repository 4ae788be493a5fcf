py.extension_module(
  '_binding',
  '_binding.pyx',
  c_args: extension_args,
  cython_args: cython_args,
  dependencies: nl_dependency,
  install: true,
  subdir: 'perpsolve/_ampl',
)
