core_sources += files('basis.c', 'farkas.c', 'lemke.c', 'path.c', 'scaled.c')
