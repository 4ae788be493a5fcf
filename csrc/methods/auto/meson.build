core_sources += files('auto.c', 'ladder.c', 'linear_ladder.c', 'restarts.c')
