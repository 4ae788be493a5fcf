#include "core/verifier.h"

#include "core/run.h"
#include "kernels/vector.h"

double ps_natural_residual(const ps_problem *problem, const double *x, const double *f,
                           intptr_t i) {
    if (!isfinite(f[i]))
        return NAN;
    if (problem->kind == PS_EQUATIONS)
        return f[i];
    if (problem->kind == PS_INEQUALITIES)
        return f[i] > 0 ? f[i] : 0;
    /* Not x - clip(x - F), which rounds to 0 for huge x. */
    double least = x[i] - ps_bound_at(problem->upper, i);
    double most = x[i] - ps_bound_at(problem->lower, i);
    double capped = f[i] < most ? f[i] : most;
    return capped > least ? capped : least;
}

typedef struct {
    const ps_problem *problem;
    const double *x, *f;
} claim;

static ps_verdict verify_range(const claim *point, intptr_t begin, intptr_t end) {
    const ps_problem problem = *point->problem;
    const double *x = point->x, *f = point->f;
    ps_verdict verdict = {0, -1};
    for (intptr_t i = begin; i < end; i++) {
        double size = i < problem.rows ? fabs(ps_natural_residual(&problem, x, f, i)) : 0;
        if (i < problem.n && !isfinite(x[i]))
            size = NAN;
        else if (i < problem.n &&
                 (x[i] < ps_bound_at(problem.lower, i) || x[i] > ps_bound_at(problem.upper, i)))
            size = INFINITY;
        if (size <= verdict.residual)
            continue;
        verdict = (ps_verdict){size, i < problem.rows ? i : -1};
        if (isnan(size))
            break;
    }
    return verdict;
}

static bool are_plain_equations(const ps_problem *problem) {
    return problem->kind == PS_EQUATIONS && problem->n == problem->rows && !problem->lower.values &&
           !problem->upper.values && problem->lower.all == -INFINITY &&
           problem->upper.all == INFINITY;
}

static void largest_in_range(const void *point, intptr_t begin, intptr_t end, double *totals) {
    const claim *c = point;
    if (are_plain_equations(c->problem)) { /* by kernels: the loop is a tenth of a short solve */
        intptr_t count = end - begin;
        bool finite = ps_all_finite(c->x + begin, count) && ps_all_finite(c->f + begin, count);
        totals[0] = finite ? ps_max_norm(count, c->f + begin) : INFINITY;
        return;
    }
    double residual = verify_range(point, begin, end).residual;
    totals[0] = isnan(residual) ? INFINITY : residual;
}

static ps_verdict worst_of_ranks(ps_ranks *ranks, ps_verdict own) {
    bool is_nan = isnan(own.residual); /* MinGW's own answer is -1 */
    double worst[] = {is_nan, is_nan ? 0 : own.residual};
    ps_pool(ranks, worst, 0, 2);
    bool undefined = worst[0] > 0, is_ours = undefined ? is_nan : own.residual == worst[1];
    return (ps_verdict){undefined ? NAN : worst[1],
                        ps_first_place(ranks, is_ours ? own.worst : -1)};
}

ps_verdict ps_verify(ps_team *team, const ps_problem *problem, const double *x, const double *f,
                     double tol) {
    claim point = {problem, x, f};
    intptr_t count = problem->n > problem->rows ? problem->n : problem->rows;
    double largest;
    ps_reduce(team, largest_in_range, &point, count, 2, &largest, 0, 1);
    bool passes = largest <= tol && isfinite(largest);
    return passes ? (ps_verdict){largest, -1}
                  : worst_of_ranks(team->ranks, verify_range(&point, 0, count));
}
