/* The signatures of the BLAS and LAPACK routines that a host may lend. */
#ifndef PS_LAPACK_H
#define PS_LAPACK_H

typedef void getrf(int *, int *, double *, int *, int *, int *);
typedef void laswp(int *, double *, int *, int *, int *, int *, int *);
typedef void potrf(char *, int *, double *, int *, int *);
typedef void trsm(char *, char *, char *, char *, int *, int *, double *, double *, int *, double *,
                  int *);
typedef void gemm(char *, char *, int *, int *, int *, double *, double *, int *, double *, int *,
                  double *, double *, int *);
typedef void syrk(char *, char *, int *, int *, double *, double *, int *, double *, double *,
                  int *);

#endif
