#include "verdict/slopes.h"

#include "core/verifier.h"

static const double STALE = 1e-3;

bool ps_step_shows(const ps_run *run, const ps_point *point, const ps_point *before,
                   double absolute, double relative) {
    double length = PS_SHORTEST_STEP;
    for (intptr_t j = 0; j < run->n; j++) {
        double move = fabs(point->x[j] - before->x[j]);
        if (move > length * fabs(point->x[j]))
            length = move / fabs(point->x[j]);
    }
    length = ps_max_over(run->ranks, length);
    bool holds = length <= PS_LONGEST_STEP;
    for (intptr_t i = 0; holds && i < run->rows; i++)
        holds = ps_natural_residual(run->problem, point->x, point->f, i) == 0 ||
                ps_row_holds(point->f[i], fabs(point->f[i] - before->f[i]) / length, absolute,
                             relative);
    return ps_all(run->ranks, holds);
}

bool ps_offset_shows(const ps_run *run, const ps_point *point, double absolute, double relative) {
    if (run->problem->function || run->problem->pairs)
        return false;
    const double *x = point->x, *f = point->f, *q = run->problem->offset;
    bool holds = true;
    for (intptr_t i = 0; i < run->rows; i++) {
        bool rests = run->box.kind == PS_COMPLEMENTARITY &&
                     x[i] == (f[i] > 0 ? ps_lower(run, i) : ps_upper(run, i));
        holds &= rests | (fabs(f[i]) <= ps_least(absolute, relative * fabs(q[i])));
    }
    return holds;
}

typedef struct {
    const ps_terms *terms;
    double absolute, relative;
} bounds;

static void find_doubt(const void *arguments, intptr_t begin, intptr_t end, double *doubt) {
    const bounds b = *(const bounds *)arguments;
    const ps_terms terms = *b.terms;
    const ps_matrix jacobian = terms.run->last_jacobian;
    *doubt = 1;
    for (intptr_t i = begin; i < end; i++) {
        ps_row row = ps_row_of(&jacobian, i);
        double sum = 0;
        for (intptr_t k = 0; k < row.count && fabs(terms.f[i]) > b.relative * sum; k++)
            sum += fabs(row.values[k]) * ps_size_of(&terms, ps_column_at(row, k));
        if (!ps_row_holds(terms.f[i], sum, b.absolute, b.relative) &&
            ps_natural_residual(terms.run->problem, terms.x, terms.f, i) != 0)
            return;
    }
    *doubt = 0;
}

bool ps_jacobian_shows(const ps_terms *terms, double absolute, double relative) {
    ps_run *run = terms->run;
    ps_format format = run->last_jacobian.format;
    double doubt = 1;
    if (format == PS_DENSE || format == PS_SPARSE)
        ps_reduce(run->team, find_doubt, &(bounds){terms, absolute, STALE * relative}, run->rows, 4,
                  &doubt, 0, 1);
    return doubt == 0;
}
