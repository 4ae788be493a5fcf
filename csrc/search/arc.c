#include "search/arc.h"

#include <string.h>

#include "kernels/vector.h"

ps_arc ps_make_arc(ps_run *run, const ps_curve_functions *functions, intptr_t size) {
    ps_arc arc = {functions, run->team, size, .pinned = -1};
    arc.point = ps_zeros(run, 5 * size);
    arc.tangent = arc.point + size, arc.next = arc.point + 2 * size;
    arc.next_tangent = arc.point + 3 * size, arc.correction = arc.point + 4 * size;
    return arc;
}

double ps_arc_dot(const ps_arc *arc, const double *a, const double *b) {
    if (!arc->weights)
        return ps_dot(arc->team, arc->size, a, b);
    double sum = 0;
    for (intptr_t k = 0; k < arc->size; k++)
        sum += (arc->weights[k] * a[k]) * (arc->weights[k] * b[k]);
    return sum;
}

double ps_arc_norm(const ps_arc *arc, const double *a) {
    return arc->weights ? sqrt(ps_arc_dot(arc, a, a)) : ps_norm(arc->team, arc->size, a);
}

bool ps_find_tangent(ps_arc *arc) {
    double *v = arc->next_tangent;
    if (!arc->functions->linearise(arc, v))
        return false;
    v[arc->size - 1] = 1;
    double norm = ps_arc_norm(arc, v), along = ps_arc_dot(arc, v, arc->tangent);
    ps_combine(arc->team, arc->size, v, (along < 0 ? -1 : 1) / norm, v, 0, NULL);
    return isfinite(norm);
}

/* Leaves a change at right angles to the curve, or leaves the pinned coordinate alone. */
static void project_across(const ps_arc *arc, double *change) {
    const double *tangent = arc->next_tangent;
    double along = arc->pinned < 0 ? ps_arc_dot(arc, change, tangent)
                                   : change[arc->pinned] / tangent[arc->pinned];
    ps_combine(arc->team, arc->size, change, 1, change, -along, tangent);
    if (arc->pinned >= 0)
        change[arc->pinned] = 0;
}

double ps_correct_next(ps_arc *arc) {
    double *u = arc->correction;
    if (!arc->functions->solve(arc, u))
        return NAN;
    u[arc->size - 1] = 0;
    project_across(arc, u);
    ps_combine(arc->team, arc->size, arc->next, 1, arc->next, 1, u);
    return ps_arc_norm(arc, u);
}

int ps_step_along(ps_arc *arc, double step, const ps_arc_rules *rules) {
    ps_combine(arc->team, arc->size, arc->next, 1, arc->point, step, arc->tangent);
    if (arc->pinned >= 0)
        arc->next[arc->pinned] = arc->pin;
    if (!arc->functions->evaluate(arc) || !ps_find_tangent(arc) ||
        ps_arc_dot(arc, arc->tangent, arc->next_tangent) < rules->least_cosine)
        return 0;
    double allowed = rules->farthest * fabs(step);
    for (int k = 1; k <= rules->most_corrections; k++) {
        double distance = ps_correct_next(arc);
        if (!(distance <= allowed + rules->noise) || !arc->functions->evaluate(arc))
            return 0;
        if (distance <= rules->close * fabs(step) + rules->noise)
            return k;
        allowed = rules->contraction * distance;
    }
    return 0;
}

void ps_accept_next(ps_arc *arc) {
    memcpy(arc->point, arc->next, (size_t)arc->size * sizeof *arc->point);
    memcpy(arc->tangent, arc->next_tangent, (size_t)arc->size * sizeof *arc->point);
}
