/* PAND and PSANE: F(x) = 0 on a convex set, without derivatives.
 *
 * Source: Morini, Porcelli and Toint (2018), Algorithms 3.1 and 2.1, with the parameters of section
 * 6.2; PSANE is La Cruz's (2014). The direction is -B^-1 F, where B is a spectral multiple of I
 * (10) or Broyden's matrix (58). Complementarity problems enter as their natural residual, min(x,
 * G(x)) for an NCP, with NaN propagated.
 *
 * Departures, none of them under `published`:
 * - Spectral steps, and Broyden's at large sizes, are those of secant_steps.h. A trial is compared
 *   with the highest recent norm, and the opposite step is not tried for the sake of a decrease.
 * - The increase allowed is relative, so that it does not depend on n or on the units of F.
 * - PSANE takes no zero step, which is its breakdown, and its decrease term drops beta^2, which has
 *   units.
 * - Broyden's full matrix restarts from the spectral multiple of I, first after one step, not from
 *   I. At large sizes it takes over only if the limited memory stalls.
 * - After a failed search the direction is reset once before the method gives up.
 * Always: B is kept as its inverse, not as QR factors, which gives the same iterates.
 */
#include "methods/derivative_free/pand.h"

#include "kernels/inverse.h"
#include "kernels/vector.h"
#include "methods/derivative_free/secant_steps.h"
#include "methods/methods.h"
#include "search/approximate_norm.h"

static const ps_parameter ALPHA = {"alpha", PS_REAL, 1e-4, 1e-4, "(0, 1)"};
static const ps_parameter SIGMA = {"sigma", PS_REAL, 0.5, 0.5, "(0, 1)"};
static const ps_parameter ETA = {"eta", PS_SEQUENCE, 1, 1, "[0, inf)"};
static const ps_parameter BETA_0 = {"beta0", PS_REAL, 1, 1, "(0, inf)"};
static const ps_parameter BETA_MIN = {"beta_min", PS_REAL, 1e-30, 1e-30, "(0, inf)"};
static const ps_parameter BETA_MAX = {"beta_max", PS_REAL, 1e30, 1e30, "(0, inf)"};
static const ps_parameter RESTART = {"restart", PS_INTEGER, 30, 30, "[1, 1000000]"};

enum { MOST_REDUCTIONS = 40, MOST_IDLE_ITERATIONS = 50 }; /* the paper's F_lambda and F_i */

/* The default eta_0, relative. Spectral steps need their wild rises; Broyden's are spoilt by them.
 */
static const double SPECTRAL_RISE = 100, BROYDEN_RISE = 10;
static const double SLOW_DECAY = 0.999;

typedef struct {
    ps_norm_search search;
    double first_eta;
    int64_t first_iteration, idle_iterations;
} descent;

static descent start_descent(ps_run *run) {
    ps_norm_search search = {ps_number(run, &ALPHA), ps_number(run, &SIGMA), 0, MOST_REDUCTIONS};
    double norm = run->current.norm;
    return (descent){search, run->published ? 100 + norm * norm : BROYDEN_RISE, run->nit, 0};
}

static ps_norm_search next_search(ps_run *run, descent *state) {
    int64_t k = run->nit - state->first_iteration;
    state->search.eta = ps_term(run, &ETA, k, pow(0.99, (double)k) * state->first_eta);
    return state->search;
}

/* Advances; false at the paper's F_i, a long run of iterations without sufficient decrease. */
static bool descend(ps_run *run, descent *state, double length) {
    bool decreased = run->trial.norm <= (1 - state->search.alpha) * run->current.norm;
    state->idle_iterations = decreased ? 0 : state->idle_iterations + 1;
    ps_advance(run, length);
    return state->idle_iterations < MOST_IDLE_ITERATIONS;
}

/* (10) */
static double spectral_coefficient(ps_run *run, ps_secant secant, double last) {
    double beta = secant.step_squares / secant.step_dot_change;
    double least = ps_number(run, &BETA_MIN), most = ps_number(run, &BETA_MAX);
    if (isnan(beta) || (isinf(beta) && !run->published))
        return last;
    return fabs(beta) < least ? least : fabs(beta) > most ? most : beta;
}

