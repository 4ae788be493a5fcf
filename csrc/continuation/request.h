/* What the caller of ps_follow_branch gives and gets. */
#ifndef PS_REQUEST_H
#define PS_REQUEST_H

#include "perpsolve.h"

typedef enum { PS_NO_EVENT, PS_FOLD, PS_BRANCH_POINT, PS_BOUND_EVENT } ps_event;

typedef enum {
    PS_LEFT_SPAN,
    PS_CLOSED_LOOP,
    PS_LEFT_BOX, /* of equations, which have no solution beyond it */
    PS_RAN_AWAY,
    PS_STEPS_FAILED,
    PS_POINTS_REFUSED, /* by the test of success */
    PS_NO_WAY_ON,      /* from a point where several unknowns switch */
    PS_NO_CROSSING,
    PS_ABORTED
} ps_ending;

/* A point that has passed the test of success. */
typedef struct {
    double parameter, residual;
    const double *x, *f;
    bool unresolved;
    bool is_beside; /* the event's own point was refused, and this one stands for it */
    ps_event event;
    const int8_t *sides;        /* -1 or 1 where an unknown is held at a bound from here on, or 0 */
    const int8_t *sides_before; /* at a bound event of complementarity */
    const ps_matrix *jacobian;  /* dense or sparse */
    const double *across;       /* at a branch point: 2 n + 2 long, for ps_branch */
    int64_t nfev;
} ps_station;

typedef struct {
    double *parameter;   /* F reads it. At the call, that of x. */
    const double *x;     /* has passed the test, unless there is `across` */
    const double *guess; /* from which x was found; it tells the sizes of the unknowns */
    const double *stops; /* to land on, in increasing order; the outer two are the span */
    intptr_t stop_count;
    int direction;        /* the sign of the parameter's first move, or the sign of `across` */
    const double *across; /* NULL, or x is a branch point and this leads to the branch to follow */
    int (*receive)(void *data, const ps_station *station); /* nonzero stops */
    void *data;

    ps_ending ending;
    const char *reason; /* after PS_ABORTED */
    int64_t nit, nfev, njev;
    double bytes; /* the request that did not fit */
} ps_branch;

#endif
