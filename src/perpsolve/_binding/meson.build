modules = [
  '_arrays', '_batch', '_calls', '_core', '_factorisation', '_kernels', '_machine', '_phi', '_problem', '_table',
  '_lockstep',
  '_patterns',
]
foreach name : modules
  py.extension_module(
    name,
    name + '.pyx',
    c_args: extension_args,
    cython_args: cython_args,
    dependencies: core_dependency,
    install: true,
    subdir: 'perpsolve/_binding',
  )
endforeach

py.extension_module(
  '_nl',
  '_nl.pyx',
  c_args: extension_args + cc.get_supported_arguments('-Wno-missing-field-initializers'),
  cython_args: cython_args,
  dependencies: nl_dependency,
  install: true,
  subdir: 'perpsolve/_binding',
)
