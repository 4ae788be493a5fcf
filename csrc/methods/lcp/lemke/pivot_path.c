/* Lemke's (1965) path for bounded variables: the solutions of the LCP with w = M x + q + t d, from
 * a large t down to 0. Of each pair (x_i, w_i) one is basic, but for the pair that has given its
 * place to t. Whichever variable reaches a bound leaves the basis, and its partner enters.
 *
 * - The start is any complementary basis B, and d is B times a vector of signs. That is Lemke's
 *   start for the principal pivot transform, which is monotone, or a P-matrix, if M is.
 * - Ties are broken by an infinitesimal random change of q, carried as a second right-hand side. It
 *   does the work of the lexicographic rule without the rows of the inverse.
 * - The ratio test has two passes (Harris 1973), so that rounding errors are not taken as pivots.
 */
#include "methods/lcp/lemke/pivot_path.h"

#include <string.h>

#include "kernels/random.h"
#include "methods/lcp/lemke/basis.h"

/* Relative to the largest entry of the column, of the values and of the tied pivots. */
static const double ZERO_PIVOT = 1e-11, SLACK = 1e-13, TIED_PIVOT = 1e-5;
static const double SMALL_PIVOT = 1e-6;     /* is confirmed with fresh factors */
static const double SINGULAR_GROWTH = 1e11; /* in a solve with the first basis */
enum { NOWHERE = -1, OWN_BOUND = -2 };      /* in place of a leaving variable's place */

/* The variables are x (0 .. n - 1), t (n) and w (n + 1 .. 2 n), in [-M  -d  I] (x, t, w) = q. */
typedef struct {
    ps_run *run;
    intptr_t n;
    intptr_t *origin; /* each x's index in the LCP */
    ps_sparse columns;
    ps_basis basis;
    double *q, *value, *lower, *upper; /* the last three by variable */
    double *tie, *column, *work;       /* by place */
    double negligible_t;
    uint64_t random;
} walk;

static intptr_t partner(const walk *w, intptr_t variable) {
    return variable < w->n ? variable + w->n + 1 : variable - w->n - 1;
}

/* Puts x_i at a bound, which decides the sign of w_i. */
static void rest_at(walk *w, intptr_t i, bool upper) {
    bool fixed = w->lower[i] == w->upper[i];
    w->value[i] = upper ? w->upper[i] : w->lower[i];
    w->lower[partner(w, i)] = upper || fixed ? -INFINITY : 0;
    w->upper[partner(w, i)] = upper && !fixed ? 0 : INFINITY;
}

/* Rows 0 .. n - 1 of `columns`, with room for d. `twin` is each variable's second half, or 0. */
static void write_columns(walk *w, const ps_lcp *lcp, const intptr_t *twin, double shift) {
    ps_context *context = w->run->context;
    ps_buffer buffer = {0};
    ps_matrix by_column = ps_transpose(context, &lcp->m.matrix, &buffer);
    double entries = (w->n > lcp->n ? 4 : 1) * (double)by_column.starts[lcp->n] + (double)w->n;
    ps_sparse out = ps_reserve_sparse(context, &(ps_buffer){0}, w->n + 1, w->n, entries);
    int64_t count = 0;
    for (intptr_t j = 0; j < w->n; j++) {
        ps_poll_rows(context, j);
        intptr_t from = w->origin[j];
        for (int half = 0; half < 1 + (w->n > lcp->n); half++)
            for (int64_t k = by_column.starts[from]; k < by_column.starts[from + 1]; k++) {
                intptr_t i = by_column.indices[k];
                if (half && !twin[i])
                    continue;
                out.indices[count] = (int32_t)(half ? twin[i] : i);
                out.values[count++] = -by_column.values[k] - (i == from ? shift : 0);
            }
        out.starts[j + 1] = count;
    }
    out.starts[w->n + 1] = count;
    w->columns = out;
    ps_free(context, buffer.memory);
}

