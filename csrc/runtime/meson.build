core_sources += files('context.c', 'memory.c', 'ranks.c', 'reasons.c', 'team.c', 'workspace.c')
