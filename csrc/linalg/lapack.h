/* Calls the BLAS and LAPACK routines that a host lends, whether their integers have 32 or 64 bits.
 * Matrices are stored by columns, and all those of one call have the same stride. */
#ifndef PS_LAPACK_H
#define PS_LAPACK_H

#include "perpsolve.h"

typedef struct {
    ps_routine getrf, laswp, potrf, trsm, gemm, syrk;
    bool wide; /* the integers have 64 bits */
} ps_lapack;

/* False unless the host has all six in one width. */
bool ps_find_lapack(const ps_host *host, ps_lapack *lapack);

enum { PS_WIDEST_PANEL = 1200 };

/* The interchanges of one panel, in the integers of the library. */
typedef union {
    int32_t narrow[PS_WIDEST_PANEL];
    int64_t wide[PS_WIDEST_PANEL];
} ps_panel_pivots;

/* Counted from 1. */
static inline int ps_panel_pivot(const ps_lapack *lapack, const ps_panel_pivots *pivots, int j) {
    return lapack->wide ? (int)pivots->wide[j] : pivots->narrow[j];
}

/* Both are false where the factorisation breaks down. */
bool ps_getrf(const ps_lapack *lapack, int rows, int columns, double *a, int stride,
              ps_panel_pivots *pivots);
bool ps_potrf(const ps_lapack *lapack, int n, double *a, int stride); /* of the lower triangle */

/* Makes the first `count` interchanges of rows. */
void ps_laswp(const ps_lapack *lapack, int columns, double *a, int stride, ps_panel_pivots *pivots,
              int count);

/* B = L^-1 B or B L'^-1, and so on. `form` holds dtrsm's four letters. */
void ps_trsm(const ps_lapack *lapack, const char *form, int rows, int columns, const double *a,
             double *b, int stride);

/* C -= A B, with B transposed for the form "T" and as it is for "N". */
void ps_gemm(const ps_lapack *lapack, const char *form, int rows, int columns, int depth,
             const double *a, const double *b, double *c, int stride);

/* The lower triangle of C += factor A A' for the form "N", or factor A'A for "T". Here A has a
 * stride of its own. */
void ps_syrk(const ps_lapack *lapack, const char *form, int n, int depth, double factor,
             const double *a, int a_stride, double *c, int stride);

#endif
