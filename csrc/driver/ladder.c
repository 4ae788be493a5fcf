#include "driver/ladder.h"

#include "methods/fit/fit.h"
#include "methods/josephy/josephy.h"
#include "methods/staged_newton/stages.h"
#include "methods/workspace/lessons.h"

const ps_parameter PS_EFFORT = {"effort", PS_REAL, 1, 1, "[0, 1000000]"};

/* The budget, as docs/default-method.md states it. */
static const double ITERATIONS = 10000, CALLS = 50000, CALLS_FOR_EACH_UNKNOWN = 1500;
/* Newton's method stalls short of a minimum, where its Jacobian is singular. */
static const double DEEPER = 0.99, WIDEST_BASIN = 1.1;
static const double ROAMING_IN_ONE_DIMENSION = 8; /* iterations; tuned on x^2 + 1 */

static const double AT_SOLUTION = 1e-6; /* of the first norm; a stall elsewhere is often singular */
static const ps_rung FINISH = {.iteration = ps_iterate_newton, .patience = {200, 8, 0.7}};

void ps_open_ladder(ps_ladder *ladder, ps_review *review, ps_restated *restated,
                    const double *start) {
    ps_run *run = restated ? &restated->inner : review->run;
    memset(ladder, 0, offsetof(ps_ladder, minima));
    ladder->run = run, ladder->review = review, ladder->restated = restated, ladder->start = start;
    ladder->first_norm = run->current.norm, ladder->first_iteration = run->nit;
    ladder->effort = ps_number(run, &PS_EFFORT);
    ladder->known = PS_CONTRACTION | PS_RESUMED | PS_SEARCHED;
    ladder->reason = PS_UNCONFIRMED;
    double share = ladder->effort > 0 ? ladder->effort : 1; /* for the local rungs */
    ladder->last_iteration = (int64_t)(share * ITERATIONS);
    ladder->last_call =
        (int64_t)fmin(share * (CALLS + CALLS_FOR_EACH_UNKNOWN * (double)run->total_n), 1e18);
}

void ps_close_ladder(ps_ladder *ladder) {
    if (ladder->newton && ladder->newton->lessons)
        ps_memorise(ladder->newton, ladder->review->solved);
    ladder->newton = NULL;
    ladder->review->standard.factors = NULL;
}

void ps_move_to(ps_ladder *ladder, ps_start start) {
    ps_run *run = ladder->run;
    if (start == PS_FROM_BEST_IF_NEAR) {
        bool moved = run->nit > ladder->first_iteration;
        bool near = moved && ps_best(run)->norm <= PS_NEARLY_THERE * ladder->first_norm;
        ladder->traits = near ? ladder->traits | PS_RESUMED : ladder->traits & ~PS_RESUMED;
        start = near ? PS_FROM_BEST : moved ? PS_FROM_START : PS_HERE;
    }
    if (start == PS_FROM_BEST)
        ps_return_to_best(run);
    if (start == PS_FROM_START && ps_has_left_start(run, ladder->start, run->current.x))
        ps_restart(run, ladder->start);
}

/* The budget allows for the costliest iterations: three tries at each column or a Krylov solve,
 * and the searches. */
static int64_t iterations_left(const ps_ladder *ladder, const ps_rung *rung) {
    const ps_run *run = ladder->run;
    bool differences = rung->iteration || rung->method == &PS_NEWTON_KRYLOV_BRIEFLY;
    double most_calls = 150 + (differences ? 4 * (double)run->total_n : 0);
    return (int64_t)fmin((double)(ladder->last_iteration - run->nit),
                         (double)(ladder->last_call - run->nfev) / most_calls);
}

static bool is_descent(const ps_rung *rung) {
    return rung->iteration == ps_iterate_fit ||
           (rung->iteration == ps_iterate_newton && rung->style.stepping != PS_UNDAMPED);
}

static void note_minimum(ps_ladder *ladder, double norm) {
    int known = ladder->minimum_count < PS_MOST_MINIMA ? ladder->minimum_count : PS_MOST_MINIMA;
    for (int k = 0; k < known; k++)
        if (norm > DEEPER * ladder->minima[k] && norm < WIDEST_BASIN * ladder->minima[k]) {
            ladder->repeats++;
            return;
        }
    if (known && (ladder->reason == PS_STOPPED_FALLING || ladder->reason == PS_OUT_OF_ITERATIONS))
        return; /* it was cut short, and so is at no minimum */
    ladder->minima[ladder->minimum_count++ % PS_MOST_MINIMA] = norm;
    ladder->repeats = 0;
}

/* Descents that keep ending at one minimum need not reach its bottom again, unless they start
 * there. With very few unknowns restarts then search faster than the rungs that roam. */
