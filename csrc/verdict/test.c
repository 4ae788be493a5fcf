/* Each row must hold in one of four ways, which are tried in turn on the rows still open: as small,
 * by rounding, as an exact zero, or as unresolved. */
#include "verdict/test.h"

#include "core/verifier.h"
#include "verdict/correction.h"
#include "verdict/noise.h"
#include "verdict/plateau.h"
#include "verdict/runaway.h"

/* An unresolved row is within reach of this share of the largest unknown. */
static const double COMMON_STEP = 1e-5;
/* What halving the unknowns that such rows leave in doubt may do to a row, in `absolute`s. */
static const double HARMLESS = 100;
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

static ps_tally clear_rounded_rows(ps_case *c, double *errors) {
    ps_steps steps = ps_rounding_steps(ps_stated_precision(c->run->context));
    double before = c->open;
    ps_tally t = ps_apply_rule(c, (ps_rule){steps, INFINITY, 1, PS_HOLDS, .with_offset = true});
    double step = ps_most(steps.share, steps.least_share);
    *errors = c->open < before ? ps_most(t.passed * step, PS_HALF_BIT) : *errors;
    return t;
}

/* A multiple root has no slope, but the row rises from it. */
static ps_tally clear_exact_zeros(ps_case *c, double *errors) {
    *errors = ps_most(*errors, PS_HALF_BIT);
    ps_steps steps = ps_zero_steps(c->standard->relative, ps_stated_precision(c->run->context));
    return ps_apply_rule(c, (ps_rule){steps, 0, 1, PS_HOLDS, .curved = true});
}

/* From the largest unknown, but at most from 1 and from the way that x has come, since an offset
 * must not lengthen it. */
static double common_step(const ps_case *c) {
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
    return fmax(COMMON_STEP * size, 128 * ps_precision(run) * largest[0]);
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
    double step = common_step(c);
    double most = isinf(c->standard->absolute) ? USUAL_ABSOLUTE : c->standard->absolute;
    ps_steps steps = {.length = step};
    *t = ps_apply_rule(c, (ps_rule){steps, most, 1, PS_IS_UNRESOLVED, true});
    return t->nonzero > 0 || !doubt_matters(c, 10 * t->passed * step) ||
           (depth == PS_FULL && ps_is_within(c, 10 * step));
}

static ps_grade grade_runaway(const ps_case *c, ps_depth depth, double errors) {
    double *terms = ps_measure_terms(c, ps_terms_step(c->run));
    ps_grade grade = !ps_may_have_run_away(c, terms, errors) ? PS_MET
                     : depth < PS_FULL                       ? PS_UNDECIDED
                     : ps_is_regular(c, terms, errors)       ? PS_MET
                                                             : PS_UNMET;
    ps_free(c->run->context, terms);
    return grade;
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
    /* The largest that is excused, relative to the terms of its row. */
    double errors = open_rows(&c) ? PS_HALF_BIT : 0;
    ps_tally t = {c.open, c.open, c.open};

    /* Rounding comes first where it is needed, so that a hopeless point costs two evaluations. */
    bool large = point->residual > standard->absolute, smooth = false;
    if (large && depth == PS_QUICK)
        return refusal(&c, point->residual / standard->absolute);
    if (large) {
        t = clear_rounded_rows(&c, &errors);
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
        t = clear_rounded_rows(&c, &errors);
        smooth = t.sloped > 0;
    }
    if (c.open > t.nonzero)
        t = clear_exact_zeros(&c, &errors);
    if (c.open > 0 && !ps_has_exact_slopes(run)) {
        double before = t.nonzero;
        t = ps_excuse_noise(&c, smooth);
        errors = t.nonzero < before ? ps_most(t.passed * PS_MOST_NOISE, errors) : errors;
    }
    if (t.above > 0)
        return refusal(&c, missed);

    ps_finding found = {t.nonzero > 0 ? PS_UNSETTLED : PS_MET, missed, -1, .unresolved = c.open};
    if (c.open > 0 && (!mark_unresolved_rows(&c, depth, &t) || t.nonzero > 0))
        return refusal(&c, missed);
    if (c.open > 0 && ps_has_faded(&c))
        return (ps_finding){PS_UNMET, missed, largest_open_row(&c), .faded = true};
    ps_grade kept = errors > 0 ? grade_runaway(&c, depth, errors) : PS_MET;
    found.grade = kept == PS_MET ? found.grade : kept;
    return found;
}
