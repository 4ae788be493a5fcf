#include "verdict/excuses.h"

#include "verdict/noise.h"

static const double SIX_DIGITS = 1e-6;
static const double STRAY = 1e-5; /* of the largest unknown: with `relative`, its rounding errors */
static const double STAYING = 10; /* a point that has grown more may be running away */

/* An LCP's unknown may be in error by what changes any of its rows by that row's rounding. */
static const double *coupled_floors(const ps_terms *terms, double largest) {
    ps_run *run = terms->run;
    const ps_matrix *matrix = &run->problem->matrix;
    double *floors = ps_zeros(run, run->n);
    for (intptr_t i = 0; i < matrix->rows; i++) {
        ps_row row = ps_row_of(matrix, i);
        double sum = ps_sum_terms(terms, i, INFINITY);
        for (intptr_t k = 0; k < row.count; k++) {
            double *floor = &floors[ps_column_at(row, k)];
            if (row.values[k] != 0)
                *floor = ps_most(*floor, ps_least(sum / fabs(row.values[k]), largest));
        }
        ps_poll_rows(run->context, i);
    }
    return floors;
}

static double largest_fixed(const ps_run *run, const double *x) {
    double largest = 0;
    for (intptr_t j = 0; j < run->n; j++)
        largest = ps_is_fixed(run, j) ? fmax(largest, fabs(x[j])) : largest;
    return ps_max_over(run->ranks, largest);
}

ps_finding ps_grade_with_excuses(ps_row_test t, ps_terms *terms, const ps_point *point,
                                 bool field) {
    ps_run *run = terms->run;
    double largest = ps_largest(run, point->x);
    ps_floors floors = {1, (field ? 1 : STRAY) * fmin(largest, 1)};
    if (t.standard->origin.units)
        floors = (ps_floors){.each = t.standard->origin.units};
    else if (ps_terms_are_exact(run))
        floors.each = coupled_floors(terms, largest);
    ps_terms floored = ps_terms_at(run, point, floors);
    ps_keep_terms(terms);
    t.relative = fmax(t.relative, SIX_DIGITS);
    t.floored = &floored;
    t.most_stray = ps_terms_are_exact(run) ? 0 : fmax(SIX_DIGITS * t.standard->origin.residual, 0);
    t.unmoved = largest_fixed(run, point->x);
    bool differs = false;
    for (intptr_t j = 0; j < run->n && !differs; j++)
        differs = ps_size_of(&floored, j) > 4 * ps_size_of(terms, j);
    differs = ps_any(run->ranks, differs);
    ps_tally found = differs ? ps_apply_with_probes(&t, &floored) : ps_apply_test(&t);
    if (found.failures == 0)
        return (ps_finding){field ? PS_MET : PS_CLOSE};

    /* Rounding hides a multiple root long before x has six digits. */
    ps_row_test fallen = t;
    fallen.first =
        ps_has_grown(run, &t.standard->origin, point->x, STAYING) ? NULL : t.standard->origin.f;
    if (fallen.first && run->problem->function && ps_apply_test(&fallen).failures == 0)
        return (ps_finding){PS_CLOSE};

    ps_row_test noisiest = t;
    noisiest.rounding = PS_MOST_NOISE, noisiest.most_stray = INFINITY;
    if (ps_terms_are_exact(run) || ps_apply_test(&noisiest).failures > 0)
        return ps_unmet(&t, found);
    ps_keep_terms(&floored);
    /* Floors that are a guess could reach far into F's curvature, which would pass for noise. */
    ps_terms sampled = *terms;
    sampled.floors = (ps_floors){1, .each = t.standard->origin.units};
    t.noise = ps_measure_noise(&sampled);
    found = ps_apply_test(&t);
    return found.failures == 0 ? (ps_finding){PS_MET} : ps_unmet(&t, found);
}
