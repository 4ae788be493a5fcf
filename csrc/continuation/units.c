#include "continuation/units.h"

/* All are tuned, on benchmarks/continuation and the awkward curves of the tests. */
enum { CHORDS_AHEAD = 4 };
static const double SETTLED = 0.1; /* the last of those, as a share of the bend */
static const double MOVES_IN_UNIT = 8;
static const double ABOVE_NOISE = 100;     /* so noise turns the tangent by 0.01 at most */
static const double MOST_FLOOR = 0.01;     /* of a size, for a start that is nearly singular */
static const double LEAST_OF_SIZE = 1e-6;  /* for the parameter's unit, where it stands still */
static const double MOST_OF_SIZE = 10;     /* for the unit of an unknown that has decayed */
static const double MERE_ROUNDING = 1e-10; /* of its blur, for an unknown that is 0 by symmetry */
static const double MEMORY = 0.3;          /* of the last blur, since a random sum may cancel */

double ps_slope_error(const ps_curve *c) {
    return pow(ps_precision(c->run), ps_has_jacobian(c->run) ? 2.0 / 3 : 0.5);
}

static double size_of(const ps_curve *c, intptr_t k) {
    return k < c->n ? c->sizes[k] : c->most_terms[k - c->n];
}

double ps_choose_units(ps_curve *c, double step) {
    double *tangent = c->arc.tangent, floor = ABOVE_NOISE * ps_slope_error(c);
    double largest = 0, squares = 0;
    for (intptr_t k = 0; k <= c->last; k++) {
        double unit = k < c->last ? ps_covered(c, k) : fmin(ps_covered(c, k), c->parameter_size);
        if (c->slack[k] > 0)
            unit = ps_least(MOST_OF_SIZE * ps_most(fabs(c->arc.point[k]), c->slack[k]), unit);
        unit = ps_most(unit, MOVES_IN_UNIT * ps_most(fabs(step * tangent[k]), c->bends[k]));
        unit = ps_most(k < c->last ? ps_least(floor * c->blur[k], MOST_FLOOR * size_of(c, k))
                                   : LEAST_OF_SIZE * c->parameter_size,
                       unit);
        c->units[k] = unit > 1e-290 ? unit : INFINITY; /* one that never moved does not count */
        double rate = k < c->last ? fabs(tangent[k]) / c->units[k] : 0;
        largest = ps_most(rate, largest), squares += rate * rate;
    }
    /* However many unknowns move, together they weigh as much as the fastest. */
    double share = squares > 0 ? largest / sqrt(squares) : 1;
    for (intptr_t k = 0; k < c->last; k++) {
        double size = size_of(c, k);
        double broad =
            c->units[k] < INFINITY ? ps_most(ps_least(c->blur[k], size), c->units[k]) : size;
        c->weights[k] = share / c->units[k];
        c->broad_weights[k] = broad > 0 ? share / broad : 0;
    }
    c->weights[c->last] = c->broad_weights[c->last] = 1 / c->units[c->last];
    double length = ps_arc_norm(&c->arc, tangent);
    ps_combine(c->arc.team, c->arc.size, tangent, 1 / length, tangent, 0, NULL);
    return step * length;
}

void ps_cover_next(ps_curve *c) {
    for (intptr_t k = 0; k <= c->last; k++) {
        c->least[k] = ps_least(c->arc.next[k], c->least[k]);
        c->most[k] = ps_most(c->arc.next[k], c->most[k]);
    }
    for (intptr_t i = 0; i < c->n; i++) {
        double terms = c->x_terms[i] + fabs(c->by_parameter[i]) * c->parameter_size;
        c->most_terms[i] = ps_most(terms, c->most_terms[i]);
        c->most_x_terms[i] = ps_most(c->x_terms[i], c->most_x_terms[i]);
    }
}

static bool is_unmoved(const ps_curve *c, intptr_t k) {
    return ps_covered(c, k) == 0 && c->lower[k] < c->upper[k];
}

