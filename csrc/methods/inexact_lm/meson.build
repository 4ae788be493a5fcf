core_sources += files('inexact_lm.c', 'lm_step.c')
