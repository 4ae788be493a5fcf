/* The walk along a branch: what each step has passed, and which points the caller gets.
 *
 * A step that changes the orientation has crossed a branch point, or jumped to a close branch. It
 * is taken again, to just short of the change, until it is too short for a jump. Where the branches
 * do not cross, the shorter steps find the turn, and the change is never seen again. */
#include "continuation/branch.h"

#include <string.h>

#include "continuation/bounds.h"
#include "continuation/guess.h"
#include "continuation/start.h"
#include "continuation/steps.h"
#include "continuation/units.h"
#include "continuation/walk.h"
#include "core/method.h"

/* All are tuned, on benchmarks/continuation and the awkward curves of the tests. */
enum { USUAL_STEPS = 10000, STEPS_FOR_UNKNOWN = 10, MOST_FAILURES = 60, FAILURES_TO_DOUBT = 6 };
enum { MOST_IDLE_STEPS = 300, MOST_LONG_ONES = 40 };
static const double SHORTER = 0.4, SHORTEST = 1e-13; /* after a failure; and in units */
static const double LONGEST = 0.1;                   /* move of the parameter, in spans */
static const double IDLE = 1e-9;                     /* in its range, beside an x that runs away */
static const double LEAST_RANGE = 1e-6;              /* for that, in spans */
static const double PAIR_RESOLUTION = 1e-3; /* for two branch points, whose signs would cancel */
static const double STILL = 1e-8;           /* a rate of the parameter that has no sign */
static const double AT_FOLD = 1e-3;         /* and that of a start on a fold */
static const double ALIGNED = 0.9;          /* a cosine */
static const double SAME_POINT = 1e-4, APART = 0.02; /* in units */
static const double SUDDEN =
    100; /* growth of the response, in a step that ends next to a branch point */

/* ---- Steps ---- */

static int heading_of(const ps_walk *w) {
    const ps_curve *c = &w->curve;
    double rate = c->arc.next_tangent[c->last] * c->weights[c->last];
    return fabs(rate) <= STILL ? w->heading : rate > 0 ? 1 : -1;
}

/* `next`, with its factors and its response, becomes the point. */
static void move_on(ps_walk *w, int heading) {
    ps_curve *c = &w->curve;
    double *response = w->response;
    w->response = w->next_response, w->next_response = response;
    w->orientation = ps_orientation(c), w->heading = heading;
    ps_accept_next(&c->arc);
    ps_cover_next(c);
    ps_size_parameter(c);
}

static void begin_piece(ps_walk *w) {
    ps_curve *c = &w->curve;
    w->step = ps_choose_units(c, w->step);
    ps_measure_blur(c);
    ps_copy_coordinates(c, c->arc.next_tangent, c->arc.tangent);
    ps_measure_bends(c, w->step);
    w->step = ps_choose_units(c, w->step);
    ps_copy_coordinates(c, c->arc.next_tangent, c->arc.tangent);
    ps_respond(c, w->next_response);
    move_on(w, heading_of(w));
}

/* The parameter may move as far as the stops on either side. True if it is leaving the span. */
static bool limit_parameter(ps_walk *w) {
    ps_curve *c = &w->curve;
    const double *stops = w->branch->stops, p = c->arc.point[c->last];
    intptr_t low = 0, high = w->branch->stop_count - 1, last = high;
    while (high - low > 1)
        *(stops[(low + high) / 2] <= p ? &low : &high) = (low + high) / 2;
    c->lower[c->last] = stops[low - (stops[low] == p && low > 0)];
    c->upper[c->last] = stops[high];
    return (p == stops[0] && w->heading < 0) || (p == stops[last] && w->heading > 0);
}

