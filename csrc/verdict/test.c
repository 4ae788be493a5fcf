/* Each row must hold in one of four ways, which are tried in turn on the rows still open: as small,
 * by rounding, as an exact zero, or as unresolved. */
#include "verdict/test.h"

#include "core/verifier.h"
#include "verdict/correction.h"
#include "verdict/noise.h"
#include "verdict/plateau.h"
#include "verdict/runaway.h"

/* A multiple root, where a row rises faster than a line, may be this share of the largest unknown
 * away. Rounding hides a triple root from 1e-5 on. */
static const double MULTIPLE_ROOT = 1e-4;
/* What halving the unknowns that such rows leave in doubt may do to a row, in `absolute`s. */
static const double HARMLESS = 100;
static const double LEAST_ROUNDING = 1.0 / 64; /* of the steps of rounding: half a bit */
static const double USUAL_ABSOLUTE = 1e-8; /* for unresolved rows, if the caller has set no bound */

ps_standard ps_make_standard(const ps_run *run, const ps_point *point, const double *start,
                             ps_size *first) {
    for (intptr_t i = 0; i < run->rows; i++)
        first[i] = ps_pack_size(point->f[i]);
    for (intptr_t i = 0; run->box.kind != PS_EQUATIONS && i < run->rows; i++)
        first[i] = ps_rests(run, point, i) ? 0 : first[i];
    const ps_settings *settings = run->settings;
    return (ps_standard){settings->tol, settings->relative_tol, settings->x_scale,
                         start,         point->residual,        point->norm,
                         first};
}

/* An LCP cannot fade or jump, so its exact zeros need no evidence. Returns whether one of them
 * could be a rounding error in an x that has run away. */
static bool open_rows(ps_case *c) {
    ps_run *run = c->run;
    bool linear = ps_has_exact_slopes(run), suspect = false;
    intptr_t open = run->rows;
    memset(c->state, PS_OPEN, (size_t)run->rows);
    for (intptr_t i = 0; (linear || run->box.kind != PS_EQUATIONS) && i < run->rows; i++) {
        bool rests = ps_rests(run, c->point, i);
        if (!rests && !(linear && c->point->f[i] == 0))
            continue;
        c->state[i] = PS_HOLDS, open--;
        double first = rests ? 0 : ps_unpack_size(c->standard->first[i]);
        suspect |= first > 0 && PS_HALF_BIT * ps_exact_terms(c, i) > PS_LOST * first;
    }
    c->open = ps_sum_over(run->ranks, (double)open);
    return suspect;
}

/* A start has nothing to fall from, so an answer passes again when it is given as one. */
static ps_tally clear_small_rows(ps_case *c) {
    const ps_standard *s = c->standard;
    bool moved = c->point->residual != s->first_residual || c->point->norm != s->first_norm;
    return ps_apply_rule(c, (ps_rule){ps_small_steps(s->relative),
                                      moved ? ps_most_if_small(s) : s->absolute, 1, PS_HOLDS,
                                      .must_fall = moved});
}

static ps_tally clear_rounded_rows(ps_case *c, ps_excuse *rounding) {
    double before = c->open;
    ps_tally t = ps_apply_rule(c, (ps_rule){rounding->steps, INFINITY, 1, PS_HOLDS, .near_bound = true, .with_offset = true});
    rounding->share = c->open < before ? ps_most(t.passed, LEAST_ROUNDING) : rounding->share;
    return t;
}

/* A multiple root has no slope, but the row rises from it. */
static ps_tally clear_exact_zeros(ps_case *c) {
    ps_steps steps = ps_zero_steps(c->standard->relative, ps_stated_precision(c->run->context));
    return ps_apply_rule(c, (ps_rule){steps, 0, 1, PS_HOLDS, PS_LEAST_RISE});
}

/* The steps of unresolved rows are shares of the largest unknown. That counts as at most 1, and at
 * most as the way that x has come, since an offset must not lengthen them. */
static ps_steps common_steps(const ps_case *c) {
    ps_run *run = c->run;
    double largest[3] = {0}; /* of the start, of x, and of the way between them */
    for (intptr_t j = 0; j < run->n; j++) {
        double start = ps_clip(c->standard->start[j], ps_lower(run, j), ps_upper(run, j));
        largest[0] = ps_most(fabs(start), largest[0]);
        largest[1] = ps_most(fabs(c->point->x[j]), largest[1]);
        largest[2] = ps_most(fabs(c->point->x[j] - start), largest[2]);
    }
    ps_pool(run->ranks, largest, 0, 3);
    double size = fmin(fmin(fmax(largest[0], largest[1]), largest[2]), 1);
    double precision = ps_precision(run);
    return (ps_steps){.length = fmin(64 * precision * largest[0], fmax(1e-10, 64 * precision)),
                      .of_start = fmax(c->standard->relative, 64 * precision),
                      .largest = size};
}

/* Unknowns below `doubt` could be wrong by any factor. That matters where their logarithms count,
 * or where they multiply something huge. */
