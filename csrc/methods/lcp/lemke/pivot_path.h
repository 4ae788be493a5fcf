/* One path of complementary pivots. */
#ifndef PS_PIVOT_PATH_H
#define PS_PIVOT_PATH_H

#include "methods/lcp/scaled.h"

typedef struct {
    /* The variables strictly inside their bounds are basic at the start. With `split`, each is
     * instead the sum of two that start at a bound, which needs no regular block of M. */
    bool split;
    uint64_t seed; /* of a random covering vector; 0 is a vector of ones */
    double shift;  /* solves M x + q + shift (x - start), which is better behaved */
    /* Unless 0, only row `label` - 1 is covered, as by Lemke and Howson (1964). */
    intptr_t label;
    int64_t most_pivots;
} ps_path;

typedef enum {
    PS_PATH_ARRIVED,
    PS_PATH_RAY,
    PS_PATH_SINGULAR_START,
    PS_PATH_ASTRAY /* in rounding errors, in a cycle, or out of pivots */
} ps_path_end;

/* Follows the path from the scaled point x, with an iteration of the run for each pivot, and
 * overwrites x with its last point. `ray` gets the direction in which an endless path leaves. */
ps_path_end ps_follow_path(ps_run *run, const ps_lcp *lcp, ps_path path, double *x, double *ray);

#endif
