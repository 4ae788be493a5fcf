core_sources += files('anderson.c', 'broyden.c', 'broyden_inequalities.c', 'modulus.c', 'pand.c')