static walk lay_out(ps_run *run, const ps_lcp *lcp, ps_path path, const double *x) {
    intptr_t *twin = ps_allocate(run->context, 3 * (double)lcp->n, sizeof *twin), n = lcp->n;
    walk w = {.run = run, .origin = twin + n, .random = path.seed};
    for (intptr_t i = 0; i < lcp->n; i++) {
        twin[i] = path.split && lcp->lower[i] < x[i] && x[i] < lcp->upper[i] ? n++ : 0;
        w.origin[twin[i] ? twin[i] : i] = w.origin[i] = i;
    }
    w.n = n;
    w.q = ps_zeros(run, 10 * n + 3);
    w.tie = w.q + n, w.column = w.tie + n, w.work = w.column + n;
    w.value = w.work + n, w.lower = w.value + 2 * n + 1, w.upper = w.lower + 2 * n + 1;
    w.upper[n] = INFINITY;
    write_columns(&w, lcp, twin, path.shift);
    w.basis = ps_new_basis(run, &w.columns.matrix);
    for (intptr_t j = 0; j < n; j++) {
        ps_poll_rows(run->context, j);
        intptr_t i = w.origin[j];
        bool second = j != i;
        w.q[j] = lcp->q[i] - path.shift * x[i];
        w.lower[j] = second ? lcp->lower[i] - x[i] : twin[i] ? x[i] : lcp->lower[i];
        w.upper[j] = second ? 0 : lcp->upper[i];
        bool inside = !second && w.lower[j] < x[i] && x[i] < w.upper[j];
        if (!inside)
            rest_at(&w, j, second || x[i] > w.lower[j]);
        w.basis.variable[j] = inside ? j : partner(&w, j);
    }
    return w;
}

/* Corrects the basic values by their residual, and leaves the correction in `column`. */
static bool refine_values(walk *w) {
    memcpy(w->work, w->q, (size_t)w->n * sizeof *w->q);
    for (intptr_t variable = 0; variable <= 2 * w->n; variable++)
        ps_add_column(&w->basis, variable, -w->value[variable], w->work);
    if (!ps_solve_basis(&w->basis, w->work, w->column))
        return false;
    for (intptr_t place = 0; place < w->n; place++)
        w->value[w->basis.variable[place]] += w->column[place];
    return true;
}

static bool refactor(walk *w) {
    return ps_factor_basis(&w->basis) && refine_values(w);
}

static bool is_well_conditioned(walk *w) {
    for (intptr_t i = 0; i < w->n; i++)
        w->work[i] = ps_uniform(&w->random);
    return ps_solve_basis(&w->basis, w->work, w->column) &&
           ps_max_norm(w->n, w->column) < SINGULAR_GROWTH;
}

/* No t can bring a variable between two bounds for good, so those that lie outside leave. */
static bool factor_first_basis(walk *w) {
    for (bool changed = true; changed;) {
        ps_poll(w->run->context);
        if (!refactor(w) || (w->basis.order > 0 && !is_well_conditioned(w)))
            return false;
        changed = false;
        for (intptr_t i = 0; i < w->n; i++) {
            bool outside = w->value[i] < w->lower[i] || w->value[i] > w->upper[i];
            if (w->basis.variable[i] == i && outside && isfinite(w->upper[i] - w->lower[i])) {
                rest_at(w, i, w->value[i] > w->upper[i]);
                w->basis.variable[i] = partner(w, i);
                changed = true;
            }
        }
    }
    return true;
}

static double inward(const walk *w, intptr_t place) {
    intptr_t v = w->basis.variable[place];
    return !isinf(w->lower[v]) - !isinf(w->upper[v]);
}

