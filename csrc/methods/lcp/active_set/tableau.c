/* Principal pivoting for small LCPs: the violated variable that gains most is exchanged for its
 * partner (Bard 1972). For a positive definite M this takes about one pivot for each free variable.
 * It may cycle or run out of positive pivots, and is then left to the safeguarded methods. */
#include "methods/lcp/active_set/tableau.h"

#include <string.h>

#include "methods/lcp/lcp.h"

enum { VECTORS = 9, PIVOTS_PER_UNKNOWN = 3, SPARE_PIVOTS = 8 };

static bool fill_slopes(ps_run *run, const ps_tableau *t) {
    const ps_matrix *m = &run->problem->matrix;
    const double *rows = m->values;
    if (m->format != PS_DENSE && !ps_densify(run, m, (double *)(rows = t->slopes)))
        return false;
    for (intptr_t i = t->n - 1; i >= 0; i--) {
        double *row = t->slopes + i * t->stride;
        memmove(row, rows + i * t->n, (size_t)t->n * sizeof *row);
        for (intptr_t j = t->n; j < t->stride; j++)
            row[j] = 0;
        t->diagonal[i] = row[i];
    }
    return true;
}

/* Makes F_i basic, with the signs that it may have at this x_i. */
static void hold(const ps_run *run, const ps_tableau *t, intptr_t i, double x, double f) {
    t->value[i] = f;
    t->least[i] = x < ps_upper(run, i) ? 0 : -INFINITY;
    t->most[i] = x > ps_lower(run, i) ? 0 : INFINITY;
}

bool ps_pivot_on_tableau(ps_run *run) {
    intptr_t n = run->n, stride = (n + PS_TABLEAU_PADDING - 1) & -PS_TABLEAU_PADDING;
    double *memory = ps_doubles(run, (double)((n + VECTORS) * stride));
    double *v = memset(memory + n * stride, 0, VECTORS * (size_t)stride * sizeof *v);
    ps_tableau t = {n,
                    stride,
                    memory,
                    .diagonal = v,
                    .value = v + stride,
                    .least = v + 2 * stride,
                    .most = v + 3 * stride,
                    .column = v + 4 * stride,
                    .row = v + 5 * stride,
                    .keep = v + 6 * stride,
                    .slack = 0.01 * run->accuracy};
    double *x = v + 7 * stride;
    bool *is_free = (bool *)(v + 8 * stride);
    if (!fill_slopes(run, &t))
        return false;
    for (intptr_t i = 0; i < n; i++)
        hold(run, &t, i, x[i] = run->current.x[i], run->current.f[i]);

    for (intptr_t left = PIVOTS_PER_UNKNOWN * n + SPARE_PIVOTS; left > 0; left--) {
        intptr_t i = PS_PICK(run->team, ps_choose_pivot)(&t);
        if (i < 0)
            break;
        double target = ps_clip(t.value[i], t.least[i], t.most[i]);
        double change = (target - t.value[i]) / t.diagonal[i];
        PS_PICK(run->team, ps_pivot)(&t, i, change);
        if ((is_free[i] = !is_free[i])) {
            t.value[i] = x[i] + change;
            t.least[i] = ps_lower(run, i);
            t.most[i] = ps_upper(run, i);
        } else {
            hold(run, &t, i, x[i] = target, change);
        }
    }
    for (intptr_t i = 0; i < n; i++)
        x[i] = is_free[i] ? t.value[i] : x[i];
    return ps_evaluate_at(run, x);
}
