#include "jacobian/jacobian.h"

#include <string.h>

#include "jacobian/probe.h"
#include "kernels/vector.h"
#include "linalg/solver.h"

enum {
    SMALLEST_GUESSED = 10, /* below these sizes, finding a pattern costs more than it saves */
    SMALLEST_PROBED = 100,
    SMALLEST_SPARSE = 40,
    SMALL_OPERATOR = 100, /* up to here an operator is written out */
    WIDEST_GUESS = 16,
    MOST_PROBES = 3,
    MOST_PROBING_CALLS = 5000
};
static const double MOST_DENSE_ENTRIES = 2.5e7;
static const double SPARSE_SHARE = 0.08; /* a dense matrix with fewer nonzeros is made sparse */

static ps_source unstructured_source(const ps_run *run) {
    return (double)run->rows * (double)run->n <= MOST_DENSE_ENTRIES ? PS_ALL_COLUMNS : PS_PRODUCTS;
}

ps_jacobian ps_make_jacobian(ps_run *run, bool matrix_free) {
    ps_source source = ps_has_jacobian(run)                        ? PS_GIVEN_JACOBIAN
                       : run->problem->pattern.format == PS_SPARSE ? PS_GIVEN_PATTERN
                       : matrix_free                               ? PS_PRODUCTS
                       : run->problem->project                     ? unstructured_source(run)
                                                                   : PS_GUESSED_BAND;
    return (ps_jacobian){run, .source = source};
}

static ps_differences *differences_of(ps_jacobian *jacobian) {
    if (!jacobian->differences.run)
        jacobian->differences = ps_make_differences(jacobian->run);
    jacobian->differences.origin = jacobian->x;
    jacobian->differences.value = jacobian->f;
    jacobian->differences.sizes = jacobian->sizes;
    return &jacobian->differences;
}

static bool guess_band(ps_jacobian *jacobian) {
    ps_run *run = jacobian->run;
    intptr_t below, above;
    if (run->n < SMALLEST_GUESSED || run->rows != run->n ||
        !ps_middle_reach(differences_of(jacobian), &below, &above))
        return false;
    intptr_t width = below + above + 1;
    if (width > WIDEST_GUESS || 2 * (width + 2) > run->n)
        return false;
    ps_matrix band = ps_band_pattern(run, below, above, &jacobian->pattern);
    return ps_group_columns(run, &jacobian->groups, &band, width);
}

static bool probe(ps_jacobian *jacobian) {
    ps_run *run = jacobian->run;
    if (run->n < SMALLEST_PROBED || jacobian->probes++ == MOST_PROBES)
        return false;
    int64_t most_calls = run->n < MOST_PROBING_CALLS ? run->n : MOST_PROBING_CALLS;
    return ps_probe_pattern(run, &jacobian->groups, &jacobian->pattern, most_calls,
                            jacobian->sizes);
}

/* Moves on to a source that has its groups, or needs none. */
static void settle_source(ps_jacobian *jacobian) {
    ps_run *run = jacobian->run;
    if (jacobian->grouped)
        return;
    if (jacobian->source == PS_GIVEN_PATTERN) {
        intptr_t most = unstructured_source(run) == PS_PRODUCTS ? MOST_PROBING_CALLS : run->n;
        jacobian->grouped = ps_group_columns(run, &jacobian->groups, &run->problem->pattern, most);
        jacobian->source = jacobian->grouped ? PS_GIVEN_PATTERN : PS_PRODUCTS;
    }
    if (jacobian->source == PS_GUESSED_BAND && !(jacobian->grouped = guess_band(jacobian)))
        jacobian->source = PS_PROBED_PATTERN;
    if (jacobian->source == PS_PROBED_PATTERN && !(jacobian->grouped = probe(jacobian)))
        jacobian->source = unstructured_source(run);
}

void ps_follow_current(ps_jacobian *jacobian) {
    jacobian->differences.origin = jacobian->x = jacobian->run->current.x;
    jacobian->differences.value = jacobian->f = jacobian->run->current.f;
}

bool ps_lacks_structure(ps_jacobian *jacobian) {
    ps_follow_current(jacobian);
    settle_source(jacobian);
    return jacobian->source >= PS_ALL_COLUMNS;
}

static double *reserve_values(ps_jacobian *jacobian, ps_matrix shape) {
    jacobian->matrix = shape;
    double *values = ps_reserve(jacobian->run->context, &jacobian->values, ps_entry_count(&shape),
                                sizeof *values);
    jacobian->matrix.values = values;
    return values;
}

