core_sources += files('auto.c', 'ladder.c', 'restarts.c')
