/* perpsolve: nonlinear equations, complementarity problems and inequalities.
 *
 * Describe a problem, call ps_solve, read the result and free it. The library has no global state:
 * solves may run side by side, and a callback may start another one.
 */
#ifndef PERPSOLVE_H
#define PERPSOLVE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Structures grow between minor versions, so each has a shared library of its own name. */
#define PS_VERSION "0.3.0"
#define PS_VERSION_MAJOR 0
#define PS_VERSION_MINOR 3
#define PS_VERSION_PATCH 0

/* Marks what the shared library exports. Only its own build defines PS_EXPORTING. */
#if !defined(PS_EXPORTING)
#define PS_API
#elif defined(_WIN32)
#define PS_API __declspec(dllexport)
#else
#define PS_API __attribute__((visibility("default")))
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Every callback answers 0 (fine), a positive number (x is outside my domain) or a negative one
 * (stop the solve). */
typedef int (*ps_function)(intptr_t n, const double *x, double *f, void *data);

typedef enum {
    PS_OUT_OF_MEMORY = -2,
    PS_INVALID = -1, /* a mistake in the call; the result's `reason` names it */
    PS_SOLVED,
    PS_MAX_ITER,
    PS_MAX_NFEV,
    PS_TIME_LIMIT,
    PS_STALLED,
    PS_NOT_FINITE,
    PS_INFEASIBLE,
    PS_STOPPED
} ps_status;

/* ---- Problems ---- */

typedef enum { PS_ABSENT, PS_DENSE, PS_SPARSE, PS_OPERATOR } ps_format;

typedef struct {
    ps_format format;
    intptr_t rows, columns;
    const double *values;   /* dense: by rows; sparse: in the order of `indices` */
    const int64_t *starts;  /* sparse: row i is starts[i] .. starts[i + 1] - 1 */
    const int32_t *indices; /* sparse: columns, strictly increasing within a row */
    /* operator: out = A v or A'v; a positive answer means that the transpose is not available */
    int (*apply)(void *data, bool transpose, const double *v, double *out);
    void *data;
} ps_matrix;

/* Describes a matrix whose storage stays the callee's, and valid until its next call. */
typedef int (*ps_matrix_function)(intptr_t n, const double *x, ps_matrix *matrix, void *data);

typedef struct {
    const double *values; /* one for each unknown, or NULL to use `all` */
    double all;
} ps_bound;

typedef enum {
    PS_EQUATIONS,       /* F(x) = 0 with x in a box or a convex set */
    PS_COMPLEMENTARITY, /* lower <= x <= upper, complementary to F(x) */
    PS_INEQUALITIES     /* F(x) <= 0 */
} ps_kind;

typedef struct {
    ps_kind kind;
    intptr_t n;    /* unknowns */
    intptr_t rows; /* of F: n, except for inequalities and with `least_squares` */
    ps_bound lower, upper;
    ps_function project; /* equations only: onto a convex set, in place of the bounds */
    void *project_data;

    /* F is `function`, or else matrix x + offset. */
    ps_function function;
    void *data;
    ps_matrix matrix;
    const double *offset;

    /* Optional. `jacobian_values` fills the entries of `pattern`, or without one a dense matrix. */
    ps_matrix_function jacobian;
    ps_function jacobian_values;
    void *jacobian_data;
    bool jacobian_follows_function; /* `jacobian` is right only where F was last evaluated */
    ps_matrix pattern;              /* sparse; its values are not read */

    /* A weighted LCP is equations in (x, s, y) with x and s, `pairs` long, bounded below by 0.
     * F is matrix (x, s, y) + offset followed by x s - weights. */
    intptr_t pairs;
    const double *weights;

    /* A variational inequality is the complementarity problem of its KKT system in (x, u), with x
     * `primal` long: F = (f(x) + G'u, -g(x)), where G = `constraint_jacobian`(x) is the Jacobian of
     * g, called with n = `primal`. `function` writes f(x) after the n values of F. */
    intptr_t primal;
    ps_matrix_function constraint_jacobian;
    void *constraint_data;

    /* Equations only: there may be any number of them, and the best point of a failed solve is the
     * one with the least sum of squares. */
    bool least_squares;
} ps_problem;

/* A square problem without bounds. Set further fields as needed. */
PS_API ps_problem ps_make_problem(ps_kind kind, intptr_t n, ps_function function, void *data);

/* ---- Settings ---- */

/* One parameter of a method: a number, an array or a function, as the method documents. */
typedef struct {
    const char *name;
    double number;
    const double *values;
    intptr_t count;
    ps_function function;
    void *data;
} ps_option;

typedef struct {
    double residual; /* maximum norm, for the problem as posed */
    double merit;    /* 2-norm of the system that the method works on */
    double step;     /* length that the line search took, 1 for a full step */
    int64_t nfev;
} ps_record;

typedef struct {
    int64_t nit;
    ps_record record;
    const double *x, *f;
    const char *method;
    const char *note; /* what the method has turned to since the last iteration, or NULL */
} ps_progress;

