cc = meson.get_compiler('c')
core_includes = include_directories('.')
