/* Block principal pivoting (Judice and Pires 1994), also known as the primal-dual active-set
 * method.
 *
 * A step solves F = 0 on the free variables with the others at their bounds. Free variables that
 * then lie outside the box go to the bound, and bound ones whose F has the wrong sign are freed.
 * Where such exchanges go in circles, only the last violator is exchanged until there are fewer
 * violators than ever (Murty 1974), which ends for every P-matrix.
 *
 * The first guess comes from a tableau if M is small, from projected elimination if it is
 * tridiagonal, and otherwise from relaxation. Each of these often ends at the solution.
 */
#include <string.h>

#include "kernels/vector.h"
#include "linalg/tridiagonal.h"
#include "methods/lcp/active_set/free_block.h"
#include "methods/lcp/farkas.h"
#include "methods/lcp/lcp.h"

enum {
    MOST_SETBACKS = 6,     /* block steps without fewer violators that undo earlier exchanges */
    HONEST_EXCHANGES = 2,  /* of one variable; an M-matrix needs no more */
    MOST_HASTY_STEPS = 30, /* then an interior path is the cheaper way */
    MOST_INEXACT_STEPS = 2000,
    MOST_REFINEMENTS = 4,
    SINGLE_PIVOTS_AT_LEAST = 2000
};
static const double ROUGH = 1e-2, FINEST = 1e-10; /* accuracies of a Krylov solve */

typedef struct {
    ps_run *run;
    ps_free_block *block;
    double *x, *f, *step; /* x may lie outside the box */
    bool *is_free;
    uint8_t *exchanges;
} guess;

static guess new_guess(ps_run *run) {
    intptr_t n = run->n;
    double *memory = ps_doubles(run, 3.25 * (double)n + 1);
    guess g = {run, ps_new_free_block(run), memory, memory + n, memory + 2 * n};
    g.is_free = (bool *)(memory + 3 * n);
    g.exchanges = memset(g.is_free + n, 0, (size_t)n);
    memcpy(g.x, run->current.x, (size_t)n * sizeof *g.x);
    memcpy(g.f, run->current.f, (size_t)n * sizeof *g.f);
    return g;
}

static bool update_f(guess *g) {
    ps_run *run = g->run;
    if (!ps_multiply(run, &run->problem->matrix, false, g->x, g->f))
        return false;
    ps_combine(run->team, run->n, g->f, 1, g->f, 1, run->problem->offset);
    return true;
}

static bool violates(const guess *g, intptr_t i) {
    double lower = ps_lower(g->run, i), upper = ps_upper(g->run, i), x = g->x[i];
    double slack = 0.5 * g->run->accuracy;
    if (g->is_free[i])
        return x < lower || x > upper;
    return (g->f[i] < -slack && x < upper) || (g->f[i] > slack && x > lower);
}

/* One iteration. A point outside the box has no place in the run, so it is only counted. */
static bool solve_on_free_set(guess *g, double accuracy) {
    ps_run *run = g->run;
    if (!ps_solve_free_block(g->block, g->is_free, accuracy,
                             memcpy(g->step, g->f, (size_t)run->n * sizeof *g->f)))
        return false;
    ps_combine(run->team, run->n, g->x, 1, g->x, -1, g->step);
    if (!ps_within_bounds(run, g->x)) {
        ps_stay(run);
        return update_f(g);
    }
    if (!ps_evaluate_at(run, g->x))
        return false;
    ps_advance(run, 1);
    memcpy(g->f, run->current.f, (size_t)run->n * sizeof *g->f);
    return true;
}

typedef struct {
    intptr_t count, last;
    bool undoes;
} violators;

static violators find_violators(const guess *g) {
    violators found = {0};
    for (intptr_t i = 0; i < g->run->n; i++)
        if (violates(g, i)) {
            found.count++;
            found.last = i;
            found.undoes |= g->exchanges[i] >= HONEST_EXCHANGES;
        }
    return found;
}

static bool exchange_from(guess *g, intptr_t first) {
    bool moved = false;
    for (intptr_t i = first; i < g->run->n; i++)
        if (violates(g, i)) {
            moved |= g->is_free[i];
            g->x[i] = ps_clip(g->x[i], ps_lower(g->run, i), ps_upper(g->run, i));
            g->is_free[i] = !g->is_free[i];
            g->exchanges[i] += g->exchanges[i] < HONEST_EXCHANGES;
        }
    return !moved || update_f(g);
}

