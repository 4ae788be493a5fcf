#include "core/check.h"

#include "kernels/vector.h"

bool ps_is_canonical(const ps_matrix *matrix) {
    int64_t entries = matrix->starts[matrix->rows];
    bool ordered = matrix->starts[0] == 0;
    for (intptr_t i = 0; ordered && i < matrix->rows; i++) {
        int64_t end = matrix->starts[i + 1], previous = -1;
        if (end < matrix->starts[i] || end > entries)
            return false;
        for (int64_t k = matrix->starts[i]; k < end; k++) {
            ordered &= matrix->indices[k] > previous;
            previous = matrix->indices[k];
        }
        ordered &= previous < matrix->columns;
    }
    return ordered;
}

static bool is_everywhere(ps_bound bound, intptr_t n, double value) {
    for (intptr_t i = 0; i < (bound.values ? n : 1); i++)
        if (ps_bound_at(bound, i) != value)
            return false;
    return true;
}

ps_class ps_classify(const ps_problem *problem) {
    if (problem->kind == PS_INEQUALITIES)
        return PS_CLASS_INEQUALITIES;
    if (problem->weights)
        return PS_CLASS_WEIGHTED_LCP;
    if (problem->primal || problem->constraint_jacobian)
        return PS_CLASS_VI;
    if (problem->rows != problem->n)
        return PS_CLASS_RECTANGULAR;
    if (problem->project)
        return PS_CLASS_CONVEX;
    bool equations = problem->kind == PS_EQUATIONS;
    bool standard = is_everywhere(problem->lower, problem->n, equations ? -INFINITY : 0) &&
                    is_everywhere(problem->upper, problem->n, INFINITY);
    if (equations)
        return standard ? PS_CLASS_EQUATIONS : PS_CLASS_BOUNDED;
    if (problem->function)
        return standard ? PS_CLASS_NCP : PS_CLASS_MCP;
    return standard ? PS_CLASS_LCP : PS_CLASS_MIXED_LCP;
}

static bool has_shape(const ps_matrix *matrix, intptr_t rows, intptr_t columns) {
    return matrix->format != PS_ABSENT && matrix->rows == rows && matrix->columns == columns;
}

static const char *find_fault_in_problem(const ps_problem *problem, intptr_t *index) {
    intptr_t n = problem->n;
    bool any_rows = problem->kind == PS_INEQUALITIES || problem->least_squares;
    if (n < 0 || problem->rows < 0 || (problem->rows != n && !any_rows))
        return "F must have as many rows as there are unknowns";
    if (problem->least_squares && (problem->kind != PS_EQUATIONS || !problem->function))
        return "only equations with a function take least_squares";
    if (!problem->function &&
        !(has_shape(&problem->matrix, problem->rows - problem->pairs, n) && problem->offset))
        return "a problem needs a function, or a matrix of its size and an offset";
    if (problem->pattern.format != PS_ABSENT && !has_shape(&problem->pattern, problem->rows, n))
        return "the pattern must have the size of the Jacobian";
    if (problem->project && problem->kind != PS_EQUATIONS)
        return "only equations take a projection";
    bool arrays = problem->lower.values || problem->upper.values;
    for (intptr_t i = 0; i < (arrays ? n : 1); i++) {
        double lower = ps_bound_at(problem->lower, i), upper = ps_bound_at(problem->upper, i);
        if (lower <= upper && lower < INFINITY && upper > -INFINITY)
            continue;
        *index = i;
        return "the bounds leave no value";
    }
    return NULL;
}

const char *ps_find_fault(const ps_problem *problem, const double *x0, const ps_settings *settings,
                          intptr_t *index) {
    if (!(settings->tol >= 0) || settings->max_nfev == 0 || !(settings->time_limit >= 0))
        return "tol and time_limit must be at least 0, and max_nfev at least 1";
    if (!(settings->relative_tol >= 0 && settings->relative_tol <= 1))
        return "relative_tol must lie between 0 and 1";
    for (intptr_t i = 0; settings->row_tol && i < problem->rows; i++)
        if (!(settings->row_tol[i] >= 0)) {
            *index = i;
            return "row_tol must be at least 0";
        }
    for (intptr_t j = 0; settings->x_scale && j < problem->n; j++)
        if (!(settings->x_scale[j] >= 0 && isfinite(settings->x_scale[j]))) {
            *index = j;
            return "x_scale must be finite and at least 0";
        }
    const char *fault = find_fault_in_problem(problem, index);
    return fault || ps_all_finite(x0, problem->n) ? fault : "x0 must be finite";
}
