#include "continuation/steps.h"

#include "continuation/units.h"

/* Tuned: a step aims to turn by this angle, and to miss its prediction by this much in units. At
 * twice the angle or four times the miss it is refused. Larger values give coarser pictures. */
static const double TURN = 0.2, MISS = 0.02;
static const ps_arc_rules SMOOTH = {.least_cosine = 0.92,
                                    .farthest = 0.25,
                                    .contraction = 0.4,
                                    .close = 1e-5,
                                    .most_corrections = 12};
static const ps_arc_rules CORNER = {.least_cosine = 0.05,
                                    .farthest = 10,
                                    .contraction = 0.5,
                                    .close = 1e-5,
                                    .most_corrections = 20};

enum { EASY_CORRECTIONS = 6, MOST_POLISHES = 8, MOST_SECANTS = 40, SAMPLES = 10 };
static const double DIP =
    0.25; /* of the rate of p. The cubic is not exact, so it need not reach 0. */
static const double SHORT = 1e-3;
static const double FOLD_ACCURACY = 1e-10, MOST_NOISE = 1e-3; /* in units */

double ps_noise_of(const ps_curve *c) {
    double rounding = ps_precision(c->run) * ps_arc_norm(&c->arc, c->blur);
    return fmin(16 * (rounding + 0x1p-52 * (1 + ps_arc_norm(&c->arc, c->arc.point))), MOST_NOISE);
}

double ps_take_step(ps_curve *c, double step) {
    ps_arc *arc = &c->arc;
    bool tiny = fabs(step) <= PS_RESOLUTION / 10;
    ps_arc_rules rules = tiny ? CORNER : SMOOTH;
    if (fabs(step) <= SHORT) /* it may be next to a branch point, which magnifies rounding */
        rules.close = 1e-3;
    rules.noise = ps_noise_of(c);
    int corrections = ps_step_along(arc, step, &rules);
    if (!corrections || !ps_find_tangent(arc))
        return 0;
    for (intptr_t k = 0; k <= c->last; k++)
        c->work[k] = arc->next[k] - arc->point[k] - step * arc->tangent[k];
    double turn = acos(fmin(ps_arc_dot(arc, arc->tangent, arc->next_tangent), 1));
    double strain = fmax(turn / TURN, sqrt(ps_in_units(c, c->work) / MISS));
    if (strain > 2 && !tiny)
        return 0;
    return ps_clip(1 / strain, 0.5, corrections <= EASY_CORRECTIONS ? 2 : 1);
}

bool ps_polish(ps_curve *c) {
    ps_arc *arc = &c->arc;
    double noise = ps_noise_of(c), allowed = PS_RESOLUTION + noise;
    for (int k = 0; k < MOST_POLISHES && c->run->current.residual > 0; k++) {
        ps_copy_coordinates(c, c->work, arc->next);
        double distance = ps_correct_next(arc);
        if (!(distance <= allowed)) {
            ps_copy_coordinates(c, arc->next, c->work);
            break;
        }
        if (!ps_evaluate_next(arc))
            return false;
        if (distance <= noise) /* the factors are fresh, so what is left is far less */
            break;
        allowed = distance / 2;
    }
    return true;
}

bool ps_hides_folds(const ps_curve *c, double step) {
    const ps_arc *arc = &c->arc;
    double a = arc->tangent[c->last], b = arc->next_tangent[c->last];
    double mean = (arc->next[c->last] - arc->point[c->last]) / step;
    double noise = (ps_noise_of(c) / step + 1e-6) * c->units[c->last];
    double least = fmin(fmin(fabs(a), fabs(b)), DIP * fmax(fabs(a), fabs(b)));
    for (int k = 1; k < SAMPLES; k++) {
        double s = (double)k / SAMPLES;
        double rate = a * (1 - s) + b * s + 6 * s * (1 - s) * (mean - (a + b) / 2);
        if (rate * copysign(1, b) < least - noise)
            return true;
    }
    return false;
}

/* Differences place a fold to within their step, in the unknown that moves most. One in which F is
 * linear may have any size. */
static double fold_accuracy(const ps_curve *c) {
    double fastest = 0, step = 0;
    for (intptr_t j = 0; j < c->n && !ps_has_jacobian(c->run); j++) {
        double rate = fabs(c->arc.next_tangent[j]) * c->weights[j];
        if (rate > fastest)
            fastest = rate, step = ps_slope_error(c) * fmin(c->sizes[j] * c->weights[j], 10);
    }
    double blur = sqrt(ps_broad_dot(c, c->blur, c->blur));
    return FOLD_ACCURACY + fmin(16 * ps_precision(c->run) * blur + step, MOST_NOISE);
}

/* The secant method on the rate of p, by steps in either direction, within a bracket. Places are
 * measured along the first tangent. */
bool ps_locate_fold(ps_curve *c, const double *origin, const double *axis) {
    ps_arc *arc = &c->arc;
    double sign = copysign(1, arc->next_tangent[c->last]), accuracy = fold_accuracy(c);
    double behind = 0, ahead = 0, last_place = 0, last_rate = axis[c->last];
    arc->pinned = -1, c->coasts = false;
    for (int k = 0; k < MOST_SECANTS; k++) {
        ps_combine(arc->team, arc->size, c->work, 1, arc->next, -1, origin);
        double place = ps_arc_dot(arc, c->work, axis), rate = arc->next_tangent[c->last];
        *(rate * sign > 0 ? &ahead : &behind) = place;
        double way = (place - last_place) * rate / (last_rate - rate);
        if (rate == 0 || fabs(way) <= accuracy || ahead - behind <= accuracy)
            return true;
        way = place + way > behind && place + way < ahead ? way : (behind + ahead) / 2 - place;
        last_place = place, last_rate = rate;
        ps_accept_next(arc);
        if (!ps_take_step(c, way / ps_arc_dot(arc, arc->tangent, axis)))
            return false;
    }
    return false;
}

void ps_interpolate(const ps_curve *c, double step, double s, double *out) {
    const ps_arc *arc = &c->arc;
    for (intptr_t k = 0; k <= c->last; k++) {
        double way = arc->next[k] - arc->point[k];
        double bend =
            (1 - s) * (step * arc->tangent[k] - way) + s * (way - step * arc->next_tangent[k]);
        out[k] = arc->point[k] + s * (way + (1 - s) * bend);
    }
}
