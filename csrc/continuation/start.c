#include "continuation/start.h"

#include "continuation/units.h"

enum { MOST_NEWTON_STEPS = 12, MOST_TRIES = 60 };
static const double FIRST_MOVE = 0.005;  /* of the parameter, as a share of the span */
static const double FIRST_ACROSS = 0.01; /* in the units of the old branch */
static const double SETTLED = 1e-6; /* a correction, relative to the way from the branch point */

/* On a branch of zeros, what Newton's method leaves would pass for a size and set a unit. */
static void round_to_zero(double *x, double before) {
    *x = fabs(*x) <= SETTLED * fabs(before) ? 0 : *x;
}

static double begin(ps_curve *c, double step) {
    ps_arc *arc = &c->arc;
    arc->pinned = -1;
    ps_accept_next(arc);
    ps_cover_next(c);
    step = ps_choose_units(c, step);
    ps_copy_coordinates(c, arc->next_tangent, arc->tangent);
    return step;
}

/* Until the curve has moved, only the parameter has a unit. */
static void clear_units(ps_curve *c) {
    ps_copy_coordinates(c, c->least, c->arc.next);
    ps_copy_coordinates(c, c->most, c->arc.next);
    c->weights[c->last] = 1 / ps_span_length(c);
}

double ps_start_here(ps_curve *c, int direction) {
    ps_arc *arc = &c->arc;
    clear_units(c);
    arc->tangent[c->last] = direction;
    if (!ps_evaluate_next(arc) || !ps_find_tangent(arc))
        return 0;
    double step = begin(c, FIRST_MOVE);
    /* A loose tol leaves the start off the curve. Near a fold, this may fail at no harm. */
    arc->pinned = c->last;
    for (int k = 0; k < MOST_NEWTON_STEPS; k++) {
        double before = c->run->current.norm;
        if (isnan(ps_correct_next(arc)) || !ps_evaluate_next(arc) ||
            !(c->run->current.norm < before))
            break;
        ps_copy_coordinates(c, arc->point, arc->next);
    }
    for (intptr_t j = 0; j < c->n; j++)
        round_to_zero(&arc->point[j], c->least[j]);
    ps_copy_coordinates(c, arc->next, arc->point);
    if (!ps_evaluate_next(arc) || !ps_find_tangent(arc))
        return 0;
    ps_copy_coordinates(c, c->least, arc->next);
    ps_copy_coordinates(c, c->most, arc->next);
    return begin(c, step);
}

/* Of the parameter from the branch point, in spans. */
static double moved(const ps_curve *c) {
    return fabs(c->arc.next[c->last] - c->arc.point[c->last]) / ps_span_length(c);
}

static double distance_across(ps_curve *c) {
    ps_combine(c->arc.team, c->arc.size, c->work, 1, c->arc.next, -1, c->arc.point);
    return ps_arc_dot(&c->arc, c->work, c->arc.tangent);
}

/* Newton's method in a plane that is parallel to the old branch, and so meets only the new one
 * (Keller 1977). The tangent at `point` is its normal. */
static bool land(ps_curve *c, double length) {
    ps_arc *arc = &c->arc;
    double *u = arc->correction, *rate = arc->next_tangent;
    ps_combine(arc->team, arc->size, arc->next, 1, arc->point, length, arc->tangent);
    double wanted = distance_across(c);
    for (int k = 0; k < MOST_NEWTON_STEPS; k++) {
        if (!ps_evaluate_next(arc) || !ps_find_tangent(arc) || !arc->functions->solve(arc, u))
            return false;
        double missing = wanted - distance_across(c) - ps_arc_dot(arc, u, arc->tangent);
        ps_combine(arc->team, arc->size, u, 1, u, missing / ps_arc_dot(arc, rate, arc->tangent),
                   rate);
        ps_combine(arc->team, arc->size, arc->next, 1, arc->next, 1, u);
        if (ps_arc_norm(arc, u) <= SETTLED * ps_arc_norm(arc, c->work) &&
            fabs(u[c->last]) <= SETTLED * FIRST_MOVE * ps_span_length(c)) {
            for (intptr_t j = 0; j < c->n; j++)
                round_to_zero(&arc->next[j], length * arc->tangent[j]);
            return ps_evaluate_next(arc) && ps_find_tangent(arc);
        }
    }
    return false;
}

/* On a branch of zeros the way across has no scale. So the distance is searched for, at which the
 * parameter has moved by a little less than a first step. */
static bool search_distance(ps_curve *c, bool may_grow) {
    double length = FIRST_ACROSS, found = 0;
    for (int k = 0; k < MOST_TRIES; k++) {
        if (!land(c, length) || moved(c) > FIRST_MOVE) {
            if (found)
                return land(c, found);
            length /= 4, may_grow = false;
        } else if (may_grow && moved(c) < FIRST_MOVE / 20) {
            found = length, length *= 4;
        } else {
            return true;
        }
    }
    return found && land(c, FIRST_ACROSS); /* the parameter is constant on this branch */
}

void ps_describe_crossing(const ps_curve *c, const double *response, double *across) {
    intptr_t n = c->n;
    double *weights = across + n + 1, along = 0, squares = 0, largest = 0;
    for (intptr_t j = 0; j <= n; j++) {
        intptr_t k = j < n ? j : c->last;
        double rate = (weights[j] = c->broad_weights[k]) * c->arc.next_tangent[k];
        along += rate * weights[j] * response[k], squares += rate * rate;
    }
    for (intptr_t j = 0; j <= n; j++) {
        intptr_t k = j < n ? j : c->last;
        across[j] = response[k] - along / squares * c->arc.next_tangent[k];
        largest = fabs(across[j] * weights[j]) > fabs(largest) ? across[j] * weights[j] : largest;
    }
    ps_combine(c->arc.team, n + 1, across, 1 / largest, across, 0, NULL);
}

double ps_start_across(ps_curve *c, const double *across, int direction) {
    ps_arc *arc = &c->arc;
    ps_copy_coordinates(c, arc->point, arc->next);
    clear_units(c);
    bool has_scale = false;
    for (intptr_t j = 0; j <= c->n; j++) {
        intptr_t k = j < c->n ? j : c->last;
        arc->tangent[k] = direction * across[j], c->weights[k] = across[c->n + 1 + j];
        has_scale |= j < c->n && fabs(across[j]) * c->weights[k] > 0.1 && arc->point[k] != 0;
    }
    if (!search_distance(c, !has_scale))
        return 0;
    return begin(c, distance_across(c) / ps_arc_dot(arc, arc->next_tangent, arc->tangent) / 4);
}