/* By chord steps at a fixed p. Near a fold they do not settle, and the tangent tells enough. */
void ps_measure_bends(ps_curve *c, double step) {
    ps_arc *arc = &c->arc;
    intptr_t first = 0, pinned = arc->pinned;
    while (first < c->last && !is_unmoved(c, first))
        first++;
    if (first == c->last)
        return;
    ps_combine(arc->team, arc->size, arc->next, 1, arc->point, step, arc->tangent);
    arc->pinned = c->last;
    bool known = true;
    for (int k = 0; k < CHORDS_AHEAD && known; k++)
        known = ps_evaluate_next(arc) && isfinite(ps_correct_next(arc));
    for (intptr_t k = first; known && k < c->last; k++) {
        double move = step * arc->tangent[k], bend = fabs(arc->next[k] - arc->point[k] - move);
        if (is_unmoved(c, k) && bend > fabs(move) && fabs(arc->correction[k]) <= SETTLED * bend)
            c->bends[k] = bend;
    }
    arc->pinned = pinned;
    ps_copy_coordinates(c, arc->next, arc->point);
    ps_evaluate_next(arc);
}

double ps_broad_dot(const ps_curve *c, const double *a, const double *b) {
    return ps_arc_dot(&(ps_arc){.size = c->arc.size, .weights = c->broad_weights}, a, b);
}

static double share_along(const ps_curve *c, const double *change) {
    const double *tangent = c->arc.next_tangent;
    return ps_broad_dot(c, change, tangent) / ps_broad_dot(c, tangent, tangent);
}

bool ps_respond(ps_curve *c, double *response) {
    if (!ps_perturb(c, c->most_terms, response))
        return false;
    ps_combine(c->arc.team, c->arc.size, response, 1, response, -share_along(c, response),
               c->arc.next_tangent);
    return true;
}

/* The move at a fixed p is huge near a fold. That across the curve is huge if a size is far too
 * small, as that of a rounding error is. So the lesser counts. */
void ps_measure_blur(ps_curve *c) {
    if (c->shifted || !ps_perturb(c, c->terms, c->work))
        return;
    double along = share_along(c, c->work);
    for (intptr_t k = 0; k < c->last; k++) {
        if (c->lower[k] == c->upper[k]) /* it keeps them until it moves again */
            continue;
        double across = fabs(c->work[k] - along * c->arc.next_tangent[k]);
        c->slack[k] = ps_most(fabs(c->work[k]), MEMORY * c->slack[k]);
        c->blur[k] = ps_most(ps_least(across, fabs(c->work[k])), MEMORY * c->blur[k]);
    }
}

void ps_size_parameter(ps_curve *c) {
    double slack = INFINITY;
    for (intptr_t i = 0; i < c->n; i++)
        if (c->most_x_terms[i] > 0)
            slack = ps_least(c->most_x_terms[i] / fabs(c->by_parameter[i]), slack);
    double size = MOST_OF_SIZE * fmax(fabs(c->arc.next[c->last]), slack);
    c->parameter_size = fmin(size, ps_span_length(c));
}

void ps_choose_sizes(ps_curve *c) {
    const double *x_scale = c->run->settings->x_scale;
    for (intptr_t j = 0; j < c->n; j++) {
        double seen = ps_most(-c->least[j], c->most[j]);
        double floor = ps_least(c->slack[j], ps_most(seen, ps_least(c->blur[j], c->guesses[j])));
        c->has_size[j] |= c->blur[j] > 0 && seen > MOST_FLOOR * c->blur[j];
        /* The guess of one that is 0 by symmetry knew nothing of its neighbours. */
        if (!c->has_size[j] && seen < MERE_ROUNDING * c->blur[j])
            floor = ps_most(MOST_FLOOR * c->blur[j], floor);
        if (c->bends[j] > 0 && !ps_has_jacobian(c->run)) /* as in 1 - cos(p), terms may cancel */
            floor = ps_most(MOST_FLOOR * c->guesses[j], floor);
        floor = x_scale && x_scale[j] > 0 ? x_scale[j] : floor;
        c->sizes[j] = ps_most(fabs(c->arc.point[j]), floor > 0 ? floor : c->guesses[j]);
    }
}

double ps_in_units(const ps_curve *c, const double *change) {
    double largest = 0;
    for (intptr_t k = 0; k <= c->last; k++)
        largest = ps_most(fabs(change[k]) / c->units[k], largest);
    return largest;
}
