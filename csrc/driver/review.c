#include "driver/review.h"

#include <float.h>

#include "core/method.h"
#include "core/verifier.h"
#include "driver/proposal.h"

/* After a refusal the accuracy is cut by what the worst row missed, within these limits. */
static const double MARGIN = 0.3, LARGEST_CUT = 1e-4;
/* Tuned: stagnation is worth a test after this fall of the residual, and a proposal after a row has
 * missed by this factor. Smaller values of either waste evaluations on the La Cruz collection. */
static const double SUSPECT_FALL = 1e-5, FAR_MISS = 100;
static const double MOST_ROWS = 0.9, LAST_BITS = 16, LAST_BITS_OF_LCP = 1e3, FEW_OF_MANY = 0.25;
/* Tuned: the try at unresolved rows gets this share of the work so far. A small problem gets more:
 * these many iterations and calls of F, divided by n. */
static const double TRY_SHARE = 0.2, TRY_ITERATIONS = 2e3, TRY_CALLS = 3e5, MOST_ITERATIONS = 60;

static void set_standard(ps_review *review, const ps_point *point, const double *start) {
    ps_run *run = review->run;
    ps_size *first = review->first_in_place;
    review->state = review->state_in_place;
    if (run->rows > PS_ROWS_IN_PLACE) {
        first = ps_backdate(ps_allocate(run->context, (double)run->rows, sizeof *first + 1),
                            run->birth);
        review->state = (uint8_t *)(first + run->rows);
    }
    review->standard = ps_make_standard(run, point, start, first);
}

static bool meets_tol(const ps_run *run, const ps_point *point) {
    const double *row_tol = run->settings->row_tol;
    if (!row_tol)
        return point->residual <= run->settings->tol;
    intptr_t i = 0;
    while (i < run->rows &&
           fabs(ps_natural_residual(run->problem, point->x, point->f, i)) <= row_tol[i])
        i++;
    return ps_all(run->ranks, i == run->rows);
}

static ps_finding test(ps_review *review, const ps_point *point, ps_depth depth) {
    if (ps_has_own_units(review->run->settings))
        return ps_test(review->run, &review->standard, point, depth, review->state);
    return (ps_finding){meets_tol(review->run, point) ? PS_MET : PS_UNMET, 1, -1};
}

static void list_unresolved(ps_review *review, double count) {
    ps_run *run = review->run;
    intptr_t *rows = NULL, own = 0;
    if (count > 0)
        rows = ps_backdate(ps_allocate(run->context, count, sizeof *rows), run->birth);
    for (intptr_t i = 0; rows && i < run->rows; i++)
        if (review->state[i] != PS_HOLDS)
            rows[own++] = i;
    ps_free(run->context, review->unresolved);
    review->unresolved = rows, review->unresolved_count = own, review->unresolved_rows = count;
}

static void make_answer(ps_review *review, ps_point *point) {
    ps_run *run = review->run;
    ps_swap_points(point, &run->current);
    run->current_is_best = review->solved = true;
    run->history[run->nit].residual = run->current.residual;
}

static void accept(ps_review *review, ps_point *point, ps_finding found) {
    list_unresolved(review, found.unresolved);
    make_answer(review, point);
}

void ps_allow_try(ps_review *review) {
    const ps_run *run = review->run;
    double n = (double)run->total_n, few = fmin(TRY_ITERATIONS / n, MOST_ITERATIONS);
    review->last_iteration = run->nit + (int64_t)fmax(TRY_SHARE * (double)run->nit, few);
    review->last_call = run->nfev + (int64_t)fmax(TRY_SHARE * (double)run->nfev, TRY_CALLS / n);
}

/* More steps are wasted on a tail that has mostly underflowed, and on rows of an LCP that asked
 * nothing but rounding errors at the start. */
static bool may_be_settled(const ps_review *review) {
    const ps_run *run = review->run;
    double least = run->problem->function ? -1 : PS_NOTHING * review->standard.first_residual;
    double counts[2] = {0}; /* of the rows that asked something, and those that are not 0 */
    for (intptr_t k = 0; k < review->unresolved_count; k++) {
        intptr_t i = review->unresolved[k];
        counts[0] += ps_unpack_size(review->standard.first[i]) > least;
        counts[1] += run->own[PS_FALLBACK].f[i] != 0;
    }
    ps_pool(run->ranks, counts, 2, 0);
    return counts[0] > 0 && counts[1] >= FEW_OF_MANY * review->unresolved_rows;
}

