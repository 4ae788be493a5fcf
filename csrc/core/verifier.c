#include "core/verifier.h"

#include "core/run.h"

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

static ps_verdict verify_rows(const ps_problem *problem, const double *x, const double *f,
                              intptr_t count) {
    const intptr_t n = problem->n, rows = problem->rows;
    ps_verdict verdict = {0, -1};
    for (intptr_t i = 0; i < count; i++) {
        double size = i < rows ? fabs(ps_natural_residual(problem, x, f, i)) : 0;
        if (i < n && !isfinite(x[i]))
            size = NAN;
        else if (i < n &&
                 (x[i] < ps_bound_at(problem->lower, i) || x[i] > ps_bound_at(problem->upper, i)))
            size = INFINITY;
        if (size <= verdict.residual)
            continue;
        verdict = (ps_verdict){size, i < rows ? i : -1};
        if (isnan(size))
            break;
    }
    return verdict;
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
    intptr_t count = problem->n > problem->rows ? problem->n : problem->rows;
    double largest;
    if (problem->n == problem->rows) { /* the loop would be a fifth of a short solve */
        ps_measure_job job = {{problem->kind, problem->lower, problem->upper}, x, f};
        ps_reduce(team, PS_PICK(team, ps_verify_kernel), &job, count, 2, &largest, 0, 1);
    } else {
        largest = verify_rows(problem, x, f, count).residual;
    }
    bool passes = largest <= tol && isfinite(largest);
    return passes ? (ps_verdict){largest, -1}
                  : worst_of_ranks(team->ranks, verify_rows(problem, x, f, count));
}
