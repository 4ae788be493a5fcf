/* A switch is a pivot of Lemke's method (1965): the partner of the coordinate that has met its
 * limit moves off its own. Where several meet theirs at once, all are switched at first, which
 * keeps a symmetric model symmetric. Then they go one at a time, by least index (Murty 1974). */
#include "continuation/bounds.h"

#include <string.h>

#include "continuation/units.h"

enum { ROUNDS_TOGETHER = 8, MOST_ROUNDS = 200 };
static const double TIE = 1e-10; /* in units */

static void set_side(ps_curve *c, intptr_t j, int side) {
    double lower = ps_lower(c->run, j), upper = ps_upper(c->run, j);
    c->sides[j] = (int8_t)side;
    c->lower[j] = side > 0 ? upper : lower, c->upper[j] = side < 0 ? lower : upper;
    if (c->last == c->n)
        return;
    c->lower[c->n + j] = side > 0 || lower == upper ? -INFINITY : 0;
    c->upper[c->n + j] = side < 0 ? INFINITY : 0;
}

void ps_choose_sides(ps_curve *c) {
    const double *x = c->run->current.x, *f = c->run->current.f;
    for (intptr_t j = 0; j < c->n; j++) {
        double below = x[j] - ps_lower(c->run, j), above = ps_upper(c->run, j) - x[j];
        int side = f[j] > 0 || (f[j] == 0 && below <= above) ? -1 : 1;
        bool held = (side < 0 ? below : above) / c->sizes[j] <= fabs(f[j]) * c->row_factors[j];
        set_side(c, j, ps_is_fixed(c->run, j) ? -1 : held && c->last > c->n ? side : 0);
        c->arc.next[j] = x[j];
        if (c->last > c->n)
            c->arc.next[c->n + j] = c->sides[j] ? f[j] : 0;
    }
    c->arc.next[c->last] = *c->parameter;
}

static double limit_ahead(const ps_curve *c, intptr_t k) {
    return c->arc.tangent[k] > 0 ? c->upper[k] : c->lower[k];
}

static bool is_at_limit(const ps_curve *c, intptr_t k) {
    double gap = fabs(limit_ahead(c, k) - c->arc.point[k]);
    return gap == 0 || (c->units[k] < INFINITY && gap <= TIE * c->units[k]);
}

static bool moves(const ps_curve *c, intptr_t k, bool strict) {
    return fabs(c->arc.tangent[k]) > (strict ? 0 : ps_slope_error(c) * c->blur[k]);
}

static bool leaves(const ps_curve *c, intptr_t k, bool strict) {
    return is_at_limit(c, k) && moves(c, k, strict);
}

double ps_pin_first_limit(ps_curve *c, bool strict) {
    ps_arc *arc = &c->arc;
    double least = INFINITY;
    arc->pinned = -1;
    for (intptr_t k = 0; k <= c->last; k++) {
        double room = fabs((limit_ahead(c, k) - arc->point[k]) / arc->tangent[k]);
        if (room < least && (k == c->last || !is_at_limit(c, k) || moves(c, k, strict)))
            least = room, arc->pinned = k, arc->pin = limit_ahead(c, k);
    }
    return least;
}

bool ps_is_blocked(const ps_curve *c, bool strict) {
    intptr_t k = 0;
    while (k < c->last && !leaves(c, k, strict))
        k++;
    return k < c->last;
}

bool ps_bends_out(ps_curve *c) {
    bool any = false;
    for (intptr_t k = 0; k < c->last; k++) {
        double rate = c->arc.next_tangent[k], limit = rate > 0 ? c->upper[k] : c->lower[k];
        if (rate != 0 && isfinite(rate) && c->arc.point[k] == limit && !moves(c, k, false))
            c->arc.tangent[k] = rate, any = true;
    }
    return any;
}

/* Switches up to `most` unknowns. Returns the partner of the fastest, and which way it must move.
 */
static intptr_t pivot(ps_curve *c, intptr_t most, bool strict, int *inward) {
    intptr_t partner = -1;
    double fastest = -1;
    for (intptr_t j = 0; j < c->n && most > 0; j++) {
        intptr_t k = c->sides[j] ? c->n + j : j;
        if (!leaves(c, k, strict))
            continue;
        double rate = c->arc.tangent[k];
        int side = c->sides[j] ? c->sides[j] : rate > 0 ? 1 : -1;
        if (fabs(rate) / c->units[k] > fastest)
            fastest = fabs(rate) / c->units[k], partner = k == j ? c->n + j : j, *inward = -side;
        c->arc.point[k] = limit_ahead(c, k);
        set_side(c, j, c->sides[j] ? 0 : side);
        most--;
    }
    return partner;
}

bool ps_switch_sides(ps_curve *c, int direction, bool strict) {
    ps_arc *arc = &c->arc;
    const int8_t *before = memcpy(c->sides_before, c->sides, (size_t)c->n);
    bool rose = arc->tangent[c->last] > 0, found = false;
    c->coasts = false;
    for (int round = 0; round < MOST_ROUNDS && !found; round++) {
        int inward = direction;
        intptr_t partner = pivot(c, round < ROUNDS_TOGETHER ? c->n : 1, strict, &inward);
        ps_copy_coordinates(c, arc->next, arc->point);
        if (!ps_evaluate_next(arc) || !ps_find_tangent(arc))
            break;
        double *tangent = arc->next_tangent;
        if ((direction ? direction * tangent[c->last] : inward * tangent[partner]) < 0)
            ps_combine(arc->team, arc->size, tangent, -1, tangent, 0, NULL);
        if (!memcmp(before, c->sides, (size_t)c->n) && rose != (tangent[c->last] > 0))
            break; /* this is the way that it came */
        ps_accept_next(arc);
        found = !ps_is_blocked(c, strict);
    }
    return found;
}
