/* Broyden's method with a nonmonotone derivative-free search: B d = -H(z), then a rank-one update.
 *
 * Source: Tang, Zhou and Sun (2022), Algorithm N-BLM; with tau = 1, Li and Fukushima (2000). The
 * paper leaves theta_k open: it is 1, but for Powell's damping where B would be nearly singular.
 *
 * Departures, none of them under `published`:
 * - The search does not depend on n or on units (search/nonmonotone.h).
 * - Other problems become equations in ways that are regular at the solution
 *   (reformulations/square_system.c), and small or non-square inequalities go to
 *   broyden_inequalities.c.
 * - B_0 is a multiple of I, scaled by one probe along H, and not I. For a weighted LCP, whose rows
 *   do not pair with its unknowns, it is the Jacobian by differences.
 * - When the search fails or progress stops, B starts again: from differences if the system is
 *   small and on one rank, and else from a new multiple of I.
 * - A large system begins with the limited memory of secant_steps.h, under the test (2.3) with a
 *   slowly falling eta. All the updates are kept only if that stalls.
 * Always: B restarts when its factors fill the memory allowed, and trial points are projected onto
 * the bounds of equations.
 */
#include "methods/derivative_free/broyden.h"

#include <string.h>

#include "kernels/inverse.h"
#include "kernels/vector.h"
#include "linalg/dense.h"
#include "methods/derivative_free/secant_steps.h"
#include "methods/methods.h"
#include "reformulations/square_system.h"
#include "search/nonmonotone.h"

static const ps_parameter FIRST_MATRIX = {"B0", PS_SCALING, 1, 1, NULL};
static const ps_parameter MEMORY = {"memory", PS_INTEGER, 0, 0, "[1, 1000000]"};

enum { LARGEST_DIFFERENCED = 1000, SHORTEST_WINDOW = 10 };
static const double LIMITED_RISE = 0.4, SLOW_DECAY = 0.999; /* eta_k under limited memory */

typedef struct {
    ps_system *system;
    ps_inverse inverse;
    double *direction, *step;
    /* After differences, B_0 is this LU. Broyden's iterates do not change when H is multiplied by a
     * matrix, so the inverse then works on B_0^-1 H from the identity. */
    double *lu, *solved;
    int *pivots;
    bool differenced;
} broyden;

static const double *value_of(ps_run *run, broyden *state, const ps_point *point) {
    if (!state->differenced)
        return point->f;
    intptr_t size = state->system->size;
    memcpy(state->solved, point->f, (size_t)size * sizeof(double));
    ps_dense_lu_solve(run->context, size, state->lu, state->pivots, true, state->solved);
    return state->solved;
}

static void find_direction(ps_run *run, broyden *state, const ps_point *point) {
    ps_inverse_direction(run->team, &state->inverse, value_of(run, state, point), state->direction);
}

static void form_step(ps_run *run, broyden *state) {
    const ps_system *system = state->system;
    ps_combine(run->team, system->size, state->step, 1, system->trial->x, -1, system->current->x);
}

/* B = (|y| / |s|) I, signed as s'y, from the current point and the trial. */
static bool scale_by_secant(ps_run *run, broyden *state) {
    const ps_system *system = state->system;
    intptr_t size = system->size;
    double *s = state->step, *y = state->direction;
    form_step(run, state);
    ps_combine(run->team, size, y, 1, system->trial->f, -1, system->current->f);
    double scale = ps_norm(run->team, size, s) / ps_norm(run->team, size, y);
    bool usable = scale > 0 && isfinite(scale);
    scale = ps_dot(run->team, size, s, y) < 0 ? -scale : scale;
    ps_inverse_reset(&state->inverse, usable ? scale : 1, NULL);
    state->differenced = false;
    return usable;
}

static void start_by_probe(ps_run *run, broyden *state) {
    ps_system *system = state->system;
    const ps_point *point = system->current;
    double extent = fmax(ps_norm(run->team, system->size, point->x), sqrt((double)run->total_n));
    for (int sign = -1; sign <= 1; sign += 2) {
        ps_try_system(run, system, point->f, sign * PS_PROBE * extent / point->merit);
        if (!isnan(system->trial->merit) && scale_by_secant(run, state))
            return;
    }
    ps_inverse_reset(&state->inverse, 1, NULL);
    state->differenced = false;
}

