/* The one way to the user's functions. It counts calls, keeps the limits, projects every point
 * before F sees it, and never passes on a point that is not finite. */
#ifndef PS_GATE_H
#define PS_GATE_H

#include "core/run.h"

/* The point's x, ready to be written. */
double *ps_writable(ps_run *run, ps_point *point);

/* Hands the vectors of a point that is no longer needed back to a host that lent them. */
void ps_drop_point(ps_run *run, ps_point *point);

void ps_copy_point(ps_run *run, ps_point *to, const ps_point *from);

/* Projects point->x and evaluates it. False, with a NaN residual, where x or F is not finite. */
bool ps_evaluate(ps_run *run, ps_point *point);

/* The same for a copy of x, into run->trial. */
bool ps_evaluate_at(ps_run *run, const double *x);

/* From the current point x to P(x + length direction); a NULL direction is the natural residual.
 * With a `fraction` between 0 and 1, only that share of the way there. */
typedef struct {
    const double *direction;
    double length, fraction;
    bool with_secant;
} ps_step;

/* s is the change in x, and y that in the natural residual. The last two need `with_secant`. */
typedef struct {
    double step_squares, step_dot_change, change_squares;
} ps_secant;

/* Makes run->trial in one pass over memory, evaluates it and measures it in a second. Where the
 * trial is not finite its residual, norm and merit are NaN, and so fail every test. */
ps_secant ps_try(ps_run *run, ps_step step);

/* The two halves of ps_try, for methods that make a trial with a kernel of their own. The kernel
 * writes to ps_target_of: the point's x, and ps_argument unless that is NULL. ps_fill leaves the
 * measuring to the caller, and is false outside F's domain.
 *
 * With ranks, the kernel and the measuring must both be reductions, with nothing else between them
 * and ps_fill. It is then always true: if any rank is outside F's domain, the sums are NaN. */
ps_target ps_target_of(ps_run *run, ps_point *point);
double *ps_argument(ps_run *run);
bool ps_fill(ps_run *run, ps_point *point);

/* ps_fill between steps that are no reductions. Outside F's domain all of f is NaN. */
void ps_fill_alone(ps_run *run, ps_point *point);

/* Rebuilds run->trial.x as ps_try made it, without evaluating. Not for `project`. */
void ps_replace(ps_run *run, ps_step step);

/* Sets the point's residual, norm and merit from its x and f, and writes the natural residual to
 * `residual` unless that is NULL. False where they are not finite. */
bool ps_measure(ps_run *run, ps_point *point, double *residual);

/* Sets them from a kernel's sum of squares and maximum. */
bool ps_set_measures(ps_run *run, ps_point *point, double squares, double largest);

/* f = F(x), run->outputs long, at x as it is: for differences and for the methods that are defined
 * on all of space. False where x or F is not finite. */
bool ps_call(ps_run *run, const double *x, double *f);

/* Whether F may be called once more. */
static inline bool ps_may_call(const ps_run *run) {
    return run->nfev != run->settings->max_nfev;
}

/* The relative error of F's values, as far as it is known. */
static inline double ps_precision(const ps_run *run) {
    return ps_most(ps_stated_precision(run->context), 0x1p-52);
}

/* Whether F comes with its Jacobian: the user's, or the matrix of an LCP. */
bool ps_has_jacobian(const ps_run *run);

/* That Jacobian at x, valid until the next call. False where an entry is not finite, and outside
 * its domain, where the format is PS_ABSENT. */
bool ps_call_jacobian(ps_run *run, const double *x, ps_matrix *jacobian);

/* out = A v or A'v, for any format. False where an operator has no transpose. */
bool ps_multiply(ps_run *run, const ps_matrix *matrix, bool transpose, const double *v,
                 double *out);

#endif
