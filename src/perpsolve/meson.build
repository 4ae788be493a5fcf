add_languages('cython', native: false)
py = import('python').find_installation(pure: false)

numpy_include = run_command(
  py, '-c', 'import numpy; print(numpy.get_include())', check: true,
).stdout().strip()

# NumPy's folder may lie inside the checkout, where include_directories refuses absolute paths.
extension_args = [
  '-isystem', numpy_include, '-DNPY_NO_DEPRECATED_API=NPY_1_22_API_VERSION', '-g0',
]
if get_option('optimization') == '3'
  extension_args += '-O2'  # Cython's output gains nothing from more
endif
cython_args = ['-I', meson.project_source_root() / 'src', '-X', 'auto_pickle=False']
# _lent_vectors.pxi needs Python 3.14 to do without the GIL.
if py.get_variable('Py_GIL_DISABLED', 0) == 1 and py.language_version().version_compare('>=3.14')
  cython_args += ['-X', 'freethreading_compatible=True']
endif

subdir('_binding')

install_subdir(
  '.',
  install_dir: py.get_install_dir() / 'perpsolve',
  install_tag: 'python-runtime',
  strip_directory: true,
  exclude_files: ['meson.build', '_binding/meson.build'],
)
