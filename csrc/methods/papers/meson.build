core_sources += files('broyden_kkt.c', 'inexact_lm.c', 'kkt_model.c', 'lm_step.c')