static ps_reason iterate_published_spectral(ps_run *run, bool psane) {
    descent state = start_descent(run);
    double beta = ps_number(run, &BETA_0);
    while (ps_running(run)) {
        ps_norm_search search = next_search(run, &state);
        ps_accepted step =
            psane ? ps_psane_search(run, search, beta)
                  : ps_pand_search(run, search, (ps_step){.length = -beta, .with_secant = true});
        if (step.length == 0)
            return PS_SEARCH_FAILED;
        if (step.secant.step_squares == 0 && !ps_is_accurate(run, &run->trial))
            return PS_STEP_CANCELLED;
        beta = spectral_coefficient(run, step.secant, beta);
        if (!descend(run, &state, step.length))
            break;
    }
    return ps_outcome(run);
}

typedef enum { SPECTRAL, PSANE, LIMITED_BROYDEN, YIELDING_BROYDEN } variant;

static ps_reason iterate_secant_steps(ps_run *run, variant kind) {
    ps_system system = ps_natural_system(run);
    bool updates = kind >= LIMITED_BROYDEN;
    double first_beta = ps_number(run, &BETA_0);
    ps_stepper steps = ps_start_stepper(run, &system, updates ? PS_MOST_PAIRS : 0, first_beta);
    steps.least_beta = ps_number(run, &BETA_MIN);
    steps.most_beta = ps_number(run, &BETA_MAX);
    steps.yields = kind == YIELDING_BROYDEN;
    steps.along_chord = kind == PSANE;
    double rise = updates ? BROYDEN_RISE : SPECTRAL_RISE;
    while (ps_running(run)) {
        if (updates && ps_needs_more_memory(&steps))
            return PS_STOPPED_FALLING;
        double eta = ps_term(run, &ETA, steps.k, rise * pow(SLOW_DECAY, (double)steps.k));
        ps_step_test test = {(1 + eta) * ps_highest_merit(&steps),
                             ps_number(run, &ALPHA) * run->current.norm, ps_number(run, &SIGMA)};
        if (ps_take_secant_step(run, &steps, test))
            continue;
        if (steps.contracts)
            return PS_CONTRACTS;
        if (steps.beta == first_beta)
            return PS_SEARCH_FAILED;
        steps.beta = first_beta;
    }
    return ps_outcome(run);
}

static ps_reason iterate_pand_sr(ps_run *run) {
    return run->published ? iterate_published_spectral(run, false)
                          : iterate_secant_steps(run, SPECTRAL);
}

static ps_reason iterate_psane(ps_run *run) {
    return run->published ? iterate_published_spectral(run, true)
                          : iterate_secant_steps(run, PSANE);
}

static ps_reason iterate_limited_broyden(ps_run *run) {
    return iterate_secant_steps(run, LIMITED_BROYDEN);
}

static ps_reason iterate_yielding_broyden(ps_run *run) {
    return iterate_secant_steps(run, YIELDING_BROYDEN);
}

/* The system's value at a point: F itself, or the natural residual written to `scratch`. */
static const double *system_value(ps_run *run, ps_point *point, double *scratch) {
    if (!scratch)
        return point->f;
    ps_measure(run, point, scratch);
    return scratch;
}

