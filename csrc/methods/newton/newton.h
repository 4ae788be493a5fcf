/* The Newton-like iterations, as rungs for a ladder. Each starts from run->current, keeps to the
 * run's watch, and returns as a method does. */
#ifndef PS_NEWTON_H
#define PS_NEWTON_H

#include "methods/methods.h"
#include "methods/newton/state.h"

typedef enum {
    PS_GUARDED,      /* Newton steps with a search, and least-squares steps where they fail */
    PS_BRISK,        /* the same, but giving up where they fail */
    PS_UNDAMPED,     /* full Newton steps, which jump out of the residual's local minima */
    PS_LEAST_SQUARES /* only least-squares steps */
} ps_stepping;

typedef struct {
    ps_stepping stepping;
    ps_scaling scaling;
    bool reversed; /* for equations: follow -F, or the other branch of a curve */
} ps_style;

typedef ps_reason ps_iteration(ps_newton *newton, ps_style style);

ps_iteration ps_iterate_newton;

/* Runs an iteration with a patience of its own, and within the iterations that the run's has left.
 */
ps_reason ps_iterate_within(ps_newton *newton, ps_iteration *iteration, ps_style style,
                            ps_patience patience);

/* After a fall of the residual by this factor, a method goes on, and does not start again. */
#define PS_NEARLY_THERE 1e-3

/* A weighted LCP, as equations on all of space that `method` solves. */
ps_reason ps_solve_weighted(ps_run *run, const ps_method *method);

/* Moves a start where F is undefined into the interior of the bounds. False if that is no help. */
bool ps_move_inside(ps_run *run);

/* x[j] at least `margin` from its bounds, or a quarter of the way between them. */
double ps_inside(const ps_run *run, intptr_t j, double x, double margin);

/* Of the factors of the iteration that has just ended, if it made any. It costs a solve or two. */
bool ps_seems_singular(ps_newton *newton);

#endif