static double *reserve_dense(ps_jacobian *jacobian) {
    return reserve_values(jacobian, ps_dense_matrix(jacobian->run->rows, jacobian->run->n, NULL));
}

static void difference_without_pattern(ps_jacobian *jacobian, ps_source source) {
    ps_run *run = jacobian->run;
    ps_differences *differences = differences_of(jacobian);
    if (source == PS_ALL_COLUMNS)
        ps_dense_differences(differences, reserve_dense(jacobian));
    else
        jacobian->matrix = ps_operator(run->rows, run->n, ps_apply_differences, differences);
}

static void difference(ps_jacobian *jacobian) {
    for (settle_source(jacobian); jacobian->grouped; settle_source(jacobian)) {
        ps_differences *differences = differences_of(jacobian);
        ps_grouped_differences(differences, &jacobian->groups,
                               reserve_values(jacobian, jacobian->groups.pattern));
        if (jacobian->source == PS_GIVEN_PATTERN ||
            ps_pattern_holds(differences, &jacobian->matrix))
            return;
        jacobian->source = PS_PROBED_PATTERN;
        jacobian->grouped = false;
    }
    difference_without_pattern(jacobian, jacobian->source);
}

static void sparsify_if_thin(ps_jacobian *jacobian) {
    const ps_matrix dense = jacobian->matrix;
    if (dense.format != PS_DENSE || dense.columns < SMALLEST_SPARSE ||
        ps_given(jacobian->run, &PS_LINEAR_SOLVER))
        return;
    intptr_t entries = dense.rows * dense.columns;
    intptr_t allowed = (intptr_t)(SPARSE_SHARE * (double)entries);
    for (intptr_t k = 0; k < entries && allowed >= 0; k++)
        allowed -= dense.values[k] != 0;
    if (allowed >= 0)
        jacobian->matrix = ps_sparsify(jacobian->run->context, &dense, &jacobian->nonzeros);
}

static bool take_given(ps_jacobian *jacobian) {
    ps_run *run = jacobian->run;
    ps_matrix given;
    bool finite = ps_call_jacobian(run, jacobian->x, &given);
    if (given.format == PS_ABSENT)
        return false;
    jacobian->matrix = given;
    if (!finite) {
        double *values = reserve_values(jacobian, given);
        memcpy(values, given.values, (size_t)ps_entry_count(&given) * sizeof *values);
        ps_mend_entries(differences_of(jacobian), &jacobian->matrix, values);
    }
    return given.format != PS_OPERATOR || run->n > SMALL_OPERATOR ||
           ps_densify(run, &given, reserve_dense(jacobian));
}

void ps_evaluate_jacobian_at(ps_jacobian *jacobian, const double *x, const double *f) {
    ps_run *run = jacobian->run;
    jacobian->x = x;
    jacobian->f = f;
    int64_t before = run->nfev;
    if (jacobian->source != PS_GIVEN_JACOBIAN)
        difference(jacobian);
    else if (!take_given(jacobian))
        difference_without_pattern(jacobian, unstructured_source(run));
    sparsify_if_thin(jacobian);
    jacobian->calls = run->nfev - before;
}

void ps_evaluate_jacobian(ps_jacobian *jacobian) {
    ps_evaluate_jacobian_at(jacobian, jacobian->run->current.x, jacobian->run->current.f);
}

bool ps_update_jacobian(ps_jacobian *jacobian, const double *units) {
    const ps_run *run = jacobian->run;
    const ps_matrix *matrix = &jacobian->matrix;
    if (jacobian->source == PS_GIVEN_JACOBIAN || matrix->format == PS_OPERATOR)
        return false;
    double *step = jacobian->differences.steps, *weighted = jacobian->differences.x;
    for (intptr_t j = 0; j < run->n; j++) {
        step[j] = run->trial.x[j] - run->current.x[j];
        weighted[j] = units ? step[j] / units[j] / units[j] : step[j];
    }
    for (intptr_t i = 0; i < run->rows; i++) {
        ps_row row = ps_row_of(matrix, i);
        double *values = (double *)row.values; /* ours, since they are differences */
        double error = run->trial.f[i] - run->current.f[i], squares = 0;
        for (intptr_t k = 0; k < row.count; k++) {
            error -= values[k] * step[ps_column_at(row, k)];
            squares += weighted[ps_column_at(row, k)] * step[ps_column_at(row, k)];
        }
        double factor = error / squares;
        for (intptr_t k = 0; isfinite(factor) && k < row.count; k++)
            values[k] += factor * weighted[ps_column_at(row, k)];
    }
    return true;
}