static ps_reason iterate_full_broyden(ps_run *run) {
    intptr_t n = run->n, period = (intptr_t)ps_number(run, &RESTART);
    if (run->ranks && period > PS_MOST_FACTORS) /* no matrix can take their place */
        period = PS_MOST_FACTORS;
    intptr_t most_factors = run->ranks ? period : ps_factors_for(n, period);
    double *workspace = ps_doubles(run, ps_inverse_doubles(n, most_factors));
    ps_inverse inverse = ps_make_inverse(n, most_factors, workspace);
    inverse.context = run->context;
    double *direction = ps_doubles(run, (double)n), *s = ps_doubles(run, (double)n);
    double *scratch = run->box.kind == PS_EQUATIONS ? NULL : ps_doubles(run, (double)n);
    descent state = start_descent(run);
    double beta = ps_number(run, &BETA_0);
    bool fresh = true;
    while (ps_running(run)) {
        if (fresh) {
            ps_inverse_reset(&inverse, beta, NULL);
            ps_inverse_direction(run->team, &inverse, system_value(run, &run->current, scratch),
                                 direction);
        }
        ps_accepted step = ps_pand_search(run, next_search(run, &state),
                                          (ps_step){direction, 1, .with_secant = !run->published});
        if (step.length == 0 && (run->published || fresh))
            return PS_SEARCH_FAILED;
        int64_t steps = run->nit + 1 - state.first_iteration;
        fresh = step.length == 0 || step.blocked || steps % period == 0;
        if (!run->published) {
            beta = step.length > 0 ? spectral_coefficient(run, step.secant, beta)
                                   : ps_number(run, &BETA_0);
            fresh |= steps == 1;
        }
        if (!fresh && !ps_is_accurate(run, &run->trial)) {
            ps_combine(run->team, n, s, 1, run->trial.x, -1, run->current.x);
            fresh =
                !ps_inverse_update(run->team, &inverse, s, system_value(run, &run->trial, scratch),
                                   PS_NEARLY_SINGULAR, direction);
        }
        if (step.length > 0 && !descend(run, &state, step.length))
            break;
    }
    return ps_outcome(run);
}

static ps_reason iterate_pand_br(ps_run *run) {
    if (run->total_n > PS_LARGEST_FULL_MEMORY && !run->published && !run->problem->project &&
        !ps_given(run, &RESTART)) {
        ps_mark mark = ps_mark_memory(run->context);
        if (iterate_limited_broyden(run) == PS_ACCURATE)
            return PS_ACCURATE;
        ps_release(run->context, mark);
        ps_return_to_best(run);
    }
    return iterate_full_broyden(run);
}

static const ps_parameter *const SPECTRAL_PARAMETERS[] = {
    &PS_PUBLISHED, &ALPHA, &SIGMA, &ETA, &BETA_0, &BETA_MIN, &BETA_MAX, NULL};
static const ps_parameter *const BROYDEN_PARAMETERS[] = {
    &PS_PUBLISHED, &ALPHA, &SIGMA, &ETA, &BETA_0, &BETA_MIN, &BETA_MAX, &RESTART, NULL};

#define PAND_METHOD(method_name, function, its_parameters)                                         \
    {.name = method_name,                                                                          \
     .classes = PS_CLASS_EQUATIONS | PS_CLASS_BOUNDED | PS_CLASS_CONVEX | PS_CLASS_NCP |           \
                PS_CLASS_MCP | PS_CLASS_LCP | PS_CLASS_MIXED_LCP,                                  \
     .iterate = function,                                                                          \
     .parameters = its_parameters,                                                                 \
     .patience = {100000, 3000, 0.9},                                                              \
     .published_patience = {.iterations = 100000}}

const ps_method PS_PAND_SR = PAND_METHOD("pand-sr", iterate_pand_sr, SPECTRAL_PARAMETERS);
const ps_method PS_PAND_BR = PAND_METHOD("pand-br", iterate_pand_br, BROYDEN_PARAMETERS);
const ps_method PS_PSANE = PAND_METHOD("psane", iterate_psane, SPECTRAL_PARAMETERS);

enum { ON_BOXES = PS_CLASS_EQUATIONS | PS_CLASS_BOUNDED | PS_CLASS_NCP | PS_CLASS_MCP };
const ps_method PS_PAND_BR_LIMITED = {
    .name = "pand-br", .classes = ON_BOXES, .iterate = iterate_limited_broyden};
const ps_method PS_PAND_BR_YIELDING = {
    .name = "pand-br", .classes = ON_BOXES, .iterate = iterate_yielding_broyden};
