core_sources += files('claim.c', 'patterns.c', 'solve.c', 'table.c')
