/* The ladder of `auto`: its budget, and how one rung is run. */
#ifndef PS_LADDER_H
#define PS_LADDER_H

#include "methods/newton/newton.h"

extern const ps_parameter PS_EFFORT;

/* The ladder for LCPs and weighted LCPs, which keeps budgets of its own. */
extern const ps_method PS_LINEAR_LADDER;

typedef struct {
    ps_run *run;
    ps_newton *newton;
    double effort;
    int64_t last_iteration, last_call; /* the budget */
    int rounding_stalls;
    double rounding_residual; /* the lowest of those stalls */
} ps_ladder;

/* One of `iteration` and `method` is set. */
typedef struct {
    const char *note;
    ps_iteration *iteration;
    ps_style style;
    ps_patience patience;
    const ps_method *method;
} ps_rung;

ps_ladder ps_make_ladder(ps_run *run);

/* Runs a rung from the current point, within what is left of the budget. True if that solved the
 * problem. */
bool ps_climb(ps_ladder *ladder, ps_rung rung);

/* Whether another rung should be started. */
bool ps_may_go_on(const ps_ladder *ladder);

/* Whether the best point is as good as rounding allows. */
bool ps_is_at_rounding_level(const ps_ladder *ladder);

/* Newton's method from seeded random starts, ever farther from `start`. */
bool ps_try_restarts(ps_ladder *ladder, const double *start);

#endif
