core_sources += files('auto.c')
