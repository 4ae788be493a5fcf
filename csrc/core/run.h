/* One solve in progress, as a method sees it.
 *
 * A method starts from run->current, and repeats while ps_running: it makes run->trial, has the
 * gate evaluate it, and calls ps_advance. The buffers of the points change places at every
 * advance and evaluation, so their pointers must not be kept.
 */
#ifndef PS_RUN_H
#define PS_RUN_H

#include <math.h>

#include "kernels/scalar.h"
#include "kernels/trial.h"
#include "runtime/memory.h"

typedef struct {
    double *x, *f;
    double residual; /* maximum norm of the natural residual; NaN where F is not finite */
    double norm;     /* its 2-norm */
    double merit;    /* `norm`, unless the method sets its own */
} ps_point;

/* What a problem is, for the choice of a method. */
typedef enum {
    PS_CLASS_EQUATIONS = 1 << 0,
    PS_CLASS_BOUNDED = 1 << 1,
    PS_CLASS_CONVEX = 1 << 2,
    PS_CLASS_NCP = 1 << 3, /* bounds 0 and infinity */
    PS_CLASS_MCP = 1 << 4,
    PS_CLASS_LCP = 1 << 5, /* bounds 0 and infinity */
    PS_CLASS_MIXED_LCP = 1 << 6,
    PS_CLASS_WEIGHTED_LCP = 1 << 7,
    PS_CLASS_INEQUALITIES = 1 << 8,
    PS_CLASS_VI = 1 << 9,
    PS_CLASS_ANY = (1 << 10) - 1,
    PS_CLASS_RECTANGULAR = 1 << 10 /* more or fewer equations than unknowns; not among ANY */
} ps_class;

/* When an attempt gives up: after `iterations`, or when its lowest merit has not fallen to
 * `progress` times its value within `window` iterations. A count of 0 is no limit. */
typedef struct {
    int64_t iterations, window;
    double progress;
} ps_patience;

typedef struct {
    ps_patience patience;
    int64_t first_iteration, last_progress;
    double merit_to_beat;
} ps_watch;

/* The driver's own points: a probe of the test of success, the start where the test needs it again,
 * a point that is proposed in place of an iterate, and an answer to fall back on. */
enum { PS_PROBED, PS_START_AGAIN, PS_PROPOSAL, PS_FALLBACK, PS_DRIVER_POINTS };

typedef struct {
    ps_context *context;
    ps_team *team;
    ps_ranks *ranks; /* NULL unless the unknowns are shared out */
    const ps_problem *problem;
    const ps_settings *settings;
    ps_class problem_class;
    ps_box box;
    intptr_t n, rows;             /* on this rank */
    intptr_t total_n, total_rows; /* on all ranks; only these may steer a method */
    intptr_t outputs;             /* length of an f: rows + problem->primal */
    const double *x0;             /* as given: it may lie outside the bounds */
    bool published;

    ps_point current, trial;
    ps_point spare; /* a second trial, for methods that weigh two */
    ps_point
        best; /* by residual, or by norm for least squares; in use only while `current` is worse */
    bool current_is_best;

    int64_t nit, nfev, njev;
    const char *method;
    const char *note; /* set it to tell a verbose user of a change of course; static text */
    ps_watch watch;
    double dead_end; /* the norm at a known minimum, near which an attempt gives up; or 0 */

    /* The residual to aim for. Unless it is final, the driver may change it after any iteration. */
    double accuracy;
    bool accuracy_is_final;

    /* The gate's and the driver's own. */
    void (*after_iteration)(void *driver, double step); /* NULL in a subproblem */
    void *driver;
    ps_point own[PS_DRIVER_POINTS];
    ps_mark birth;
    bool lends_vectors;
    double *last_evaluated, *jacobian_entries, *unprojected;
    ps_record *history;
    int64_t history_capacity;
} ps_run;

static inline double *ps_doubles(ps_run *run, double count) {
    return ps_allocate(run->context, count, sizeof(double));
}

static inline double *ps_zeros(ps_run *run, intptr_t count) {
    return ps_allocate_zeros(run->context, (double)count, sizeof(double));
}

static inline double ps_bound_at(ps_bound bound, intptr_t i) {
    return bound.values ? bound.values[i] : bound.all;
}

static inline double ps_lower(const ps_run *run, intptr_t i) {
    return ps_bound_at(run->box.lower, i);
}

static inline double ps_upper(const ps_run *run, intptr_t i) {
    return ps_bound_at(run->box.upper, i);
}

static inline bool ps_is_fixed(const ps_run *run, intptr_t i) {
    return ps_lower(run, i) == ps_upper(run, i);
}

/* Whether there is a Newton step: otherwise there are only least-squares steps. */
static inline bool ps_is_square(const ps_run *run) {
    return run->box.kind != PS_INEQUALITIES && run->rows == run->n;
}

bool ps_within_bounds(const ps_run *run, const double *x);

/* The largest magnitude in a vector like x, passing over NaN. */
double ps_largest(const ps_run *run, const double *x);

/* The entry of a vector like f in a row, which is counted over all ranks. */
double ps_value_in_row(const ps_run *run, const double *f, intptr_t row);

/* With tol = 0 a published method goes on, as in its paper, until its own merit is 0. */
static inline bool ps_is_accurate(const ps_run *run, const ps_point *point) {
    return point->residual <= run->accuracy &&
           (run->accuracy > 0 || !run->published || point->merit == 0);
}

/* Minima are told apart by their norms. */
static inline bool ps_is_same_minimum(double norm, double known) {
    return norm > 0.999 * known && norm < 1.01 * known;
}

static inline const ps_point *ps_best(const ps_run *run) {
    return run->current_is_best ? &run->current : &run->best;
}

static inline void ps_swap_points(ps_point *a, ps_point *b) {
    ps_point kept = *a;
    *a = *b;
    *b = kept;
}

/* Starts to count an attempt's patience from the current point. Returns the watch that it replaces.
 */
ps_watch ps_start_watch(ps_run *run, ps_patience patience);

/* False once the point is accurate or the attempt's patience has run out. A method then returns
 * ps_outcome. Aborts at the user's limits. */
bool ps_running(ps_run *run);
ps_reason ps_outcome(const ps_run *run);

/* Makes the evaluated trial the current point, as one iteration with this step length. */
void ps_advance(ps_run *run, double step);

/* The same without counting an iteration, for a restart. */
void ps_move(ps_run *run);

/* Counts an iteration that has no new point to show, such as a pivot or a rejected step. */
void ps_stay(ps_run *run);

/* For a method with a merit function of its own: its value at the point it starts from. */
void ps_start_merit(ps_run *run, double merit);

/* Writes the current point's row of the history, and shows it to the driver and the observer. */
void ps_record_point(ps_run *run, double step);

#endif
