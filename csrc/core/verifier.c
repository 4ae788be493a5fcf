#include "core/verifier.h"

#include "core/run.h"
#include "kernels/vector.h"

static inline double residual_in(const ps_box *box, const double *x, const double *f, intptr_t i) {
    if (!isfinite(f[i]))
        return NAN;
    if (box->kind == PS_EQUATIONS)
        return f[i];
    if (box->kind == PS_INEQUALITIES)
        return f[i] > 0 ? f[i] : 0;
    /* Not x - clip(x - F), which rounds to 0 for huge x. */
    double least = x[i] - ps_bound_at(box->upper, i);
    double most = x[i] - ps_bound_at(box->lower, i);
    double capped = f[i] < most ? f[i] : most;
    return capped > least ? capped : least;
}

double ps_natural_residual(const ps_problem *problem, const double *x, const double *f,
                           intptr_t i) {
    return residual_in(&(ps_box){problem->kind, problem->lower, problem->upper}, x, f, i);
}

typedef struct {
    const ps_problem *problem;
    const double *x, *f;
} claim;

static ps_verdict verify_range(const claim *point, intptr_t begin, intptr_t end) {
    const ps_problem *problem = point->problem;
    const ps_box box = {problem->kind, problem->lower, problem->upper};
    const intptr_t n = problem->n, rows = problem->rows;
    const double *x = point->x, *f = point->f;
    ps_verdict verdict = {0, -1};
    for (intptr_t i = begin; i < end; i++) {
        double size = i < rows ? fabs(residual_in(&box, x, f, i)) : 0;
        if (i < n && !isfinite(x[i]))
            size = NAN;
        else if (i < n && (x[i] < ps_bound_at(box.lower, i) || x[i] > ps_bound_at(box.upper, i)))
            size = INFINITY;
        if (size <= verdict.residual)
            continue;
        verdict = (ps_verdict){size, i < rows ? i : -1};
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