static ps_reason exchange(guess *g, int64_t single_pivots) {
    ps_run *run = g->run;
    intptr_t fewest = run->n + 1;
    int setbacks = 0, refinements = 0;
    double accuracy = ROUGH;
    bool hasty = single_pivots == 0;
    for (int steps = 0; ps_running(run); steps++) {
        if (!solve_on_free_set(g, accuracy))
            return PS_SINGULAR_SYSTEM;
        if (ps_is_accurate(run, &run->current))
            break;
        violators found = find_violators(g);
        if (found.count == 0) {
            if (++refinements > MOST_REFINEMENTS)
                return PS_SINGULAR_SYSTEM;
            if (refinements > 1)
                ps_distrust_border(g->block);
            accuracy = ps_clip(0.3 * run->accuracy / run->current.norm, FINEST, ROUGH);
            continue;
        }
        accuracy = found.undoes ? ROUGH * ROUGH : ROUGH;
        setbacks = found.count < fewest ? 0 : setbacks + found.undoes;
        fewest = found.count < fewest ? found.count : fewest;
        refinements = 0;
        if ((hasty &&
             steps >= (ps_free_block_iterates(g->block) ? MOST_INEXACT_STEPS : MOST_HASTY_STEPS)) ||
            (setbacks > MOST_SETBACKS && single_pivots-- <= 0))
            return PS_SET_UNSETTLED;
        if (!exchange_from(g, setbacks > MOST_SETBACKS ? found.last : 0))
            return PS_UNDEFINED_PRODUCT;
    }
    return ps_outcome(run);
}

static ps_reason exchange_from_current(ps_run *run, int64_t single_pivots) {
    guess g = new_guess(run);
    for (intptr_t i = 0; i < run->n; i++)
        g.is_free[i] =
            (g.x[i] > ps_lower(run, i) || g.f[i] < 0) && (g.x[i] < ps_upper(run, i) || g.f[i] > 0);
    return exchange(&g, single_pivots);
}

static bool has_free_variable(const ps_run *run) {
    for (intptr_t i = 0; i < run->n; i++)
        if (ps_lower(run, i) < run->current.x[i] && run->current.x[i] < ps_upper(run, i))
            return true;
    return false;
}

static void guess_cheaply(ps_run *run) {
    const ps_matrix *m = &run->problem->matrix;
    if (run->n <= PS_LARGEST_TABLEAU) {
        if (ps_pivot_on_tableau(run) && run->trial.residual < run->current.residual)
            ps_advance(run, 1);
    } else if (ps_is_tridiagonal(m)) {
        if (ps_eliminate_with_projection(run) &&
            (run->trial.residual < run->current.residual || !has_free_variable(run)))
            ps_advance(run, 1);
    } else if (m->format != PS_OPERATOR) {
        ps_relax_while_it_pays(run);
    }
}

static ps_reason iterate(ps_run *run) {
    guess_cheaply(run);
    if (ps_is_accurate(run, &run->current))
        return PS_ACCURATE;
    return exchange_from_current(run, SINGLE_PIVOTS_AT_LEAST + (int64_t)run->n);
}

static ps_reason iterate_guess(ps_run *run) {
    guess_cheaply(run);
    return ps_outcome(run);
}

static ps_reason iterate_briefly(ps_run *run) {
    guess_cheaply(run);
    if (ps_is_accurate(run, &run->current))
        return PS_ACCURATE;
    return exchange_from_current(run, 0);
}

/* A row of the inverse whose variable lies outside the box may be a certificate, as in the dual
 * simplex method. It is one whenever -M is an M-matrix. */
static bool inverse_refutes(guess *g) {
    for (intptr_t i = 0; i < g->run->n; i++)
        g->step[i] = g->x[i] - ps_clip(g->x[i], ps_lower(g->run, i), ps_upper(g->run, i));
    double largest = ps_max_norm(g->run->n, g->step);
    /* A little of every row keeps the signs of M'y clear of rounding errors. */
    for (intptr_t i = 0; i < g->run->n; i++)
        g->step[i] = g->step[i] / largest +
                     1e-8 * (!isinf(ps_upper(g->run, i)) - !isinf(ps_lower(g->run, i)));
    return ps_solve_free_block_transposed(g->block, g->step) && ps_refutes(g->run, NULL, g->step);
}

static ps_reason iterate_from_all_free(ps_run *run) {
    guess g = new_guess(run);
    for (intptr_t i = 0; i < run->n; i++)
        g.is_free[i] = !ps_is_fixed(run, i);
    if (!solve_on_free_set(&g, FINEST))
        return PS_SINGULAR_SYSTEM;
    if (ps_is_accurate(run, &run->current))
        return PS_ACCURATE;
    return inverse_refutes(&g) ? PS_REFUTED : exchange(&g, 0);
}

static const ps_parameter *const PARAMETERS[] = {&PS_LINEAR_SOLVER, NULL};

const ps_method PS_ACTIVE_SET = {"active-set", PS_ANY_LCP, iterate, PARAMETERS};
const ps_method PS_ACTIVE_SET_GUESS = {"active-set", PS_ANY_LCP, iterate_guess};
const ps_method PS_ACTIVE_SET_BRIEFLY = {"active-set", PS_ANY_LCP, iterate_briefly};
const ps_method PS_ACTIVE_SET_FROM_ALL_FREE = {"active-set", PS_ANY_LCP, iterate_from_all_free};
