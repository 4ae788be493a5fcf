/* Finds a point that passes the test at a fold or a branch point. */
#include "continuation/start.h"
#include "continuation/steps.h"
#include "continuation/units.h"
#include "continuation/walk.h"

enum { EXACT_NUDGES = 3, MOST_NUDGES = 12 }; /* they reach 2e-8 and 1e-3, in units */

/* The share of its old length with which a step goes on after a branch point. They often come in
 * rows, and two in one step would cancel. */
static const double RESTART = 0.125;

/* At a singular point a row may have no slope, by which the test could excuse its rounding. Then
 * the nearest point beyond that passes stands for the event. It spoils `point` and its tangent. */
static bool settle_event(ps_walk *w) {
    ps_curve *c = &w->curve;
    for (int k = 0; k < MOST_NUDGES; k++) {
        w->station.is_beside = k > EXACT_NUDGES;
        if (ps_passes_polished(w, !w->station.is_beside))
            return true;
        c->arc.pinned = -1;
        ps_accept_next(&c->arc);
        if (!ps_take_step(c, 1e-9 * pow(4, k)))
            return false;
    }
    return false;
}

static void save_point(ps_walk *w) {
    ps_copy_coordinates(&w->curve, w->saved, w->curve.arc.point);
    ps_copy_coordinates(&w->curve, w->saved_tangent, w->curve.arc.tangent);
}

static bool give_up(ps_walk *w) {
    ps_copy_coordinates(&w->curve, w->curve.arc.point, w->saved);
    ps_copy_coordinates(&w->curve, w->curve.arc.tangent, w->saved_tangent);
    return false;
}

double ps_share_to_branch_point(const ps_walk *w) {
    double here = sqrt(ps_broad_dot(&w->curve, w->response, w->response));
    double there = sqrt(ps_broad_dot(&w->curve, w->next_response, w->next_response));
    return here > 0 ? there / (here + there) : 0; /* it is 0 where a row has no terms at all */
}

/* The step has crossed it. The response there is the null vector across the curve. */
bool ps_report_branch_point(ps_walk *w, double step) {
    ps_curve *c = &w->curve;
    ps_arc *arc = &c->arc;
    double *beyond = arc->next;
    arc->pinned = -1;
    ps_interpolate(c, step, ps_share_to_branch_point(w), w->saved);
    arc->next = w->saved;
    bool passed = ps_evaluate_next(arc) && (ps_passes(w) || ps_passes_polished(w, true));
    arc->next = beyond;
    save_point(w);
    if (!passed && !(ps_evaluate_next(arc) && settle_event(w)))
        return give_up(w);
    w->station.is_beside = !passed;
    ps_describe_crossing(c, w->response, w->across);
    double cruise = w->cruise;
    ps_hand_over(w, PS_BRANCH_POINT);
    w->cruise = fmax(cruise, 2 * step), w->step = fmax(RESTART * cruise, 2 * step);
    return true;
}

bool ps_find_fold(ps_walk *w, double step) {
    ps_curve *c = &w->curve;
    save_point(w);
    /* A step this short has turned a corner, or is as good as on the fold. */
    if ((step <= PS_RESOLUTION / 10 || ps_locate_fold(c, w->saved, w->saved_tangent)) &&
        settle_event(w) && ps_respond(c, w->next_response))
        return true;
    return give_up(w);
}
