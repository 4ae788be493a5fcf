core_sources += files('differences.c', 'groups.c', 'jacobian.c', 'probe.c')
