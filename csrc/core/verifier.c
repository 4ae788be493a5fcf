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

ps_verdict ps_verify(const ps_problem *problem, const double *x, const double *f) {
    for (intptr_t i = 0; i < problem->n; i++) {
        if (!isfinite(x[i]))
            return (ps_verdict){NAN, i < problem->rows ? i : -1};
        if (x[i] < ps_bound_at(problem->lower, i) || x[i] > ps_bound_at(problem->upper, i))
            return (ps_verdict){INFINITY, i};
    }
    ps_verdict verdict = {0, -1};
    for (intptr_t i = 0; i < problem->rows; i++) {
        double size = fabs(ps_natural_residual(problem, x, f, i));
        if (size <= verdict.residual)
            continue;
        verdict = (ps_verdict){size, i};
        if (isnan(size))
            break;
    }
    return verdict;
}
