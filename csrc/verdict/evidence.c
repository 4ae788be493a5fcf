#include "verdict/evidence.h"

enum { MOST_DIRECTIONS = 12, DIRECTIONS_FOR_ALL = 3, TABLE = PS_SIGNED_PERIOD + 8 };
static const double NEARLY = 30;    /* a ratio that another direction might bring below 1 */
static const double FAR_OFF = 5e10; /* over the steps of rounding: a hundred times any noise */
static const double GAIN = 0.9;     /* of the rows left, for a direction to have been worth while */
static const double HOPELESS = 1e300; /* the ratio of a row without a reach */

const double *ps_probe(const ps_case *c, ps_steps steps, int direction, double multiple,
                       double longest) {
    ps_run *run = c->run;
    ps_point *probe = &run->own[PS_PROBED];
    if (run->lends_vectors) /* or the last values would be held while F makes the next */
        ps_drop_point(run, probe);
    double *argument = ps_argument(run), signed_factors[TABLE], factors[TABLE], moved;
    bool needs_x = !argument || run->problem->project || run->problem->jacobian_follows_function;
    for (intptr_t j = 0; j < TABLE && j < run->n; j++) {
        signed_factors[j] = ps_signed_probe_factor(ps_offset(run->ranks) + j, direction);
        factors[j] = ps_probe_factor(ps_offset(run->ranks) + j, direction);
    }
    ps_target out = needs_x ? ps_target_of(run, probe) : ps_make_target(run->n, argument, NULL);
    ps_probe_job job = {run->box,
                        c->point->x,
                        c->standard->start,
                        c->standard->x_scale,
                        steps,
                        signed_factors,
                        factors,
                        multiple,
                        longest,
                        out};
    ps_reduce(run->team, PS_PICK(run->team, ps_probe_kernel), &job, run->n, 3, &moved, 0, 1);
    if (moved == 0)
        return NULL;
    if (run->problem->project)
        ps_evaluate(run, probe);
    else
        ps_fill_alone(run, probe);
    return probe->f;
}

const double *ps_probe_between(const ps_case *c, const double *other, double share) {
    ps_run *run = c->run;
    ps_point *probe = &run->own[PS_PROBED];
    double *x = ps_writable(run, probe);
    for (intptr_t j = 0; j < run->n; j++)
        x[j] = other[j] + share * (c->point->x[j] - other[j]);
    ps_evaluate(run, probe);
    return probe->f;
}

typedef struct {
    ps_case c;
    ps_rule rule;
    const double *near; /* F at that probe; NULL for exact slopes */
} reading;

static inline double step_of(const reading *r, intptr_t j) {
    const ps_standard *standard = r->c.standard;
    return ps_step_of(&r->rule.steps, r->c.point->x[j], standard->start[j],
                      standard->x_scale ? standard->x_scale[j] : 0);
}

/* The sum is cut short once it is `enough`. */
static double exact_reach(const reading *r, intptr_t i, double enough) {
    const ps_problem *problem = r->c.run->problem;
    const double *x = r->c.point->x;
    if (i >= problem->matrix.rows) { /* x s - w of a weighted LCP */
        intptr_t j = i - problem->matrix.rows, partner = j + problem->pairs;
        return step_of(r, j) * fabs(x[partner]) + fabs(x[j]) * step_of(r, partner);
    }
    ps_row row = ps_row_of(&problem->matrix, i);
    double sum = r->rule.with_offset ? r->rule.steps.least_share * fabs(problem->offset[i]) : 0;
    for (intptr_t k = 0; k < row.count && !(sum > enough); k++)
        sum += fabs(row.values[k]) * step_of(r, ps_column_at(row, k));
    return sum;
}

static inline double reach_of(const reading *r, intptr_t i, double enough) {
    if (!r->near)
        return exact_reach(r, i, enough);
    double f = r->c.point->f[i], near = r->near[i] - f, far = ps_unpack_size(r->c.far[i]);
    far = near < 0 ? -far : far, near = fabs(near);
    if (r->rule.least_rise > 0)
        return far >= r->rule.least_rise * near && far < INFINITY ? near : 0;
    return far >= PS_LEAST_RATIO * near && far <= PS_MOST_RATIO * near && far < INFINITY
               ? near / PS_NEAR
               : 0;
}

/* The fall times the largest ratio that a row had at the start, and at most 1. Where that is less
 * than rounding, even an exact zero shows nothing, and the share is negative. */
static double share_after_fall(const reading *r) {
    double share = 0;
    for (intptr_t i = 0; i < r->c.run->rows && share < 1; i++) {
        double first = r->rule.fall * ps_unpack_size(r->c.standard->first[i]);
        double reach = first > 0 ? reach_of(r, i, INFINITY) : 0;
        share = reach > 0 ? ps_most(first / reach, share) : share;
    }
    share = ps_max_over(r->c.run->ranks, share);
    return share * r->rule.steps.share < PS_HALF_BIT ? -1 : ps_least(share, 1);
}

