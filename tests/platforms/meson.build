wrapped = ['malloc', 'calloc', 'free', 'ps_start_threads']  # see watch.h
executable(
  'platform_test',
  'grid.c', 'kernels.c', 'main.c', 'methods.c', 'reader.c', 'threads.c', 'unwinding.c', 'watch.c',
  link_args: '-Wl,--wrap=' + ',--wrap='.join(wrapped),
  dependencies: [core_dependency, nl_dependency],
)