static bool doubt_matters(const ps_case *c, double doubt) {
    ps_run *run = c->run;
    const ps_point *point = c->point;
    double *halved = ps_doubles(run, (double)run->n);
    bool any = false, matters = false;
    for (intptr_t j = 0; j < run->n; j++) {
        halved[j] = fabs(point->x[j]) <= doubt ? point->x[j] / 2 : point->x[j];
        any |= halved[j] != point->x[j];
    }
    if (ps_any(run->ranks, any)) {
        ps_probe_towards(c, halved, 1);
        matters = !(run->own[PS_NEAR_PROBE].residual <=
                    HARMLESS * fmax(c->standard->absolute, point->residual));
    }
    ps_free(run->context, halved);
    return matters;
}

/* False if rows were marked, but the point may be far from a solution. */
static bool mark_unresolved_rows(ps_case *c, ps_depth depth, ps_tally *t) {
    double most = isinf(c->standard->absolute) ? USUAL_ABSOLUTE : c->standard->absolute;
    ps_rule rule = {common_steps(c), most, 1, PS_IS_UNRESOLVED, PS_LEAST_RISE, .near_bound = true};
    *t = ps_apply_rule(c, rule);
    double doubt = 10 * t->passed * fmax(rule.steps.of_start * rule.steps.largest, rule.steps.length);
    rule.steps.of_start = MULTIPLE_ROOT, rule.least_rise = PS_MOST_RATIO, rule.near_bound = false;
    if (c->open > 0 && !ps_has_exact_slopes(c->run))
        *t = ps_apply_rule(c, rule);
    return t->nonzero > 0 || !doubt_matters(c, doubt) ||
           (depth == PS_FULL && ps_is_within(c, MULTIPLE_ROOT * rule.steps.largest));
}

static intptr_t largest_open_row(const ps_case *c) {
    const ps_run *run = c->run;
    intptr_t worst = -1;
    double largest = -1;
    for (intptr_t i = 0; i < run->rows; i++) {
        double left = fabs(ps_natural_residual(run->problem, c->point->x, c->point->f, i));
        if (c->state[i] != PS_HOLDS && left > largest)
            largest = left, worst = i;
    }
    return ps_first_place(run->ranks, largest == ps_max_over(run->ranks, largest) ? worst : -1);
}

static ps_finding refusal(const ps_case *c, double missed) {
    return (ps_finding){PS_UNMET, missed, c->thorough ? largest_open_row(c) : -1};
}

ps_finding ps_test(ps_run *run, const ps_standard *standard, const ps_point *point, ps_depth depth,
                   uint8_t *state) {
    ps_case c = {run, standard, point, depth > PS_QUICK, state};
    ps_excuse rounding = {ps_rounding_steps(ps_stated_precision(run->context))}, noise = {0};
    rounding.share = open_rows(&c) ? LEAST_ROUNDING : 0;
    ps_tally t = {c.open, c.open, c.open};

    /* Rounding comes first where it is needed, so that a hopeless point costs two evaluations. */
    bool large = point->residual > standard->absolute, smooth = false;
    if (large && depth == PS_QUICK)
        return refusal(&c, point->residual / standard->absolute);
    if (large) {
        t = clear_rounded_rows(&c, &rounding);
        smooth = t.sloped > 0;
        if (t.above > 0 && (ps_has_exact_slopes(run) ||
                            (t.sloped >= t.open && t.missed * 0x1p-47 > PS_FAR * PS_MOST_NOISE)))
            return refusal(&c, t.missed);
    }
    if (c.open > t.above || (!large && c.open > 0))
        t = clear_small_rows(&c);
    double missed = t.missed;
    if (t.nonzero > 0 && depth == PS_QUICK)
        return refusal(&c, missed);
    if (t.nonzero > 0 && !large) {
        t = clear_rounded_rows(&c, &rounding);
        smooth = t.sloped > 0;
    }
    if (c.open > 0)
        rounding.share = ps_most(rounding.share, LEAST_ROUNDING);
    if (c.open > t.nonzero)
        t = clear_exact_zeros(&c);
    if (c.open > 0 && !ps_has_exact_slopes(run))
        t = ps_excuse_noise(&c, smooth, &noise);
    if (t.above > 0)
        return refusal(&c, missed);

    ps_finding found = {t.nonzero > 0 ? PS_UNSETTLED : PS_MET, missed, -1, .unresolved = c.open};
    if (c.open > 0 && (!mark_unresolved_rows(&c, depth, &t) || t.nonzero > 0))
        return refusal(&c, missed);
    if (c.open > 0 && ps_has_faded(&c))
        return (ps_finding){PS_UNMET, missed, largest_open_row(&c), .faded = true};
    ps_course_of_x course = ps_check_runaway(&c, rounding, depth == PS_FULL);
    if (course == PS_STAYED)
        course = ps_check_runaway(&c, noise, depth == PS_FULL);
    found.grade = course == PS_STAYED ? found.grade : course == PS_RAN_AWAY ? PS_UNMET : PS_UNDECIDED;
    return found;
}
