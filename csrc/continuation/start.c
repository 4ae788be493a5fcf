#include "continuation/start.h"

#include "continuation/units.h"

enum { MOST_NEWTON_STEPS = 12, MOST_TRIES = 60 };
static const double FIRST_MOVE = 0.005; /* of the parameter, as a share of the span */
static const double SETTLED = 1e-6; /* a correction, relative to the way from the branch point */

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
        if (!(ps_correct_next(arc) > 0) || !ps_evaluate_next(arc) ||
            !(c->run->current.norm < before))
            break;
        ps_copy_coordinates(c, arc->point, arc->next);
    }
    ps_copy_coordinates(c, arc->next, arc->point);
    if (!ps_evaluate_next(arc) || !ps_find_tangent(arc))
        return 0;
    ps_copy_coordinates(c, c->least, arc->next);
    ps_copy_coordinates(c, c->most, arc->next);
    return begin(c, step);
}

/* Newton's method, with one unknown pinned `length` times `across` from the branch point. */
static bool land(ps_curve *c, const double *across, double length) {
    ps_arc *arc = &c->arc;
    ps_copy_coordinates(c, arc->next, arc->point);
    ps_combine(arc->team, c->n, arc->next, 1, arc->next, length, across);
    arc->next[c->last] += length * across[c->n];
    double pin = arc->next[arc->pinned];
    c->weights[arc->pinned] = 1 / fabs(length * across[arc->pinned]);
    for (int k = 0; k < MOST_NEWTON_STEPS; k++) {
        if (!ps_evaluate_next(arc) || arc->next[arc->pinned] != pin || !ps_find_tangent(arc))
            return false;
        double moved = fabs(arc->next[c->last] - arc->point[c->last]) * c->weights[c->last];
        if (ps_correct_next(arc) <= SETTLED * fmax(moved, 1e-4))
            return ps_evaluate_next(arc) && ps_find_tangent(arc);
    }
    return false;
}

/* `across` may have no scale, as on a branch of zeros. So the distance is searched for, at which
 * the parameter has moved by a little less than a first step. */
static bool search_distance(ps_curve *c, const double *across, double length) {
    ps_arc *arc = &c->arc;
    double found = 0;
    bool may_grow = arc->point[arc->pinned] == 0;
    for (int k = 0; k < MOST_TRIES; k++) {
        bool landed = land(c, across, length);
        double moved = fabs(arc->next[c->last] - arc->point[c->last]) * c->weights[c->last];
        if (!landed || moved > FIRST_MOVE) {
            if (found)
                return land(c, across, found);
            length /= 4, may_grow = false;
        } else if (may_grow && moved < FIRST_MOVE / 20) {
            found = length, length *= 4;
        } else {
            return true;
        }
    }
    return found && land(c, across, 1e-2 * copysign(1, length)); /* the branch is vertical */
}

double ps_start_across(ps_curve *c, const double *across, int direction) {
    ps_arc *arc = &c->arc;
    ps_copy_coordinates(c, arc->point, arc->next);
    clear_units(c);
    intptr_t widest = 0;
    for (intptr_t j = 0; j < c->n; j++)
        if (fabs(across[j]) / c->sizes[j] > fabs(across[widest]) / c->sizes[widest])
            widest = j;
    arc->pinned = widest;
    arc->tangent[widest] = direction * across[widest];
    if (!search_distance(c, across, 1e-2 * direction))
        return 0;
    double way = arc->next[widest] - arc->point[widest], rate = arc->next_tangent[widest];
    if (way * rate < 0)
        ps_combine(arc->team, arc->size, arc->next_tangent, -1, arc->next_tangent, 0, NULL);
    return begin(c, fabs(way / rate) / 4);
}