typedef void (*ps_routine)(void);

/* What a program may lend to the core. Every member is optional. */
typedef struct {
    void *data;

    /* Asked about 20 times a second; true stops the solve. */
    bool (*interrupted)(void *data);

    /* The Fortran BLAS or LAPACK routine of a name such as "dgetrf", with 32-bit integers, or
     * NULL. If there is no "dgetrf", names such as "dgetrf_64" ask for 64-bit integers. */
    ps_routine (*find_routine)(const char *name);

    /* Factorisations of square matrices. `factor` answers a positive number for a singular one.
     * `hint` is 1 where pivots may stay on the diagonal, and else 0. */
    int (*factor)(void *data, const ps_matrix *matrix, int hint, void **factors);
    int (*solve)(void *data, void *factors, bool transpose, intptr_t n, double *b);
    void (*release)(void *data, void *factors);

    /* All four or none: F without copies, for a function that may spoil its argument and returns
     * its own array. The core fills `argument`, then `evaluate` sets *f to a vector of the host's.
     * The result's x and f are then the host's vectors too. */
    double *(*new_vector)(void *data, intptr_t length);
    void (*free_vector)(void *data, double *vector);
    double *(*argument)(void *data);
    int (*evaluate)(void *data, double **f);

    /* The relative error of F's values, where it is known to exceed that of doubles; else 0. A
     * callback may set it. */
    double precision;
} ps_host;

typedef enum { PS_BASELINE, PS_AVX2, PS_AVX512 } ps_instruction_set;

/* Keeps what one solve learnt for the next. It changes the cost of a solve, never its verdict. It
 * serves one solve at a time: a second is PS_INVALID. ps_new_workspace gives NULL without memory.
 */
typedef struct ps_workspace ps_workspace;
PS_API ps_workspace *ps_new_workspace(void);
PS_API void ps_free_workspace(ps_workspace *workspace);

/* The usual `relative_tol`. */
#define PS_OWN_UNITS 3e-8

typedef struct {
    const char *method;
    double tol;
    int64_t max_iter; /* negative: the method's own limit */
    int64_t max_nfev; /* negative: none */
    double time_limit;
    const ps_option *options;
    intptr_t option_count;
    int (*observer)(void *data, const ps_progress *progress); /* nonzero stops */
    void *observer_data;
    const ps_host *host;
    int threads; /* 0: OMP_NUM_THREADS, or else the cores available */
    ps_instruction_set widest_instruction_set;
    int64_t failing_allocation; /* for tests: the allocation that fails, counted from 1 */

    /* If positive, success is the test of docs/status.md, with `tol` for its 1e-8 and this for its
     * 3e-8: F must show that so small a change of x accounts for what is left of each row. */
    double relative_tol;
    const double *row_tol; /* one for each row, in place of `tol` and `relative_tol` */
    ps_workspace *workspace;
    const double *x_scale; /* NULL, or the size of each unknown; 0 where it is not known */
} ps_settings;

/* The method "auto", a tolerance of 1e-8 and no limits. */
PS_API ps_settings ps_default_settings(void);

/* ---- Solving ---- */

/* What a caller should know about a result, as bits. */
enum {
    PS_FROM_RESTART = 1,      /* the solution was reached from a random point */
    PS_FAR_FROM_START = 2,    /* it is over 100 times the start's size, or 100, away */
    PS_AT_ROUNDING = 4,       /* its residual exceeds tol, but is as small as rounding allows */
    PS_LEAST_SQUARES_FIT = 8, /* a failure, at a minimum of the sum of squares */
    PS_AT_JUMP = 16,          /* a failure, where row `worst` changes sign across a jump */
    PS_HAS_UNRESOLVED = 32,   /* a success, but see `unresolved` */
    PS_SEEMS_SINGULAR = 64    /* a success whose last factors were singular, or nearly so */
};

typedef struct {
    ps_status status;
    const char *reason; /* why it failed; static text */
    const char *method; /* the one that finished */
    double *x, *f;      /* the best point; NULL where the status is negative */
    double residual;
    intptr_t worst; /* on failure, the row with the largest residual; or the invalid index; or -1 */
    int64_t nit, nfev, njev;
    ps_record *history; /* nit + 1 rows */
    double bytes;       /* the request that did not fit */
    void *storage;
    unsigned remarks;
    /* Of a success: the rows that are within `tol`, but too small beside the rest to be settled. */
    const intptr_t *unresolved;
    intptr_t unresolved_count;
} ps_result;

/* Without `relative_tol` and `row_tol`, returns PS_SOLVED exactly when result->residual <= tol.
 * `settings` may be NULL. */
PS_API ps_status ps_solve(const ps_problem *problem, const double *x0, const ps_settings *settings,
                          ps_result *result);
PS_API void ps_free_result(ps_result *result);

PS_API const char *ps_status_name(ps_status status);

#ifdef __cplusplus
}
#endif
#endif
