cc = meson.get_compiler('c')
core_includes = include_directories('.', 'include')
on_windows = host_machine.system() == 'windows'
core_libraries = [cc.find_library('m', required: false)]
if not on_windows
  core_libraries += dependency('threads')
endif

# No contraction: a * b + c must round alike on every instruction set.
core_args = ['-D_GNU_SOURCE'] + cc.get_supported_arguments(
  '-ffp-contract=off', '-fno-math-errno', '-Wno-missing-field-initializers', '-Wno-psabi',
  '-Wno-bitwise-instead-of-logical',  # & and | keep branches out of hot loops
)

# Python's modules export nothing of the core.
for_c_programs = not get_option('python')
export_args = for_c_programs ? ['-DPS_EXPORTING'] : []

core_sources = []
kernel_sources = []  # compiled once for each instruction set; see runtime/team.h
# From the bottom up: a folder uses only those before it.
subdir('platform')
subdir('runtime')
subdir('kernels')
subdir('core')
subdir('linalg')
subdir('jacobian')
subdir('verdict')
subdir('search')
subdir('reformulations')
subdir('methods')
subdir('driver')
subdir('lockstep')
subdir('entry')
subdir('continuation')

instruction_sets = {'baseline': []}
has_wide_vectors = host_machine.cpu_family() == 'x86_64' and cc.has_argument('-mavx512f')
wide_args = ['-mfma']
if has_wide_vectors and on_windows and cc.get_id() == 'gcc'
  # There GCC spills wide vectors with aligned moves to a stack that it aligns to 16 bytes only
  # (its bug 54412). The assembler of binutils 2.38 or later can make every move unaligned.
  unaligned_moves = '-Wa,-muse-unaligned-vector-move'
  has_wide_vectors = cc.has_argument(unaligned_moves)
  wide_args += unaligned_moves
endif
if has_wide_vectors
  core_args += '-DPS_X86_DISPATCH'
  instruction_sets += {
    'avx2': ['-DPS_BUILD_AVX2', '-mavx2'] + wide_args,
    'avx512': ['-DPS_BUILD_AVX512', '-mavx512f', '-mavx512dq', '-mavx512vl'] + wide_args,
  }
endif

kernel_libraries = []
foreach name, flags : instruction_sets
  kernel_libraries += static_library(
    'kernels_' + name,
    kernel_sources,
    c_args: core_args + flags,
    include_directories: core_includes,
    gnu_symbol_visibility: 'hidden',
  )
endforeach

core = static_library(
  'perpsolve',
  core_sources,
  c_args: core_args + export_args,
  include_directories: core_includes,
  dependencies: core_libraries,
  link_whole: kernel_libraries,
  gnu_symbol_visibility: 'hidden',
  install: for_c_programs,
)
core_dependency = declare_dependency(
  link_with: core,
  compile_args: core_args,
  include_directories: core_includes,
  dependencies: core_libraries,
)
if for_c_programs
  version_parts = meson.project_version().split('.')
  shared_core = shared_library(
    'perpsolve',
    link_whole: core,
    dependencies: core_libraries,
    version: meson.project_version(),
    soversion: version_parts[0] + '.' + version_parts[1],
    install: true,
  )
  install_headers('include/perpsolve.h')
  import('pkgconfig').generate(
    shared_core,
    description: 'Solvers for nonlinear equations, complementarity problems and inequalities',
  )
endif

subdir('nl')
