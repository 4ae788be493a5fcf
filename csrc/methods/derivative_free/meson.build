core_sources += files('broyden.c', 'broyden_inequalities.c', 'modulus.c', 'pand.c')
