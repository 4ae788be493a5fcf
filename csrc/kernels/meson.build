core_sources += files('inverse.c', 'vector.c')
kernel_sources += files(
  'anderson_simd.c',
  'inverse_simd.c',
  'modulus_simd.c',
  'pairs_simd.c',
  'probe_simd.c',
  'slopes_simd.c',
  'trial_simd.c',
  'vector_simd.c',
)
subdir('phi')