static ps_patience patience_for(ps_ladder *ladder, const ps_rung *rung) {
    ps_run *run = ladder->run;
    ps_patience patience = rung->patience;
    if (rung->iterations)
        patience.iterations = (int64_t)fmin(1 + ladder->effort * rung->iterations(run), 1e18);
    if (ladder->repeats == 0 || rung->start == PS_FROM_BEST)
        return patience;
    double roaming =
        ROAMING_IN_ONE_DIMENSION * fmax(ladder->effort, 1) * pow((double)run->total_n, 3);
    if (is_descent(rung))
        run->dead_end = ps_best(run)->norm;
    else if (roaming < (double)patience.iterations)
        patience.iterations = (int64_t)roaming;
    return patience;
}

static ps_reason run_method(ps_ladder *ladder, const ps_rung *rung, ps_patience patience) {
    ps_run *run = ladder->run;
    if (rung->method)
        return ps_attempt(run, rung->method, patience);
    ps_newton *newton = ps_newton_of(ladder);
    run->method = rung->iteration == ps_iterate_josephy ? PS_JOSEPHY_NEWTON.name
                  : newton->krylov                      ? PS_NEWTON_KRYLOV.name
                                                        : PS_NEWTON.name;
    ps_reason reason = ps_iterate_within(newton, rung->iteration, rung->style, patience);
    if (reason == PS_ACCURATE || run->current.norm <= AT_SOLUTION * ladder->first_norm)
        ladder->review->singular |= ps_seems_singular(newton);
    newton->factored = false;
    return reason;
}

static void review_rung(ps_ladder *ladder) {
    ps_review *review = ladder->review;
    if (ladder->restated)
        ps_review_restated(ladder->restated);
    else
        review->standard.factors = ladder->newton ? ladder->newton->solver : NULL,
        ps_review_rung(review);
    if (ladder->reason == PS_LOST_IN_ROUNDING && !review->solved &&
        !ps_has_own_units(review->run->settings))
        ladder->rounding_stalls += ps_is_at_rounding(review);
}

static void run_rung(ps_ladder *ladder, const ps_rung *rung, bool unbudgeted) {
    ps_run *run = ladder->run;
    ps_patience patience = patience_for(ladder, rung);
    int64_t begun = run->nit, end = begun + patience.iterations;
    run->note = rung->note ? rung->note : run->note;
    do { /* since most iterations cost less than the budget allows for, it is handed out in parts */
        int64_t left = unbudgeted ? 0 : iterations_left(ladder, rung);
        if (!unbudgeted &&
            (patience.iterations = left < end - run->nit ? left : end - run->nit) <= 0)
            break;
        ladder->reason = run_method(ladder, rung, patience);
    } while (ladder->reason == PS_OUT_OF_ITERATIONS && !unbudgeted);
    run->dead_end = 0;
    if (is_descent(rung))
        note_minimum(ladder, run->current.norm);
    ladder->lacked_memory |= ladder->reason == PS_NO_MEMORY;
    ladder->traits |= (ladder->reason == PS_CONTRACTS ? PS_CONTRACTION : 0) |
                      (ladder->reason == PS_NO_ACTIVE_SET ? PS_SEARCHED : 0);
    if (ladder->reason != PS_REFUTED && ladder->reason != PS_CONTRACTS &&
        ladder->reason != PS_NOTHING_KEPT && !(ladder->reason == PS_NO_MEMORY && run->nit == begun))
        review_rung(ladder);
}

static bool goes_on(const ps_ladder *ladder, ps_rungs rungs) {
    const ps_run *run = ladder->run;
    if (ps_is_over(ladder->review) || ladder->reason == PS_REFUTED)
        return false;
    /* Where only rounding is left, some other point may still meet `tol` by luck. */
    int most_stalls = !run->problem->function ? 1 : run->total_n <= 100 ? 10 : 3;
    return !rungs.roam || (ladder->effort > 0 && !ladder->review->has_fallback &&
                           ladder->rounding_stalls < most_stalls &&
                           (rungs.unbudgeted || iterations_left(ladder, &FINISH) > 0));
}

void ps_climb(ps_ladder *ladder, ps_rungs rungs) {
    bool polishes = ladder->review->has_fallback;
    for (size_t k = 0; k < rungs.count && goes_on(ladder, rungs); k++) {
        const ps_rung *rung = &rungs.first[k];
        if (!ps_suits(ladder, rung))
            continue;
        ps_move_to(ladder, rung->start);
        if (rung->start != PS_FROM_RANDOM && (rung->method || rung->iteration))
            run_rung(ladder, rung, rungs.unbudgeted);
        if (rung->then_newton && !ps_is_over(ladder->review))
            run_rung(ladder, &FINISH, rungs.unbudgeted);
        ps_restarts restarts = {0};
        for (ps_rung varied; rung->start == PS_FROM_RANDOM && goes_on(ladder, rungs);) {
            if (varied = *rung, !ps_draw_restart(ladder, &restarts, &varied))
                break;
            run_rung(ladder, &varied, rungs.unbudgeted);
            ladder->from_restart = ladder->review->solved || ladder->review->has_fallback;
        }
        if (ladder->review->has_fallback && !polishes) /* the rung that found it has had its try */
            return;
    }
}
