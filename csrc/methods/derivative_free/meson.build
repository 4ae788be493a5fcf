core_sources += files('pand.c')
