/* Deflation (Farrell, Birkisson and Funke 2015; Farrell, Croci and Surowiec 2020): Newton's method
 * for m(x) Phi(x) = 0, where Phi is the system of newton/state.h, and over the known solutions r
 *
 *     m(x) = product of 1 + (reach / |x - r|)^2.
 *
 * The Jacobian of m Phi is that of Phi plus a dense matrix of rank one. By Sherman and Morrison's
 * formula its step is Newton's step d for Phi times 1 / (1 - d'grad log m), so nothing dense is
 * formed.
 *
 * Departures: the norm is the root mean square in the unknowns' units; iterates are projected, as
 * F may not exist outside the bounds; and a step is shortened only where it would be long or would
 * raise m |Phi| greatly, since the way to another solution leads uphill.
 */
#include "methods/deflation/deflation.h"

#include "methods/newton/state.h"

static const ps_parameter UNITS = {"units", PS_ARRAY}, KNOWN = {"known", PS_ARRAY};
static const ps_parameter REACH = {"reach", PS_REAL, 1, 1, "(0, inf)"};

enum { MOST_ITERATIONS = 100, MOST_WITHOUT_GAIN = 12, MOST_TRIALS = 8 };
static const double GAIN = 0.7, EXCUSED_RISE = 4;
/* Lengths of a step, relative to the unknowns. */
static const double LONGEST = 2, CLOSE = 1e-4, SETTLED = 1e-10;

typedef struct {
    ps_newton *newton;
    const double *units, *known;
    intptr_t count;
    double reach;
} deflation;

typedef struct {
    double logarithm, slope; /* of m, and the derivative of that along the direction */
} repulsion;

static repulsion repulsion_at(const deflation *d, const double *x) {
    ps_run *run = d->newton->run;
    const double *direction = d->newton->direction;
    double radius = d->reach * d->reach * (double)run->n;
    repulsion total = {0, 0};
    for (intptr_t k = 0; k < d->count; k++) {
        ps_poll_rows(run->context, k);
        double squares = 0, along = 0;
        for (intptr_t j = 0; j < run->n; j++) {
            double offset = (x[j] - d->known[k * run->n + j]) / d->units[j];
            squares += offset * offset;
            along += offset * direction[j] / d->units[j];
        }
        total.logarithm += log1p(radius / squares);
        total.slope -= 2 * along / squares * radius / (radius + squares);
    }
    return total;
}

/* Weighs each row by how much the units of the unknowns change it. */
static void scale(const deflation *d) {
    ps_newton *newton = d->newton;
    const ps_matrix *jacobian = &newton->jacobian.matrix;
    if (jacobian->format == PS_OPERATOR) {
        ps_scale(newton, PS_UNSCALED);
        return;
    }
    for (intptr_t i = 0; i < newton->run->n; i++) {
        ps_poll_rows(newton->run->context, i);
        ps_row row = ps_row_of(jacobian, i);
        double size = 0;
        for (intptr_t k = 0; k < row.count; k++)
            size += fabs(row.values[k]) * d->units[ps_column_at(row, k)];
        newton->units[i] = d->units[i];
        newton->weights[i] = isnormal(size) ? 1 / size : 1;
    }
    newton->scaled = true;
}

static double relative_length(const deflation *d) {
    const ps_run *run = d->newton->run;
    double length = 0;
    for (intptr_t j = 0; j < run->n; j++) {
        double size = ps_most(fabs(run->current.x[j]), d->units[j]);
        length = ps_most(fabs(d->newton->direction[j]) / size, length);
    }
    return length;
}

/* Close to a solution the active-set step lands exactly on the bounds. */
static bool find_direction(const deflation *d, bool close) {
    ps_newton *newton = d->newton;
    uint64_t signature;
    scale(d);
    return (close && ps_is_complementarity(newton->run) &&
            ps_active_set_direction(newton, &signature)) ||
           ps_newton_direction(newton, 0);
}

/* Advances by the first of length, length / 2, ... where log(m |Phi|) is at most `ceiling`. */
static bool search(const deflation *d, double length, double ceiling) {
    ps_newton *newton = d->newton;
    ps_run *run = newton->run;
    for (int trials = 0; trials < MOST_TRIALS; trials++, length /= 2) {
        if (ps_try(run, (ps_step){newton->direction, length}).step_squares == 0)
            return false;
        double merit = ps_merit(newton, &run->trial);
        if (log(merit) + repulsion_at(d, run->trial.x).logarithm <= ceiling) {
            ps_advance(run, length);
            return true;
        }
    }
    return false;
}

static ps_reason follow(const deflation *d) {
    ps_newton *newton = d->newton;
    ps_run *run = newton->run;
    double to_beat = INFINITY, last_length = INFINITY;
    bool close = false;
    for (int64_t gained = 0; ps_running(run);) {
        ps_evaluate_jacobian(&newton->jacobian);
        if (run->nit == 0 && newton->jacobian.differences.run &&
            ps_choose_steps(&newton->jacobian.differences))
            ps_evaluate_jacobian(&newton->jacobian);
        if (!find_direction(d, close))
            break;
        repulsion m = repulsion_at(d, run->current.x);
        double length = relative_length(d), factor = 1 / (1 - m.slope);
        close = length <= CLOSE && fabs(m.slope) < 0.5;
        if (close && length >= last_length)
            break;
        last_length = close ? length : INFINITY;

        double distance = log(length) + m.logarithm;
        if (distance < to_beat)
            to_beat = distance + log(GAIN), gained = run->nit;
        if (run->nit - gained >= MOST_WITHOUT_GAIN || run->nit >= MOST_ITERATIONS || isnan(factor))
            break;
        double ceiling = log(EXCUSED_RISE * ps_merit(newton, &run->current)) + m.logarithm;
        if (!search(d, copysign(ps_least(fabs(factor), LONGEST / length), factor), ceiling) ||
            (close && length <= SETTLED))
            break;
    }
    return ps_is_accurate(run, &run->current) ? PS_ACCURATE : close ? PS_SETTLED : PS_NOT_SETTLING;
}

static ps_reason iterate(ps_run *run) {
    const ps_option *units = ps_given(run, &UNITS), *known = ps_given(run, &KNOWN);
    if (!units || !units->values || units->count != run->n || (known && !known->values))
        return PS_NEEDS_UNITS;
    deflation d = {ps_new_newton(run, ps_given(run, &PS_PRECONDITIONER) != NULL), units->values,
                   known ? known->values : NULL, known ? known->count / run->n : 0,
                   ps_number(run, &REACH)};
    d.newton->forcing = 1e-4; /* the factor on the step magnifies an error in it */
    return follow(&d);
}

static const ps_parameter *const PARAMETERS[] = {
    &UNITS, &KNOWN, &REACH, &PS_LINEAR_SOLVER, &PS_PRECONDITIONER, NULL};

const ps_method PS_DEFLATION = {
    .name = "deflation",
    .classes = PS_CLASS_ANY & ~(PS_CLASS_WEIGHTED_LCP | PS_CLASS_INEQUALITIES | PS_CLASS_VI),
    .iterate = iterate,
    .parameters = PARAMETERS};