/* Writes the column of t, and its solve to `column`. */
static bool cover(walk *w, const ps_lcp *lcp, ps_path path) {
    intptr_t n = w->n;
    memset(w->work, 0, (size_t)n * sizeof *w->work);
    if (path.label)
        w->work[path.label - 1] = 1;
    for (intptr_t place = 0; !path.label && place < n; place++) {
        double speed = path.seed ? exp(4 * ps_uniform(&w->random) - 2) : 1;
        w->column[place] = -inward(w, place) * speed;
        ps_add_column(&w->basis, w->basis.variable[place], w->column[place], w->work);
    }
    int64_t count = w->columns.starts[n];
    double largest = 0;
    for (intptr_t i = 0; i < n; i++) {
        w->columns.indices[count] = (int32_t)i;
        w->columns.values[count] = w->work[i];
        count += w->work[i] != 0;
        largest = ps_most(fabs(w->work[i]) / lcp->row_scale[w->origin[i]], largest);
    }
    w->columns.starts[n + 1] = count;
    w->negligible_t = 0.1 * w->run->accuracy / largest;
    return !path.label || ps_solve_basis(&w->basis, w->work, w->column);
}

/* The place of the last variable that a growing t brings within its bounds, and that t. */
static intptr_t first_to_leave(walk *w, double *t) {
    intptr_t last = NOWHERE;
    double last_tie = 0;
    *t = 0;
    for (intptr_t place = 0; place < w->n; place++) {
        intptr_t v = w->basis.variable[place];
        double sign = inward(w, place), speed = -sign * w->column[place];
        w->tie[place] = sign * (1 + ps_uniform(&w->random));
        if (speed <= ZERO_PIVOT)
            continue;
        double needed = sign * ((sign > 0 ? w->lower[v] : w->upper[v]) - w->value[v]) / speed;
        double tie = sign * w->tie[place] / speed;
        if (needed > *t || (needed == *t && tie < last_tie))
            *t = needed, last = place, last_tie = tie;
    }
    return last;
}

/* How far the variable at a place is from the bound that it falls towards at this rate. */
static double gap(const walk *w, intptr_t place, double rate) {
    intptr_t v = w->basis.variable[place];
    return ps_most(0, rate > 0 ? w->value[v] - w->lower[v] : w->upper[v] - w->value[v]);
}

/* The place that blocks the entering variable, and the step to there. */
static intptr_t ratio_test(const walk *w, intptr_t entering, double sign, double *step) {
    double zero = ZERO_PIVOT * ps_most(1, ps_max_norm(w->n, w->column));
    double slack = SLACK * ps_max_norm(w->n, w->q);
    double range = w->upper[entering] - w->lower[entering], limit = range, largest = 0;
    for (intptr_t place = 0; place < w->n; place++) {
        double rate = sign * w->column[place], size = fabs(rate);
        w->work[place] = size > zero ? gap(w, place, rate) : INFINITY;
        if (w->work[place] + slack < limit * size)
            limit = (w->work[place] + slack) / size;
    }
    if (limit == INFINITY)
        return NOWHERE;
    for (intptr_t place = 0; place < w->n; place++) {
        double size = fabs(w->column[place]);
        if (w->work[place] <= (1 + 1e-15) * limit * size)
            largest = ps_most(size, largest);
        else
            w->work[place] = INFINITY;
    }
    intptr_t chosen = range <= limit ? OWN_BOUND : NOWHERE;
    double least_tie = range <= limit ? 0 : INFINITY;
    *step = range;
    for (intptr_t place = 0; place < w->n; place++) {
        double rate = sign * w->column[place];
        if (w->work[place] == INFINITY || fabs(rate) < TIED_PIVOT * largest)
            continue;
        double tie = w->basis.variable[place] == w->n ? -INFINITY : w->tie[place] / rate;
        if (tie < least_tie)
            least_tie = tie, chosen = place, *step = w->work[place] / fabs(rate);
    }
    return chosen;
}

/* Moves the entering variable by `change`, and the basic ones with it. */
static void slide(walk *w, intptr_t entering, double change, intptr_t blocking) {
    double tie_change = blocking >= 0 ? w->tie[blocking] / w->column[blocking] : 0;
    w->value[entering] += change;
    for (intptr_t place = 0; place < w->n; place++) {
        w->value[w->basis.variable[place]] -= change * w->column[place];
        w->tie[place] -= tie_change * w->column[place];
    }
    if (blocking >= 0)
        w->tie[blocking] = tie_change;
}

