/* The one test of success without `tol`. It reads the problem, the start, the point and x_scale,
 * and writes only its probes. docs/status.md states it for users. */
#ifndef PS_TEST_H
#define PS_TEST_H

#include "verdict/evidence.h"

/* What the test may spend. A point that passes at one depth passes at the next. */
typedef enum {
    PS_QUICK, /* the usual way to hold, at two evaluations; all else only if the residual is 0 */
    PS_LOCAL, /* all that probes can show */
    PS_FULL   /* and Newton's correction, which no method may be running for */
} ps_depth;

typedef enum {
    PS_UNMET,
    PS_UNDECIDED, /* every row holds, if PS_FULL shows that x has not run away */
    PS_UNSETTLED, /* a success, but with unresolved rows that a method might still settle */
    PS_MET        /* a success; any unresolved rows are exactly 0 */
} ps_grade;

typedef struct {
    ps_grade grade;
    double missed;     /* about the factor by which the worst row misses */
    intptr_t worst;    /* beyond PS_QUICK: the largest row that does not hold, or -1 */
    bool faded;        /* that row is 0, but only because it has faded away */
    double open_share; /* of the rows that ask something, those that are not small */
    double unresolved; /* rows, on all ranks */
} ps_finding;

/* Writes the state of each row. F must be finite at the point. */
ps_finding ps_test(ps_run *run, const ps_standard *standard, const ps_point *point, ps_depth depth,
                   uint8_t *state);

/* The start is evaluated as `point`. `first` has room for each row. */
ps_standard ps_make_standard(const ps_run *run, const ps_point *point, const double *start,
                             ps_size *first);

#endif
