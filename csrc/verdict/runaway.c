#include "verdict/runaway.h"

#include "verdict/correction.h"

static const double GROWTH = 16;        /* of a reach, beyond what an offset explains */
static const double ABOVE_ERRORS = 300; /* a change of F that its errors do not blur */

/* What the errors of a row are measured against: its value at the start. One that held there takes
 * the first residual, or its terms there if they are less. Until those are known it takes 1. */
static double first_size(const ps_case *c, ps_excuse excuse, const double *first_reach,
                         intptr_t i) {
    double first = ps_unpack_size(c->standard->first[i]), most = c->standard->first_residual;
    if (first > 0 || excuse.noise)
        return first > 0 ? first : most;
    double terms =
        first_reach ? first_reach[i] / ps_most(excuse.steps.share, excuse.steps.least_share) : 1;
    return terms > 0 ? ps_least(terms, most) : most;
}

double ps_harmless_errors(const ps_case *c, double first) {
    const ps_standard *s = c->standard;
    return ps_least(PS_LOST * first, ps_most(PS_LOST_IF_LARGE * s->first_residual, s->absolute));
}

/* For noise, or with the `first_reach`, it also marks the rows that are merely unresolved. */
static bool is_any_swamped(const ps_case *c, ps_excuse excuse, const double *reach,
                           const double *first_reach) {
    bool few_digits = excuse.noise || excuse.steps.share > 0, swamped = false;
    for (intptr_t i = 0; i < c->run->rows && !swamped; i++) {
        double errors = excuse.share * reach[i];
        double first = first_size(c, excuse, first_reach, i);
        if (!(errors > (few_digits ? PS_LOST_IN_NOISE * first : ps_harmless_errors(c, first))) ||
            ps_rests(c->run, c->point, i) || (first_reach && reach[i] <= GROWTH * first_reach[i]))
            continue;
        /* Curvature can pass for noise, which is no reason to refuse a point that is all small. */
        double hidden = excuse.noise ? c->point->residual : fmax(errors, fabs(c->point->f[i]));
        if ((first_reach || excuse.noise) && hidden <= ps_most_if_small(c->standard))
            c->state[i] = PS_IS_UNRESOLVED;
        else
            swamped = true;
    }
    return ps_any(c->run->ranks, swamped);
}

/* Rounding that was as large at the start comes from an offset. */
static bool has_grown(const ps_case *c, ps_excuse excuse, const double *reach) {
    ps_run *run = c->run;
    ps_point *start = &run->own[PS_START_AGAIN];
    memcpy(ps_writable(run, start), c->standard->start, (size_t)run->n * sizeof *start->x);
    if (!ps_evaluate(run, start))
        return true;
    double *first_reach =
        ps_measure_reach(&(ps_case){run, c->standard, start}, excuse.steps, PS_FAR);
    bool grown = is_any_swamped(c, excuse, reach, first_reach);
    ps_free(run->context, first_reach);
    return grown;
}

ps_course_of_x ps_check_runaway(const ps_case *c, ps_excuse excuse, bool may_factor) {
    if (excuse.share == 0 || !c->moved)
        return PS_STAYED;
    double *reach = ps_measure_reach(c, excuse.steps, excuse.noise ? PS_NEAR : PS_FAR);
    double change = ABOVE_ERRORS * (excuse.noise ? excuse.share : 1);
    for (intptr_t i = 0; excuse.noise && i < c->run->rows; i++)
        reach[i] = ps_most(excuse.noise[i] / excuse.share, reach[i]);
    bool doubted =
        is_any_swamped(c, excuse, reach, NULL) && (excuse.noise || has_grown(c, excuse, reach));
    ps_course_of_x course = !doubted                          ? PS_STAYED
                            : !may_factor                     ? PS_MAY_HAVE_RUN
                            : ps_is_regular(c, reach, change) ? PS_STAYED
                                                              : PS_RAN_AWAY;
    ps_free(c->run->context, reach);
    return course;
}
