core_sources += files('phi.c')
kernel_sources += files('phi_simd.c')
