/* Each row must hold in one of four ways, which are tried in turn on the rows still open: as small,
 * by rounding, as an exact zero, or as unresolved. */
#include "verdict/test.h"

#include "core/verifier.h"
#include "verdict/correction.h"
#include "verdict/noise.h"
#include "verdict/plateau.h"
#include "verdict/runaway.h"

enum { FEW_ROWS = 256 }; /* which need no memory of their own */

/* A multiple root, where a row rises faster than a line, may be this share of the largest unknown
 * away. Rounding hides a triple root from 1e-5 on. */
static const double MULTIPLE_ROOT = 1e-4;
/* What halving the unknowns that such rows leave in doubt may do to a row, in `absolute`s. */
static const double HARMLESS = 100;
static const double LEAST_ROUNDING = 1.0 / 64; /* of the steps of rounding: half a bit */
static const double FAR_ROUNDING = 1.0 / 8;    /* after a long way */
static const double OWN_FALL = 1e-4;
static const double USUAL_ABSOLUTE = 1e-8; /* for unresolved rows, if the caller has set no bound */

ps_standard ps_make_standard(const ps_run *run, const ps_point *point, const double *start,
                             ps_size *first) {
    for (intptr_t i = 0; i < run->rows; i++)
        first[i] = ps_pack_size(fabs(point->f[i]));
    for (intptr_t i = 0; run->box.kind != PS_EQUATIONS && i < run->rows; i++)
        first[i] = ps_rests(run, point, i) ? 0 : first[i];
    const ps_settings *settings = run->settings;
    return (ps_standard){settings->tol, settings->relative_tol, settings->x_scale,
                         start,         point->residual,        first};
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
        suspect |= first > 0 && PS_HALF_BIT * ps_exact_terms(c, i) > ps_harmless_errors(c, first);
    }
    c->open = ps_sum_over(run->ranks, (double)open);
    return suspect;
}

static double left_of(const ps_case *c, intptr_t i) {
    return fabs(ps_natural_residual(c->run->problem, c->point->x, c->point->f, i));
}

static double start_of(const ps_case *c, intptr_t j) {
    return ps_start_of(c->run, c->standard->start, j);
}

static bool has_come_far(const ps_case *c) {
    bool far = false;
    for (intptr_t j = 0; j < c->run->n; j++) {
        double start = start_of(c, j), size = start == 0 ? 1 : ps_least(fabs(start), 1);
        far |= fabs(c->point->x[j] - start) > PS_LONG_WAY * size;
    }
    return ps_any(c->run->ranks, far);
}

/* A start has nothing to fall from, so an answer passes again when it is given as one. */
static ps_tally clear_small_rows(ps_case *c) {
    const ps_standard *s = c->standard;
    double most = c->moved ? ps_most_if_small(s) : s->absolute;
    return ps_apply_rule(
        c, (ps_rule){ps_small_steps(s->relative), most, 1, PS_HOLDS, .fall = c->moved * PS_FALL});
}

static ps_tally clear_rounded_rows(ps_case *c, ps_excuse *rounding) {
    double before = c->open;
    ps_rule rule = {rounding->steps, INFINITY,           1,
                    PS_HOLDS,        .near_bound = true, .with_offset = true};
    if (rounding->steps.share > 0)
        rule.fall = PS_FALL_IF_COARSE, rule.most = rule.fall * c->standard->first_residual;
    ps_tally t = ps_apply_rule(c, rule);
    rounding->share = c->open < before ? ps_most(t.passed, LEAST_ROUNDING) : rounding->share;
    return t;
}

/* A multiple root has no slope, but the row rises from it. */
static ps_tally clear_exact_zeros(ps_case *c) {
    ps_steps steps = ps_zero_steps(c->standard->relative, ps_stated_precision(c->run->context));
    return ps_apply_rule(c, (ps_rule){steps, 0, 1, PS_HOLDS, PS_LEAST_RISE});
}

/* The steps of unresolved rows are shares of the largest unknown. That counts as at most 1, and at
 * most as the way that x has come, since an offset must not lengthen them. Unless the residual has
 * fallen, only the rounding of the start's largest unknown is left. */
