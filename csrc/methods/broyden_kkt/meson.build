core_sources += files('broyden_kkt.c', 'kkt_model.c')
