project(
  'perpsolve',
  'c',
  version: '0.3.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.2',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'],
)

if meson.get_compiler('c').get_argument_syntax() == 'msvc'
  error(
    'perpsolve needs the vector extensions of GCC or Clang, and cannot be built by MSVC or clang-cl.',
    'Put the gcc or clang of MinGW-w64 on the PATH, and set CC to it.',
  )
endif

# A DLL would otherwise need libgcc's own, which users do not have.
if host_machine.system() == 'windows' and meson.get_compiler('c').get_id() == 'gcc'
  add_project_link_arguments('-static-libgcc', language: 'c')
endif

subdir('csrc')
if get_option('python')
  subdir('src/perpsolve')
endif
if get_option('benchmarks')
  subdir('benchmarks')
endif
if get_option('platform_test')
  subdir('tests/platforms')
endif
