executable('bare', 'bare.c', dependencies: core_dependency)
