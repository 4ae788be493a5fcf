#include "linalg/lapack.h"

typedef union {
    int32_t narrow;
    int64_t wide;
} integer;

/* Fortran takes every argument by its address. */
typedef const char *letter;
typedef const double *reals;
typedef void getrf(integer *, integer *, double *, integer *, ps_panel_pivots *, integer *);
typedef void laswp(integer *, double *, integer *, integer *, integer *, ps_panel_pivots *,
                   integer *);
typedef void potrf(letter, integer *, double *, integer *, integer *);
typedef void trsm(letter, letter, letter, letter, integer *, integer *, reals, reals, integer *,
                  double *, integer *);
typedef void gemm(letter, letter, integer *, integer *, integer *, reals, reals, integer *, reals,
                  integer *, reals, double *, integer *);
typedef void syrk(letter, letter, integer *, integer *, reals, reals, integer *, reals, double *,
                  integer *);

#define BY_ADDRESS(lapack, value)                                                                  \
    ((lapack)->wide ? &(integer){.wide = (value)} : &(integer){.narrow = (value)})

static const double ONE = 1, MINUS_ONE = -1;

bool ps_find_lapack(const ps_host *host, ps_lapack *lapack) {
    ps_routine (*find)(const char *) = host->find_routine;
    if (!find)
        return false;
    ps_routine narrow = find("dgetrf");
    if (narrow)
        *lapack = (ps_lapack){narrow,        find("dlaswp"), find("dpotrf"),
                              find("dtrsm"), find("dgemm"),  find("dsyrk")};
    else
        *lapack =
            (ps_lapack){find("dgetrf_64"), find("dlaswp_64"), find("dpotrf_64"), find("dtrsm_64"),
                        find("dgemm_64"),  find("dsyrk_64"),  .wide = true};
    return lapack->getrf && lapack->laswp && lapack->potrf && lapack->trsm && lapack->gemm &&
           lapack->syrk;
}

static bool is_zero(const ps_lapack *lapack, integer info) {
    return lapack->wide ? info.wide == 0 : info.narrow == 0;
}

bool ps_getrf(const ps_lapack *lapack, int rows, int columns, double *a, int stride,
              ps_panel_pivots *pivots) {
    integer info;
    ((getrf *)lapack->getrf)(BY_ADDRESS(lapack, rows), BY_ADDRESS(lapack, columns), a,
                             BY_ADDRESS(lapack, stride), pivots, &info);
    return is_zero(lapack, info);
}

bool ps_potrf(const ps_lapack *lapack, int n, double *a, int stride) {
    integer info;
    ((potrf *)lapack->potrf)("L", BY_ADDRESS(lapack, n), a, BY_ADDRESS(lapack, stride), &info);
    return is_zero(lapack, info);
}

void ps_laswp(const ps_lapack *lapack, int columns, double *a, int stride, ps_panel_pivots *pivots,
              int count) {
    integer *one = BY_ADDRESS(lapack, 1);
    ((laswp *)lapack->laswp)(BY_ADDRESS(lapack, columns), a, BY_ADDRESS(lapack, stride), one,
                             BY_ADDRESS(lapack, count), pivots, one);
}

void ps_trsm(const ps_lapack *lapack, const char *form, int rows, int columns, const double *a,
             double *b, int stride) {
    integer *leading = BY_ADDRESS(lapack, stride);
    ((trsm *)lapack->trsm)(form, form + 1, form + 2, form + 3, BY_ADDRESS(lapack, rows),
                           BY_ADDRESS(lapack, columns), &ONE, a, leading, b, leading);
}

void ps_gemm(const ps_lapack *lapack, const char *form, int rows, int columns, int depth,
             const double *a, const double *b, double *c, int stride) {
    integer *leading = BY_ADDRESS(lapack, stride);
    ((gemm *)lapack->gemm)("N", form, BY_ADDRESS(lapack, rows), BY_ADDRESS(lapack, columns),
                           BY_ADDRESS(lapack, depth), &MINUS_ONE, a, leading, b, leading, &ONE, c,
                           leading);
}

void ps_syrk(const ps_lapack *lapack, const char *form, int n, int depth, double factor,
             const double *a, int a_stride, double *c, int stride) {
    ((syrk *)lapack->syrk)("L", form, BY_ADDRESS(lapack, n), BY_ADDRESS(lapack, depth), &factor, a,
                           BY_ADDRESS(lapack, a_stride), &ONE, c, BY_ADDRESS(lapack, stride));
}