static bool difference_column(ps_run *run, broyden *state, intptr_t j) {
    ps_system *system = state->system;
    const ps_point *point = system->current, *trial = system->trial;
    for (int sign = 1; sign >= -1; sign -= 2) {
        ps_try_system(run, system, state->step, sign * PS_PROBE * fmax(1, fabs(point->x[j])));
        double moved = trial->x[j] - point->x[j];
        if (isnan(trial->merit) || moved == 0)
            continue;
        for (intptr_t i = 0; i < system->size; i++)
            state->lu[j * system->size + i] = (trial->f[i] - point->f[i]) / moved;
        return true;
    }
    return false;
}

static bool start_by_differences(ps_run *run, broyden *state) {
    intptr_t size = state->system->size;
    if (size > LARGEST_DIFFERENCED || run->problem->project || run->ranks)
        return false;
    if (!state->lu) {
        state->lu = ps_doubles(run, (double)size * (double)size);
        state->solved = ps_doubles(run, (double)size);
        state->pivots = ps_allocate(run->context, (double)size, sizeof(int));
    }
    run->note = "B from differences";
    memset(state->step, 0, (size_t)size * sizeof(double));
    for (intptr_t j = 0; j < size; j++) {
        state->step[j] = 1;
        if (!difference_column(run, state, j))
            return false;
        state->step[j] = 0;
    }
    ps_inverse_reset(&state->inverse, 1, NULL);
    return state->differenced = ps_dense_lu(run->context, size, state->lu, state->pivots);
}

static void start_as_given(ps_run *run, broyden *state) {
    const ps_option *given = ps_given(run, &FIRST_MATRIX);
    if (given && given->count > state->system->size)
        ps_inverse_assign(&state->inverse, given->values);
    else
        ps_inverse_reset(&state->inverse, ps_number(run, &FIRST_MATRIX),
                         given ? given->values : NULL);
}

static void start(ps_run *run, broyden *state, bool again) {
    bool weighted = run->problem_class == PS_CLASS_WEIGHTED_LCP;
    if (run->published || (!again && ps_given(run, &FIRST_MATRIX)))
        start_as_given(run, state);
    else if (!((again || weighted) && start_by_differences(run, state)))
        start_by_probe(run, state);
    find_direction(run, state, state->system->current);
}

/* Step 7, and the next direction. */
static void update(ps_run *run, broyden *state) {
    const ps_point *trial = state->system->trial;
    if (!ps_inverse_is_full(&state->inverse)) {
        form_step(run, state);
        if (ps_inverse_update(run->team, &state->inverse, state->step, value_of(run, state, trial),
                              PS_NEARLY_SINGULAR, state->direction))
            return;
    }
    if (run->published)
        start_as_given(run, state);
    else
        scale_by_secant(run, state);
    find_direction(run, state, trial);
}

static ps_probe probe(ps_run *run, void *data, double lambda) {
    broyden *state = data;
    double squares = ps_try_system(run, state->system, state->direction, lambda);
    return (ps_probe){state->system->trial->merit, squares, ps_system_solves(run, state->system)};
}

static ps_reason find_misuse(const ps_run *run) {
    const ps_option *first = ps_given(run, &FIRST_MATRIX);
    bool complementarity = run->box.kind == PS_COMPLEMENTARITY;
    if (run->published && run->rows != run->n)
        return PS_NEEDS_SQUARE_INEQUALITIES;
    if (run->published && (run->problem_class & (PS_CLASS_MCP | PS_CLASS_MIXED_LCP)))
        return PS_NEEDS_STANDARD_BOUNDS;
    if (first && (run->rows != run->n || (first->values && run->published && complementarity)))
        return PS_WRONG_FIRST_MATRIX;
    return PS_ACCURATE;
}