static void keep(ps_review *review, ps_point *point, ps_finding found) {
    ps_run *run = review->run;
    if (review->has_fallback && found.unresolved > review->unresolved_rows)
        return;
    ps_copy_point(run, &run->own[PS_FALLBACK], point);
    list_unresolved(review, found.unresolved);
    if (!review->has_fallback)
        ps_allow_try(review);
    review->has_fallback = true;
}

/* A proposal that leaves a larger residual has moved an unknown that was needed. */
static void propose(ps_review *review, const ps_point *point, ps_depth depth, ps_level last) {
    ps_run *run = review->run;
    ps_point *proposal = &run->own[PS_PROPOSAL];
    double most = fmax(review->standard.absolute, depth > PS_QUICK ? 2 * point->residual : 0);
    for (ps_level level = 0; level <= last; level++) {
        if (!ps_propose_zeros(run, &review->standard, point, level))
            continue;
        if (!(proposal->residual <= most) && last < PS_ALL_UNKNOWNS)
            return;
        ps_depth enough = proposal->residual == 0 ? depth : PS_QUICK;
        enough = proposal->residual > review->standard.absolute ? depth : enough;
        ps_finding found =
            proposal->residual <= most ? test(review, proposal, enough) : (ps_finding){0};
        if (found.grade == PS_MET) {
            accept(review, proposal, found);
            return;
        }
    }
}

/* Where the residual has fallen and yet hardly a row holds, all may be sinking to a multiple root.
 */
static ps_level widest_proposal(const ps_review *review, const ps_point *point, ps_finding found) {
    bool sinks =
        found.open_share >= MOST_ROWS && point->residual <= ps_most_if_small(&review->standard);
    return sinks ? PS_ALL_UNKNOWNS : PS_SUNK;
}

/* The probes take the memory of the points that nothing needs. */
static void make_room(ps_run *run, ps_depth depth) {
    if (run->current_is_best)
        ps_drop_point(run, &run->best);
    if (depth == PS_FULL)
        ps_drop_point(run, &run->trial);
}

static ps_finding look_at(ps_review *review, ps_point *point, ps_depth depth) {
    ps_run *run = review->run;
    bool own_units = ps_has_own_units(run->settings), small = point->residual <= review->loosest;
    if (own_units && run->n > PS_ROWS_IN_PLACE)
        make_room(run, depth);
    bool vanished = own_units && small && ps_has_vanished(run, &review->standard, point);
    if (vanished) /* which saves the probes at a root of 0 */
        propose(review, point, depth, PS_VANISHED);
    ps_finding found = review->solved ? (ps_finding){0} : test(review, point, depth);
    if (found.grade == PS_MET)
        accept(review, point, found);
    if (found.grade == PS_UNSETTLED)
        keep(review, point, found);
    if (!review->solved && !vanished && found.missed > FAR_MISS &&
        (small || found.grade == PS_UNSETTLED))
        propose(review, point, depth, widest_proposal(review, point, found));
    if (review->has_fallback && !may_be_settled(review))
        ps_fall_back(review);
    for (int slot = PS_PROBED; slot <= PS_PROPOSAL; slot++)
        ps_drop_point(run, &run->own[slot]);
    review->faded |= found.faded;
    if (!review->solved && point->residual <= review->accuracy) {
        double cut = ps_clip(MARGIN / found.missed, LARGEST_CUT, MARGIN);
        review->accuracy = point->residual > 0 ? cut * point->residual : -DBL_MIN;
    }
    return found;
}

bool ps_is_over(const ps_review *review) {
    const ps_run *run = review->run;
    return review->solved || (review->has_fallback && (run->nit >= review->last_iteration ||
                                                       run->nfev >= review->last_call));
}

void ps_review_point(ps_review *review, ps_depth depth) {
    ps_run *run = review->run;
    ps_finding found = look_at(review, &run->current, depth);
    /* An LCP's methods end with exact solves, so more of their steps would not mend a far miss. */
    bool exact = ps_has_exact_slopes(run) && review->watches;
    if (exact && depth == PS_QUICK && !review->solved && found.missed > FAR_MISS)
        found = look_at(review, &run->current, PS_LOCAL);
    bool ends =
        found.grade == PS_UNDECIDED || ps_is_over(review) || (exact && review->has_fallback);
    run->accuracy = ends ? INFINITY : review->accuracy;
}

/* Where one step reaches rounding, the next would cost a Jacobian for nothing. An LCP's test is
 * cheap, and so comes sooner. */
static bool may_be_rounding(const ps_review *review) {
    const ps_run *run = review->run;
    double bits = ps_has_exact_slopes(run) ? LAST_BITS_OF_LCP : LAST_BITS;
    return review->watches && run->current.residual > review->standard.absolute &&
           run->current.residual <= bits * ps_precision(run) * review->standard.first_residual;
}