static ps_steps common_steps(const ps_case *c) {
    ps_run *run = c->run;
    double largest[4] = {0}; /* of the start, x, the way between them, and the open rows */
    for (intptr_t i = 0; i < run->rows; i++)
        if (c->state[i] != PS_HOLDS)
            largest[3] = ps_most(left_of(c, i), largest[3]);
    for (intptr_t j = 0; j < run->n; j++) {
        double start = start_of(c, j);
        largest[0] = ps_most(fabs(start), largest[0]);
        largest[1] = ps_most(fabs(c->point->x[j]), largest[1]);
        largest[2] = ps_most(fabs(c->point->x[j] - start), largest[2]);
    }
    ps_pool(run->ranks, largest, 0, 4);
    double size = fmin(fmax(largest[0], largest[1]), 1);
    if (c->moved)
        size = largest[3] <= ps_most_if_small(c->standard) ? fmin(size, largest[2]) : 0;
    double precision = ps_precision(run);
    return (ps_steps){.length = fmin(64 * precision * largest[0], fmax(1e-10, 64 * precision)),
                      .of_start = fmax(c->standard->relative, 64 * precision),
                      .largest = size};
}

/* An unknown that is within some steps of 0, or of its bound, could be wrong by any factor. That
 * matters where its logarithm counts, or where it multiplies something huge. Halving it shows. */
static bool doubt_matters(const ps_case *c, ps_steps steps, double multiple) {
    ps_run *run = c->run;
    const double *x = c->point->x, *scale = c->standard->x_scale;
    double *other = ps_doubles(run, (double)run->n);
    bool any = false;
    for (intptr_t j = 0; j < run->n; j++) {
        double doubt = multiple * ps_step_of(&steps, x[j], start_of(c, j), scale ? scale[j] : 0);
        double gap = ps_gap_to_bound(run, c->point, j);
        other[j] = gap <= doubt          ? x[j] - copysign(gap, c->point->f[j])
                   : fabs(x[j]) <= doubt ? x[j] / 2
                                         : x[j];
        any |= other[j] != x[j];
    }
    if ((any = ps_any(run->ranks, any)))
        ps_probe_between(c, other, 0);
    ps_free(run->context, other);
    return any && !(run->own[PS_PROBED].residual <=
                    HARMLESS * fmax(c->standard->absolute, c->point->residual));
}

/* No probe moves it, so it stands for the terms of rows that only fixed unknowns enter. */
static double largest_fixed(const ps_case *c) {
    double largest = 0;
    for (intptr_t j = 0; j < c->run->n; j++)
        largest = ps_is_fixed(c->run, j) ? fmax(largest, fabs(c->point->x[j])) : largest;
    return ps_max_over(c->run->ranks, largest);
}

/* Returns whether the unknowns that these rows leave in doubt matter. */
static bool mark_unresolved_rows(ps_case *c, ps_tally *t) {
    double most = isinf(c->standard->absolute) ? USUAL_ABSOLUTE : c->standard->absolute;
    ps_rule rule = {common_steps(c), most, 1, PS_IS_UNRESOLVED, PS_LEAST_RISE, .near_bound = true};
    ps_rule multiple_root = {rule.steps, most, 1, PS_IS_UNRESOLVED, PS_MOST_RATIO};
    multiple_root.steps.of_start = MULTIPLE_ROOT;
    rule.least_reach = 64 * ps_precision(c->run) * largest_fixed(c);
    *t = ps_apply_rule(c, rule);
    double used = t->passed;
    if (c->open > 0 && !ps_has_exact_slopes(c->run))
        *t = ps_apply_rule(c, multiple_root);
    return t->nonzero == 0 && doubt_matters(c, rule.steps, 10 * used);
}

/* Two doubts are too many: a residual above `absolute`, and an unresolved row that hardly fell. */
static bool has_stuck_row(const ps_case *c) {
    bool stuck = false;
    for (intptr_t i = 0; i < c->run->rows; i++) {
        double first = ps_unpack_size(c->standard->first[i]);
        stuck |= c->state[i] != PS_HOLDS && first > PS_NOTHING * c->standard->first_residual &&
                 left_of(c, i) > OWN_FALL * first;
    }
    return ps_any(c->run->ranks, stuck);
}

static intptr_t largest_open_row(const ps_case *c) {
    const ps_run *run = c->run;
    intptr_t worst = -1;
    double largest = -1;
    for (intptr_t i = 0; i < run->rows; i++) {
        double left = left_of(c, i);
        if (c->state[i] != PS_HOLDS && left > largest)
            largest = left, worst = i;
    }
    return ps_first_place(run->ranks, largest == ps_max_over(run->ranks, largest) ? worst : -1);
}

static ps_finding refusal(const ps_case *c, ps_finding found) {
    found.worst = c->thorough ? largest_open_row(c) : -1;
    return found;
}