static void read_rows(const void *arguments, intptr_t begin, intptr_t end, double *totals) {
    const reading r = *(const reading *)arguments;
    const ps_run *run = r.c.run;
    ps_tally t = {0};
    for (intptr_t i = begin; i < end; i++) {
        if (r.c.state[i] != PS_OPEN)
            continue;
        double value = fabs(r.c.point->f[i]), gap = ps_gap_to_bound(run, r.c.point, i);
        double left = ps_least(value, gap),
               most = r.rule.most_each ? r.rule.most_each[i] : r.rule.most;
        double reach = reach_of(&r, i, r.rule.steps.share > 0 ? value / r.rule.share : INFINITY);
        reach = ps_most(r.rule.least_reach, reach);
        double ratio = reach > 0 ? ps_least(value / reach, HOPELESS) : HOPELESS;
        if (gap < INFINITY && r.rule.near_bound)
            ratio = ps_least(gap / step_of(&r, i), ratio);
        if ((r.rule.near_bound ? left : value) <= most && ratio <= r.rule.share) {
            r.c.state[i] = r.rule.mark;
            t.passed = ps_most(ratio, t.passed);
            continue;
        }
        double far = r.near ? fabs(ps_unpack_size(r.c.far[i])) : 0;
        t.open++, t.nonzero += left > 0, t.above += left > r.c.standard->absolute;
        t.near += far > 0 && value <= NEARLY * far / (r.rule.least_rise > 0 ? 1 : PS_FAR);
        t.undefined += !(far < INFINITY), t.sloped += reach > 0;
        t.far_off += left > r.c.standard->absolute && reach > 0 && ratio > FAR_OFF;
        t.missed = ps_most(left > 0 ? ratio / fabs(r.rule.share) : 0, t.missed);
    }
    memcpy(totals, &t, sizeof t);
}

static ps_tally read_all_rows(reading *r, int direction) {
    ps_run *run = r->c.run;
    if (r->rule.fall > 0 && (direction == 0 || r->rule.share < 1))
        r->rule.share = ps_most(share_after_fall(r), direction ? r->rule.share : -1);
    ps_tally t;
    double totals[sizeof t / sizeof(double)];
    ps_reduce(run->team, read_rows, r, run->rows, 4, totals, sizeof t / sizeof(double) - 2, 2);
    memcpy(&t, totals, sizeof t);
    return t;
}

/* Further directions follow for as long as they clear rows. Tuned: a second direction in vain costs
 * less than the iterations that a chance cancellation would. */
static int patience_after(const ps_case *c, ps_tally t) {
    if (c->thorough && 2 * t.near >= t.open)
        return 4;
    return 2 * t.open <= c->open || t.undefined > 0 ? 2 : 1;
}

/* Only the leading bits are kept, so that the near probe can have its memory. False if x stays. */
static bool probe_far(const ps_case *c, ps_steps steps, int direction, double far) {
    const double *probed = ps_probe(c, steps, direction, far, far), *f = c->point->f;
    const double *changed = probed ? probed : f;
    ps_size *restrict sizes = c->far;
    for (intptr_t i = 0, rows = c->run->rows; i < rows; i++)
        sizes[i] = ps_pack_size(changed[i] - f[i]);
    return probed;
}

ps_tally ps_apply_rule(ps_case *c, ps_rule rule) {
    reading r = {*c, rule};
    double near = rule.least_rise > 0 ? 1 : PS_NEAR, far = near * PS_FAR / PS_NEAR;
    ps_tally t = {0};
    bool probes = !ps_has_exact_slopes(c->run);
    for (int direction = 0, idle = 0; direction < MOST_DIRECTIONS; direction++) {
        if (probes) {
            probes = probe_far(c, rule.steps, direction, far);
            r.near = probes ? ps_probe(c, rule.steps, direction, near, far) : NULL;
            r.near = r.near ? r.near : c->point->f;
        }
        ps_tally before = t;
        t = read_all_rows(&r, direction);
        t.passed = ps_most(t.passed, before.passed), t.sloped += before.sloped;
        idle = t.open < GAIN * before.open ? 0 : idle + 1;
        if (!probes || t.open == 0 || rule.most < 0 || idle >= patience_after(c, t))
            break;
    }
    c->open = t.open;
    return t;
}

double ps_exact_terms(const ps_case *c, intptr_t i) {
    return exact_reach(&(reading){*c, {{.least_share = 1}, .with_offset = true}}, i, INFINITY);
}

double *ps_measure_reach(const ps_case *c, ps_steps steps, double multiple) {
    ps_run *run = c->run;
    double *reach = ps_zeros(run, run->rows);
    bool exact = ps_has_exact_slopes(run);
    for (intptr_t i = 0; exact && i < run->rows; i++) {
        reach[i] = exact_reach(&(reading){*c, {steps, .with_offset = true}}, i, INFINITY);
        ps_poll_rows(run->context, i);
    }
    for (int direction = 0; !exact && direction < DIRECTIONS_FOR_ALL; direction++) {
        const double *f = ps_probe(c, steps, direction, multiple, multiple);
        for (intptr_t i = 0; f && i < run->rows; i++)
            if (isfinite(f[i]))
                reach[i] = ps_most(fabs(f[i] - c->point->f[i]) / multiple, reach[i]);
    }
    return reach;
}