static bool solve_with_limited_memory(ps_run *run) {
    ps_mark mark = ps_mark_memory(run->context);
    ps_system *system = ps_make_system(run);
    ps_stepper steps = ps_start_stepper(run, system, PS_MOST_PAIRS, 1);
    ps_nonmonotone search = ps_start_nonmonotone(run, system->current->merit);
    search.unit = 0; /* these steps need their rises to the end */
    while (ps_running(run) && !ps_needs_more_memory(&steps)) {
        double eta = LIMITED_RISE * pow(SLOW_DECAY, (double)search.k);
        double allowed = (1 + ps_term(run, &PS_ETA, search.k, eta)) * search.phi;
        ps_step_test test = {allowed, search.sigma * system->current->merit, sqrt(search.delta)};
        if (!ps_take_secant_step(run, &steps, test))
            break;
        ps_lower_reference(&search, allowed, system->current->merit);
    }
    ps_release(run->context, mark);
    if (ps_is_accurate(run, &run->current))
        return true;
    ps_return_to_best(run);
    return false;
}

static ps_reason iterate(ps_run *run) {
    ps_reason misuse = find_misuse(run);
    if (misuse != PS_ACCURATE)
        return misuse;
    const ps_option *first = ps_given(run, &FIRST_MATRIX);
    if (run->box.kind == PS_INEQUALITIES && !run->published && !first &&
        (run->rows != run->n || run->n <= LARGEST_DIFFERENCED))
        return ps_broyden_inequalities(run);
    bool limited = run->total_n > PS_LARGEST_FULL_MEMORY && !run->published && !first &&
                   !ps_given(run, &MEMORY) && !run->problem->project &&
                   run->problem_class != PS_CLASS_WEIGHTED_LCP;
    if (limited && solve_with_limited_memory(run))
        return PS_ACCURATE;

    ps_system *system = ps_make_system(run);
    intptr_t size = system->size;
    intptr_t factors = first && first->count > size ? -1 : (intptr_t)ps_number(run, &MEMORY);
    if (run->ranks && factors == 0)
        factors = ps_most_factors(run->total_n);
    double *workspace = ps_doubles(run, ps_inverse_doubles(size, factors));
    broyden state = {system, ps_make_inverse(size, factors, workspace),
                     ps_doubles(run, (double)size), ps_doubles(run, (double)size)};
    state.inverse.context = run->context;
    ps_nonmonotone search = ps_start_nonmonotone(run, system->current->merit);
    /* Differences cost `size` evaluations, so about as many are spent before they are tried. */
    int64_t window = SHORTEST_WINDOW +
                     (run->total_n < LARGEST_DIFFERENCED ? run->total_n : LARGEST_DIFFERENCED) / 4;
    int64_t idle = 0;
    double halved = system->current->merit / 2;
    bool fresh = true;
    start(run, &state, false);
    for (int starts = 1; ps_running(run);) {
        double lambda = ps_nonmonotone_search(run, &search, system->current->merit, probe, &state);
        if (lambda == 0 && (run->published || (fresh && starts > 1)))
            return PS_SEARCH_FAILED;
        if (lambda > 0) {
            if (!ps_system_solves(run, system))
                update(run, &state);
            ps_advance_system(run, system, lambda);
            idle = system->current->merit <= halved ? 0 : idle + 1;
            halved = idle ? halved : system->current->merit / 2;
        }
        fresh = !run->published && (lambda == 0 || idle >= window) && ps_running(run);
        if (fresh) {
            start(run, &state, true);
            search = ps_start_nonmonotone(run, system->current->merit);
            idle = 0;
            starts++;
        }
    }
    return ps_outcome(run);
}

static const ps_parameter *const PARAMETERS[] = {
    &PS_PUBLISHED, &PS_TAU,       &PS_GAMMA, &PS_RHO,           &PS_DELTA, &PS_SIGMA,
    &PS_ETA,       &FIRST_MATRIX, &MEMORY,   &PS_NORM_EXPONENT, NULL};

const ps_method PS_BROYDEN = {.name = "broyden",
                              .classes = PS_CLASS_ANY & ~PS_CLASS_VI,
                              .iterate = iterate,
                              .parameters = PARAMETERS,
                              .patience = {10000, 1000, 0.9},
                              .published_patience = {.iterations = 2000}};