/* Sets the units and the pin, and returns the length of the next step. */
static double plan_step(ps_walk *w) {
    ps_curve *c = &w->curve;
    w->step = fmin(w->step, LONGEST * ps_span_length(c) / fabs(c->arc.tangent[c->last]));
    if (!w->cruise) {
        ps_choose_sizes(c);
        w->step = ps_choose_units(c, w->step);
    }
    double room = ps_pin_first_limit(c, w->failures >= FAILURES_TO_DOUBT);
    bool reaches = room <= (w->cruise ? 1 : 1.2) * w->step; /* so as not to stop just short */
    c->arc.pinned = reaches ? c->arc.pinned : -1;
    c->coasts = c->arc.pinned == c->last && room <= PS_RESOLUTION;
    return reaches ? room : w->step;
}

typedef enum { RETRY, MOVED, ARRIVED, REPORTED } progress;

static progress fail(ps_walk *w, double step) {
    w->step = SHORTER * (step > 0 ? step : w->step), w->failures++;
    return RETRY;
}

static bool is_on_stop(const ps_curve *c) {
    return c->arc.next[c->last] == c->lower[c->last] || c->arc.next[c->last] == c->upper[c->last];
}

/* Closer to a branch point than this, the errors of the derivatives would turn the tangent. */
static double resolution_at(const ps_curve *c, double distance) {
    double blurred = 30 * ps_slope_error(c) * ps_arc_norm(&c->arc, c->blur) * distance;
    return ps_clip(blurred, PS_RESOLUTION, PAIR_RESOLUTION);
}

static progress close_in(ps_walk *w, double step) {
    ps_curve *c = &w->curve;
    ps_arc *arc = &c->arc;
    double distance = ps_share_to_branch_point(w) * step;
    double resolution = resolution_at(c, distance);
    w->cruise = w->cruise ? w->cruise : w->step;
    if (step > 4 * resolution) {
        w->step = distance <= 2 * resolution ? distance + resolution
                                             : fmin(0.9 * distance, distance - resolution);
        w->failures++;
        return RETRY;
    }
    if (ps_arc_dot(arc, arc->tangent, arc->next_tangent) < ALIGNED ||
        !ps_report_branch_point(w, step))
        return fail(w, step);
    arc->pinned = c->last;
    bool arrives = is_on_stop(c) && ps_evaluate_next(arc) && ps_passes_polished(w, false);
    move_on(w, heading_of(w));
    return arrives ? ARRIVED : REPORTED;
}

/* No step lands on a stop that lies at a fold. They come within rounding of it, though. */
static bool snaps_to_stop(ps_walk *w) {
    ps_curve *c = &w->curve;
    ps_arc *arc = &c->arc;
    double gap = fabs(arc->pin - arc->point[c->last]) * c->weights[c->last];
    if (arc->pinned != c->last || gap > ps_noise_of(c))
        return false;
    ps_copy_coordinates(c, arc->next, arc->point);
    arc->next[c->last] = arc->pin;
    if (!ps_evaluate_next(arc) || !ps_passes(w))
        return false;
    arc->point[c->last] = arc->pin;
    return true;
}

/* After ARRIVED, the point has passed the test and waits to be handed over. */
static progress advance(ps_walk *w, ps_event *event) {
    ps_curve *c = &w->curve;
    ps_arc *arc = &c->arc;
    double step = plan_step(w), growth = ps_take_step(c, step);
    if (!growth || !ps_respond(c, w->next_response))
        return snaps_to_stop(w) ? ARRIVED : fail(w, step);
    if (ps_orientation(c) != w->orientation)
        return close_in(w, step);
    int heading = heading_of(w);
    if (step > PAIR_RESOLUTION && (ps_broad_dot(c, w->response, w->next_response) < 0 ||
                                   (heading == w->heading && ps_hides_folds(c, step))))
        return fail(w, step);
    bool folds = heading != w->heading;
    if (folds && w->past_fold <= PS_RESOLUTION) /* the search would find that one again */
        return fail(w, step);
    if (w->branch->nit == 0 && fabs(arc->tangent[c->last]) * c->weights[c->last] <= AT_FOLD)
        folds = false; /* a start on a fold has one way to go */
    double p = arc->next[c->last];
    bool on_limit = arc->pinned >= 0 || is_on_stop(c);
    if (w->cruise && !folds && !on_limit && (w->unrecorded += step) < w->cruise / 3) {
        /* A retry has stopped a tenth short of the change, and the next step should cross it. */
        w->step = w->failures ? fmax(step / 4, 2 * PS_RESOLUTION) : growth * step;
        move_on(w, heading);
        return MOVED;
    }
    if (folds ? !ps_find_fold(w, step) : !ps_passes_polished(w, false))
        return fail(w, step);
    if (!c->coasts && ps_broad_dot(c, w->next_response, w->next_response) <
                          SUDDEN * SUDDEN * ps_broad_dot(c, w->response, w->response))
        ps_measure_blur(c);
    double range = fmax(ps_covered(c, c->last), LEAST_RANGE * ps_span_length(c));
    bool idle = fabs(p - arc->point[c->last]) <= IDLE * range && !on_limit;
    w->idle_steps = idle ? w->idle_steps + 1 : 0;
    w->long_ones = idle ? w->long_ones + (step >= APART) : 0;
    w->past_fold = folds ? 0 : w->past_fold + step;
    if (step >= w->step || growth < 2) /* an easy step that a limit cut short says nothing */
        w->step = growth * step;
    w->is_apart = step >= APART;
    *event = folds ? PS_FOLD : PS_NO_EVENT;
    move_on(w, heading);
    return ARRIVED;
}