/* Whether the residual has stopped halving, where rounding could be the cause. */
static bool stagnates(ps_review *review) {
    const ps_run *run = review->run;
    const ps_standard *standard = &review->standard;
    double residual = run->current.residual;
    if (residual < review->lowest / 2)
        review->lowest = residual, review->lowest_at = run->nit;
    if (may_be_rounding(review))
        return true;
    return review->watches && run->nit > review->lowest_at + run->nit / 10 &&
           residual <= 4 * review->lowest &&
           residual <= fmax(SUSPECT_FALL * standard->first_residual, standard->absolute);
}

static void after_iteration(void *data, double step) {
    ps_review *review = data;
    ps_run *run = review->run;
    const ps_point *point = &run->current;
    if (run->accuracy == INFINITY && run->nit > 0)
        return;
    if (!ps_has_own_units(run->settings)) {
        if (point->residual <= review->loosest)
            ps_review_point(review, PS_QUICK);
        return;
    }
    bool stuck = step != 0 && stagnates(review), waited = run->nit >= review->next_look;
    waited |= ps_has_exact_slopes(run) && may_be_rounding(review);
    double most = ps_most_if_small(&review->standard);
    bool due = point->residual <= (run->nit ? review->accuracy : review->loosest);
    /* A second refusal would only ask for more again, so it gets all the evidence. */
    bool again = review->accuracy < most && (due || (waited && point->residual <= most));
    if (ps_is_over(review) || (stuck && review->has_fallback)) {
        run->accuracy = INFINITY;
    } else if (due || (waited && (stuck || again))) {
        review->next_look = run->nit + 2 + run->nit / 4;
        ps_review_point(review, (stuck && waited) || again ? PS_LOCAL : PS_QUICK);
    }
}

void ps_open_review(ps_review *review, ps_run *run, const double *start) {
    const ps_settings *settings = run->settings;
    memset(review, 0, offsetof(ps_review, state_in_place));
    review->run = run, review->standard.start = start;
    review->accuracy = review->loosest = settings->tol;
    review->lowest = INFINITY, review->tested[0] = review->tested[1] = NAN;
    review->refusal.worst = -1;
    if (settings->row_tol) {
        double extremes[] = {0, -INFINITY};
        for (intptr_t i = 0; i < run->rows; i++) {
            extremes[0] = fmax(extremes[0], settings->row_tol[i]);
            extremes[1] = fmax(extremes[1], -settings->row_tol[i]);
        }
        ps_pool(run->ranks, extremes, 0, 2);
        review->loosest = extremes[0], review->accuracy = fmin(-extremes[1], DBL_MAX);
    } else if (ps_has_own_units(settings)) {
        set_standard(review, &run->current, start);
        review->accuracy = ps_most_if_small(&review->standard);
        review->watches = true;
    }
    run->accuracy = review->accuracy;
    /* One number needs no review, unless the method runs in other units. */
    run->accuracy_is_final = !settings->row_tol && !settings->relative_tol && !settings->x_scale;
    run->after_iteration = run->accuracy_is_final ? NULL : after_iteration;
    run->driver = review;
}

void ps_review_rung(ps_review *review) {
    ps_run *run = review->run;
    for (int k = 0; k < 2 && !review->solved; k++) {
        ps_point *point = k ? &run->best : &run->current;
        bool is_best = point == ps_best(run);
        if ((k && !is_best) || isnan(point->residual) || point->norm == review->tested[0] ||
            point->norm == review->tested[1])
            continue;
        review->tested[!is_best] = point->norm;
        if (run->accuracy_is_final && !ps_is_accurate(run, point))
            continue;
        ps_finding found = look_at(review, point, PS_FULL);
        review->refusal = is_best ? found : review->refusal;
    }
    run->accuracy = review->accuracy;
}

void ps_fall_back(ps_review *review) {
    if (review->has_fallback && !review->solved)
        make_answer(review, &review->run->own[PS_FALLBACK]);
}

bool ps_is_at_rounding(ps_review *review) {
    ps_run *run = review->run;
    ps_point *start = &run->own[PS_PROPOSAL];
    if (!review->state) {
        memcpy(ps_writable(run, start), review->standard.start, (size_t)run->n * sizeof *start->x);
        ps_evaluate(run, start);
        set_standard(review, start, review->standard.start);
        review->standard.absolute = review->loosest, review->standard.relative = PS_OWN_UNITS;
    }
    return ps_test(run, &review->standard, ps_best(run), PS_LOCAL, review->state).grade >=
           PS_UNSETTLED;
}
