#include "verdict/field.h"

#include <stdlib.h>

enum { SAMPLES = 32 };
static const double WIDEST_FIELD = 1e6;
static const double CHANCE_SHARE = 0.05, CHANCE_FACTOR = 30;
static const double FAR_SHORT = 1e-2, SUNK = 1e-2; /* the second is relative to the start */

static int by_size(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

bool ps_rows_are_alike(const ps_terms *terms) {
    const ps_run *run = terms->run;
    double sizes[SAMPLES];
    for (intptr_t k = 0; k < SAMPLES; k++) {
        intptr_t row = (run->total_rows - SAMPLES) / SAMPLES * k + k;
        intptr_t i = ps_own_place(run->ranks, row, run->rows);
        sizes[k] = i < 0 ? 0 : ps_terms_of(terms, i, INFINITY);
    }
    ps_pool(run->ranks, sizes, SAMPLES, 0);
    int count = 0;
    for (int k = 0; k < SAMPLES; k++)
        if (sizes[k] > 0)
            sizes[count++] = sizes[k];
    qsort(sizes, (size_t)count, sizeof *sizes, by_size);
    return count == 0 || sizes[count - 1 - count / 8] <= WIDEST_FIELD * sizes[count / 8];
}

ps_floors ps_field_floors(const ps_run *run, const ps_point *point) {
    intptr_t j = 0;
    while (j < run->n && run->x0[j] != 0)
        j++;
    return (ps_floors){1, ps_any(run->ranks, j < run->n) ? fmin(ps_largest(run, point->x), 1) : 0};
}

/* Among very many rows some terms nearly cancel along any probe. */
static ps_tally misses_by_chance(const ps_run *run, const ps_standard *standard,
                                 const ps_point *point) {
    bool possible = !ps_terms_are_exact(run) && point->residual <= standard->absolute;
    return possible ? (ps_tally){CHANCE_SHARE * (double)run->total_rows, CHANCE_FACTOR}
                    : (ps_tally){0};
}

ps_finding ps_grade_field(const ps_row_test *t, ps_terms *terms, const ps_point *point) {
    ps_run *run = terms->run;
    ps_probe_terms(terms);
    ps_tally found = ps_apply_test(t), allowed = misses_by_chance(run, t->standard, point);
    bool hopeless = 2 * found.failures > (double)run->total_rows && found.largest > 1 / FAR_SHORT &&
                    ps_probe_is_defined(terms);
    if (!hopeless)
        found = ps_probe_further(t, terms, found, allowed);
    return ps_is_within(found, allowed) ? (ps_finding){PS_MET} : ps_unmet(t, found);
}

double ps_sunken_size(const ps_run *run, const ps_standard *standard, const ps_point *point,
                      ps_finding finding) {
    if (finding.grade != PS_UNMET || finding.shortfall > FAR_SHORT || !run->problem->function ||
        !(point->residual <= standard->absolute))
        return 0;
    double size = SUNK * ps_largest(run, run->x0);
    intptr_t j = ps_own_place(run->ranks, finding.row < run->total_n ? finding.row : 0, run->n);
    return ps_any(run->ranks, j >= 0 && fabs(point->x[j]) <= size) ? size : 0;
}