/* ---- The walk ---- */

/* It gets there by landing on the parameter's first value, or by finding an event. */
static bool is_back_at_origin(ps_walk *w, bool at_event) {
    ps_curve *c = &w->curve;
    ps_arc *arc = &c->arc;
    for (intptr_t k = 0; k < c->last; k++)
        c->work[k] = k < c->n ? w->x[k] - w->origin[k] : 0;
    c->work[c->last] = w->station.parameter - w->origin[c->last];
    double distance = ps_in_units(c, c->work);
    w->has_left_origin |= distance > 100 * SAME_POINT;
    return w->has_left_origin && distance <= SAME_POINT && (at_event || !c->work[c->last]) &&
           ps_arc_dot(arc, arc->tangent, w->origin_tangent) >
               ALIGNED * ps_arc_norm(arc, arc->tangent) * ps_arc_norm(arc, w->origin_tangent);
}

static bool turn_at_bound(ps_walk *w, int direction, bool strict) {
    ps_curve *c = &w->curve;
    if (c->last == c->n || !ps_switch_sides(c, direction, strict))
        return false;
    begin_piece(w);
    return true;
}

static ps_ending blocked(const ps_curve *c) {
    return c->last == c->n ? PS_LEFT_BOX : PS_NO_WAY_ON;
}

static ps_ending follow(ps_walk *w) {
    ps_curve *c = &w->curve;
    ps_run *run = c->run;
    int64_t most = run->settings->max_iter;
    most = most < 0 ? USUAL_STEPS + STEPS_FOR_UNKNOWN * c->n : most;
    while (!limit_parameter(w)) {
        bool lost =
            w->failures > MOST_FAILURES || !(w->step > SHORTEST) || w->idle_steps > MOST_IDLE_STEPS;
        if (w->long_ones > (lost ? MOST_LONG_ONES / 4 : MOST_LONG_ONES))
            return PS_RAN_AWAY;
        if (lost)
            return w->refused ? PS_POINTS_REFUSED : PS_STEPS_FAILED;
        if (w->branch->nit == most)
            ps_abort(run->context, PS_OUT_OF_ITERATIONS);
        bool strict = w->failures >= FAILURES_TO_DOUBT;
        ps_event event = PS_NO_EVENT;
        w->refused = false;
        progress made = advance(w, &event);
        if (made == RETRY && w->failures == FAILURES_TO_DOUBT && c->last > c->n &&
            ps_bends_out(c) && !turn_at_bound(w, w->heading, true))
            return PS_NO_WAY_ON;
        if (made == RETRY)
            continue;
        w->branch->nit++, w->failures = 0;
        if (made == ARRIVED) {
            bool switches = !limit_parameter(w) && ps_is_blocked(c, strict);
            bool stuck = switches && !turn_at_bound(w, 0, strict);
            ps_hand_over(w, switches ? PS_BOUND_EVENT : event);
            if (stuck)
                return blocked(c);
        }
        if (made != MOVED && is_back_at_origin(w, made == REPORTED || event))
            return PS_CLOSED_LOOP;
    }
    /* A step across a branch point can reach the end at a point that the test refuses. */
    return w->station.parameter == c->arc.point[c->last] ? PS_LEFT_SPAN : PS_POINTS_REFUSED;
}