static intptr_t price(walk *w, intptr_t entering, double sign, double *step, bool *fails) {
    for (;;) {
        memset(w->work, 0, (size_t)w->n * sizeof *w->work);
        ps_add_column(&w->basis, entering, 1, w->work);
        if ((*fails = !ps_solve_basis(&w->basis, w->work, w->column)))
            return NOWHERE;
        intptr_t place = ratio_test(w, entering, sign, step);
        bool doubtful =
            place == NOWHERE ||
            (place >= 0 && fabs(w->column[place]) < SMALL_PIVOT * ps_max_norm(w->n, w->column));
        if (!doubtful || w->basis.change_count == 0)
            return place;
        if ((*fails = !refactor(w)))
            return NOWHERE;
    }
}

static uint64_t fingerprint(intptr_t variable) {
    uint64_t state = (uint64_t)variable;
    return (uint64_t)(0x1p53 * ps_uniform(&state));
}

static ps_path_end pivot_along(walk *w, const ps_lcp *lcp, ps_path path, double *ray) {
    intptr_t n = w->n, entering = n;
    double step, sign = 1;
    if (!cover(w, lcp, path))
        return PS_PATH_ASTRAY;
    intptr_t place = first_to_leave(w, &step);
    if (place == NOWHERE)
        return PS_PATH_ARRIVED;
    uint64_t state = 0, remembered = 0; /* Brent's (1980) detection of cycles */
    for (int64_t pivots = 1; pivots <= path.most_pivots && ps_running(w->run); pivots++) {
        intptr_t leaving = place == OWN_BOUND ? entering : w->basis.variable[place];
        bool rises = place == OWN_BOUND ? sign > 0 : (sign * w->column[place] < 0) != (pivots == 1);
        slide(w, entering, sign * step, place);
        w->value[leaving] = rises ? w->upper[leaving] : w->lower[leaving];
        if (leaving < n)
            rest_at(w, leaving, rises);
        if (place >= 0 && ps_change_basis(&w->basis, place, entering, w->column) && !refactor(w))
            return PS_PATH_ASTRAY;
        if (leaving == n || w->value[n] <= w->negligible_t)
            return PS_PATH_ARRIVED;
        ps_stay(w->run);

        state += fingerprint(entering + (sign < 0) * (2 * n + 1) * (entering < n));
        state -= fingerprint(leaving + rises * (2 * n + 1) * (leaving < n));
        if (state == remembered)
            return PS_PATH_ASTRAY;
        if ((pivots & (pivots - 1)) == 0)
            remembered = state;

        entering = partner(w, leaving);
        sign = w->value[entering] == w->lower[entering] ? 1 : -1;
        bool fails;
        if ((place = price(w, entering, sign, &step, &fails)) != NOWHERE)
            continue;
        memset(ray, 0, (size_t)lcp->n * sizeof *ray);
        if (entering < n)
            ray[w->origin[entering]] = sign;
        for (place = 0; place < n; place++)
            if (w->basis.variable[place] < n)
                ray[w->origin[w->basis.variable[place]]] -= sign * w->column[place];
        return fails ? PS_PATH_ASTRAY : PS_PATH_RAY;
    }
    return PS_PATH_ASTRAY;
}

ps_path_end ps_follow_path(ps_run *run, const ps_lcp *lcp, ps_path path, double *x, double *ray) {
    ps_mark mark = ps_mark_memory(run->context);
    walk w = lay_out(run, lcp, path, x);
    ps_path_end end =
        factor_first_basis(&w) ? pivot_along(&w, lcp, path, ray) : PS_PATH_SINGULAR_START;
    if (end == PS_PATH_ARRIVED)
        refine_values(&w);
    for (intptr_t j = 0; end != PS_PATH_SINGULAR_START && j < w.n; j++)
        x[w.origin[j]] = w.value[j] + (j < lcp->n ? 0 : x[w.origin[j]]);
    for (intptr_t i = 0; i < lcp->n; i++)
        x[i] = ps_clip(x[i], lcp->lower[i], lcp->upper[i]);
    ps_release(run->context, mark);
    return end;
}
