if on_windows
  core_sources += files('win32.c')
else
  core_sources += files('cgroup.c', 'posix.c')
endif