/* For a point whose rows all hold or are unresolved. */
static ps_grade grade_doubts(const ps_case *c, ps_depth depth, bool matters, ps_excuse *excuses) {
    if (c->standard->x_scale && !matters)
        matters = doubt_matters(c, ps_small_steps(c->standard->relative), 1);
    if (matters && (depth < PS_FULL || !ps_is_within(c, MULTIPLE_ROOT * common_steps(c).largest)))
        return PS_UNMET;
    /* Far out, the rounding of x counts even in an F with fewer digits. */
    ps_excuse of_x = {ps_rounding_steps(0), excuses[0].steps.share > 0 ? excuses[0].share : 0};
    ps_course_of_x course = PS_STAYED;
    for (int k = 0; k < 3 && course == PS_STAYED; k++)
        course = ps_check_runaway(c, k < 2 ? excuses[k] : of_x, depth == PS_FULL);
    return course == PS_STAYED ? PS_MET : course == PS_RAN_AWAY ? PS_UNMET : PS_UNDECIDED;
}

static ps_finding grade_rows(ps_case *c, ps_depth depth, ps_excuse *excuses) {
    ps_excuse *rounding = &excuses[0], *noise = &excuses[1];
    ps_finding found = {PS_UNMET, INFINITY, -1};
    rounding->share = open_rows(c) ? LEAST_ROUNDING : 0;
    double asked = c->open;
    ps_tally t = {asked, asked};
    /* Rounding comes first where it is needed, so that a hopeless point costs two evaluations. */
    bool large = c->point->residual > c->standard->absolute;
    if (large)
        t = clear_rounded_rows(c, rounding);
    if (t.above > 0 && (ps_has_exact_slopes(c->run) || 2 * t.far_off > t.above))
        return refusal(c, found);
    if (c->open > t.above)
        t = clear_small_rows(c);
    found.missed = t.missed, found.open_share = c->open / asked;
    if (t.nonzero > 0 && !c->thorough)
        return refusal(c, found);
    if (t.nonzero > 0 && !large)
        t = clear_rounded_rows(c, rounding);
    if (c->open > 0) /* what holds in any of the ways below may do so far away */
        rounding->share = ps_most(rounding->share, LEAST_ROUNDING);
    if (c->open > t.nonzero)
        t = clear_exact_zeros(c);
    if (c->open > 0 && !ps_has_exact_slopes(c->run))
        t = ps_excuse_noise(c, noise);
    if (t.above > 0)
        return refusal(c, found);

    ps_grade best = t.nonzero > 0 ? PS_UNSETTLED : PS_MET;
    bool matters = c->open > 0 && mark_unresolved_rows(c, &t);
    found.faded = t.nonzero == 0 && c->open > 0 && ps_has_faded(c);
    if (t.nonzero > 0 || found.faded || (large && c->moved && has_stuck_row(c)))
        return refusal(c, found);
    if (has_come_far(c))
        rounding->share =
            ps_most(rounding->share, ps_has_exact_slopes(c->run) ? LEAST_ROUNDING : FAR_ROUNDING);
    ps_grade grade = grade_doubts(c, depth, matters, excuses);
    found.grade = grade == PS_MET ? best : grade;
    for (intptr_t i = 0; rounding->share > 0 && i < c->run->rows; i++)
        found.unresolved += c->state[i] != PS_HOLDS;
    found.unresolved = rounding->share > 0 ? ps_sum_over(c->run->ranks, found.unresolved) : 0;
    return found;
}

ps_finding ps_test(ps_run *run, const ps_standard *standard, const ps_point *point, ps_depth depth,
                   uint8_t *state) {
    if (point->residual > standard->absolute && depth == PS_QUICK)
        return (ps_finding){PS_UNMET, point->residual / standard->absolute, -1};
    ps_size few[FEW_ROWS];
    ps_case c = {run, standard, point, depth > PS_QUICK, state, few};
    if (run->rows > FEW_ROWS)
        c.far = ps_allocate(run->context, (double)run->rows, sizeof *c.far);
    c.moved = ps_has_left_start(run, standard->start, point->x);
    ps_excuse excuses[] = {{ps_rounding_steps(ps_stated_precision(run->context))}, {{0}}};
    ps_finding found = grade_rows(&c, depth, excuses);
    ps_free(run->context, excuses[1].noise);
    ps_free(run->context, c.far == few ? NULL : c.far);
    return found;
}