static ps_ending start_and_follow(ps_walk *w) {
    ps_curve *c = &w->curve;
    ps_run *run = c->run;
    const ps_branch *branch = w->branch;
    ps_evaluate_start(run);
    ps_record_point(run, 0); /* from here on, the gate answers Ctrl-C */
    if (isnan(run->current.residual))
        ps_abort(run->context, PS_UNDEFINED_START);
    ps_load_station(w);
    memcpy(w->previous, w->x, (size_t)c->n * sizeof *w->x);
    if (branch->across && !ps_passes(w))
        return PS_POINTS_REFUSED;
    ps_guess_sizes(c, branch->guess);
    c->least[c->last] = c->most[c->last] = *c->parameter;
    if (!ps_differentiate(c))
        return PS_STEPS_FAILED;
    ps_choose_sides(c);
    ps_copy_coordinates(c, w->origin, c->arc.next);
    w->heading = branch->direction;
    ps_hand_over(w, PS_NO_EVENT);
    w->step = branch->across ? ps_start_across(c, branch->across, branch->direction)
                             : ps_start_here(c, branch->direction);
    if (!w->step)
        return branch->across ? PS_NO_CROSSING : PS_STEPS_FAILED;
    begin_piece(w);
    memcpy(w->previous, c->arc.point, (size_t)c->n * sizeof *w->x);
    if (!branch->across) /* it is now on the curve, also under a loose tol */
        ps_copy_coordinates(c, w->origin, c->arc.point);
    bool stuck = ps_is_blocked(c, false) && !turn_at_bound(w, w->heading, false);
    ps_copy_coordinates(c, w->origin_tangent, c->arc.tangent);
    return stuck ? blocked(c) : follow(w);
}

static ps_status run_walk(ps_run *run, ps_branch *branch) {
    jmp_buf exit;
    run->context->exit = &exit;
    if (PS_SETJMP(exit)) {
        ps_reason reason = run->context->abort_reason;
        branch->ending = PS_ABORTED, branch->reason = ps_words_for(reason);
        return ps_status_of(reason);
    }
    ps_walk w = {.branch = branch, .past_fold = INFINITY};
    ps_open_curve(&w.curve, run, branch->parameter, branch->stops[0],
                  branch->stops[branch->stop_count - 1]);
    double **vectors[] = {&w.response, &w.next_response, &w.origin, &w.origin_tangent,
                          &w.saved,    &w.saved_tangent, &w.x,      &w.f,
                          &w.previous, &w.f_previous};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        *vectors[k] = ps_zeros(run, w.curve.arc.size);
    w.across = ps_zeros(run, 2 * run->n + 2);
    w.unresolved = ps_allocate(run->context, (double)run->n, sizeof *w.unresolved);
    w.station = (ps_station){.x = w.x,
                             .f = w.f,
                             .sides = w.curve.sides,
                             .sides_before = w.curve.sides_before,
                             .jacobian = &w.curve.matrix};
    branch->ending = start_and_follow(&w);
    return branch->ending <= PS_CLOSED_LOOP ? PS_SOLVED : PS_STALLED;
}

ps_status ps_follow_branch(const ps_problem *problem, const ps_settings *settings,
                           ps_branch *branch) {
    ps_context context;
    ps_run run;
    ps_open_context(&context, settings, problem->n);
    ps_open_run(&run, &context, problem, branch->x, settings);
    ps_status status = run_walk(&run, branch);
    branch->nfev = run.nfev, branch->njev = run.njev, branch->bytes = context.bytes_refused;
    ps_release(&context, 0);
    ps_dismiss_team(&context.team);
    return status;
}
