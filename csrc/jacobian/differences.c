#include "jacobian/differences.h"

#include <float.h>
#include <string.h>

#include "kernels/random.h"
#include "kernels/vector.h"

/* The step is `relative` times the larger of |x| and `least_size`. */
static const struct {
    double relative, least_size;
} RULES[] = {
    {1.5e-8, 1}, /* the square root of the precision (Dennis and Schnabel 1983) */
    {1e-7, 0},   /* for unknowns far below 1 */
    {5e-4, 1},   /* for an F in single precision, or from an inner iteration */
    {3e-12, 1},  /* for unknowns with an offset of 1e6 to 1e10 */
};
enum { RULE_COUNT = sizeof RULES / sizeof *RULES };

static const double LONGER = 3e4;     /* for a second try where F did not notice the step */
static const double AGREEMENT = 1e-3; /* relative, of two differences that should be equal */

ps_differences ps_make_differences(ps_run *run) {
    double *x = ps_doubles(run, 2.0 * (double)run->n + (double)run->outputs);
    return (ps_differences){run, .x = x, .steps = x + run->n, .f = x + 2 * run->n};
}

double ps_nudge(const ps_run *run, intptr_t j, double x, double step) {
    double lower = ps_lower(run, j), upper = ps_upper(run, j);
    if (x < lower || x > upper)
        return x + step;
    if (x + step <= upper && x + step >= lower && isfinite(x + step))
        return x + step;
    if (x - step <= upper && x - step >= lower && isfinite(x - step))
        return x - step;
    double farther = upper - x > x - lower ? upper : lower;
    return isfinite(farther) ? farther : x;
}

static double step_at(const ps_differences *d, intptr_t j) {
    double size = ps_most(fabs(d->origin[j]), d->sizes ? d->sizes[j] : RULES[d->rule].least_size);
    double precision = ps_stated_precision(d->run->context);
    double relative =
        precision > 0 ? fmax(RULES[d->rule].relative, sqrt(precision)) : RULES[d->rule].relative;
    return relative * (size > DBL_MIN / DBL_EPSILON ? size : 1);
}

static void reset(ps_differences *d) {
    memcpy(d->x, d->origin, (size_t)d->run->n * sizeof *d->x);
}

/* d->f = F(d->x). Returns the share of the step that the projection left, or 0 on failure. */
static double evaluate(ps_differences *d) {
    ps_run *run = d->run;
    if (!run->problem->project)
        return ps_call(run, d->x, d->f);
    if (!ps_evaluate_at(run, d->x))
        return 0;
    memcpy(d->f, run->trial.f, (size_t)run->outputs * sizeof *d->f);
    double kept = 0, whole = 0;
    for (intptr_t j = 0; j < run->n; j++) {
        double step = d->x[j] - d->origin[j];
        kept += step * (run->trial.x[j] - d->origin[j]);
        whole += step * step;
    }
    return fmax(kept / whole, DBL_MIN);
}

static double evaluate_moved(ps_differences *d, const int32_t *columns, intptr_t count,
                             double factor) {
    const double *x = d->origin;
    for (intptr_t k = 0; k < count; k++) {
        intptr_t j = columns[k];
        d->x[j] = ps_nudge(d->run, j, x[j], factor * step_at(d, j));
        d->steps[j] = d->x[j] - x[j];
    }
    double share = evaluate(d);
    for (intptr_t k = 0; k < count; k++)
        d->x[columns[k]] = x[columns[k]];
    return share;
}

static bool difference_columns(ps_differences *d, const int32_t *columns, intptr_t count) {
    ps_run *run = d->run;
    double factor = 1, share = evaluate_moved(d, columns, count, factor);
    if (share < 1 - AGREEMENT)
        return evaluate_moved(d, columns, count, -factor) > 0 ||
               (share > 0 && evaluate_moved(d, columns, count, factor) > 0);
    if (memcmp(d->f, d->value, (size_t)run->rows * sizeof *d->f) != 0)
        return true;
    return evaluate_moved(d, columns, count, LONGER) > 0;
}

static inline double quotient(const ps_differences *d, intptr_t i, intptr_t j) {
    double value = (d->f[i] - d->value[i]) / d->steps[j];
    return isfinite(value) ? value : 0;
}

void ps_dense_differences(ps_differences *d, double *values) {
    ps_run *run = d->run;
    reset(d);
    for (int32_t j = 0; j < run->n; j++) {
        bool known = !ps_is_fixed(run, j) && difference_columns(d, &j, 1);
        for (intptr_t i = 0; i < run->rows; i++)
            values[i * run->n + j] = known ? quotient(d, i, j) : 0;
    }
}

void ps_grouped_differences(ps_differences *d, const ps_groups *groups, double *values) {
    const ps_matrix *members = &groups->members, *columns = &groups->columns;
    ps_matrix filled = groups->pattern;
    filled.values = values;
    reset(d);
    for (intptr_t colour = 0; colour < groups->colours; colour++) {
        const int32_t *group = members->indices + members->starts[colour];
        intptr_t count = (intptr_t)(members->starts[colour + 1] - members->starts[colour]);
        bool known = difference_columns(d, group, count);
        for (const int32_t *j = group; j < group + count; j++)
            for (int64_t k = columns->starts[*j]; k < columns->starts[*j + 1]; k++) {
                intptr_t i = columns->indices[k];
                int64_t place = filled.starts[i] + ps_place_in_row(ps_row_of(&filled, i), *j);
                values[place] = known ? quotient(d, i, *j) : 0;
            }
    }
}

/* Columns that share no row with an entry to mend are moved together. */
static intptr_t choose_columns(const ps_matrix *matrix, int32_t *columns, int8_t *state) {
    enum { OPEN, CHOSEN, BARRED };
    memset(state, OPEN, (size_t)matrix->columns);
    intptr_t count = 0;
    for (intptr_t i = 0; i < matrix->rows; i++) {
        ps_row row = ps_row_of(matrix, i);
        if (ps_all_finite(row.values, row.count))
            continue;
        intptr_t chosen = 0, wanted = -1;
        for (intptr_t k = 0; k < row.count; k++) {
            intptr_t j = ps_column_at(row, k);
            chosen += state[j] == CHOSEN && row.values[k] != 0;
            wanted = wanted < 0 && state[j] == OPEN && !isfinite(row.values[k]) ? j : wanted;
        }
        if (chosen == 0 && wanted >= 0)
            state[wanted] = CHOSEN, columns[count++] = (int32_t)wanted, chosen = 1;
        for (intptr_t k = 0; chosen == 1 && k < row.count; k++)
            if (row.values[k] != 0 && state[ps_column_at(row, k)] == OPEN)
                state[ps_column_at(row, k)] = BARRED;
    }
    for (intptr_t j = 0; j < matrix->columns; j++)
        state[j] = state[j] == CHOSEN;
    return count;
}

void ps_mend_entries(ps_differences *d, const ps_matrix *matrix, double *values) {
    ps_run *run = d->run;
    int32_t *columns = ps_allocate(run->context, (double)run->n, sizeof *columns + 1);
    int8_t *moved = (int8_t *)(columns + run->n);
    reset(d);
    for (intptr_t count; (count = choose_columns(matrix, columns, moved)) > 0;) {
        bool known = difference_columns(d, columns, count);
        for (intptr_t i = 0; i < matrix->rows; i++) {
            ps_row row = ps_row_of(matrix, i);
            intptr_t movers = 0, place = 0;
            for (intptr_t k = 0; k < row.count; k++)
                if (moved[ps_column_at(row, k)] && row.values[k] != 0)
                    movers++, place = k;
            if (movers == 1 && !isfinite(row.values[place]))
                values[row.values - matrix->values + place] =
                    known ? quotient(d, i, ps_column_at(row, place)) : 0;
        }
    }
    ps_free(run->context, columns);
}

/* A step along v that moves the unknowns, on average, by their own steps. */
static double length_along(const ps_differences *d, const double *v) {
    double norm = ps_norm(d->run->team, d->run->n, v), sum = 0;
    for (intptr_t j = 0; j < d->run->n; j++)
        sum += step_at(d, j) * (fabs(v[j]) / norm);
    return ps_sum_over(d->run->ranks, sum) / norm;
}

/* Unknowns that the step would take out of the box go backwards, in a second evaluation. */
static bool difference_along(ps_differences *d, const double *v, double length, double *out) {
    ps_run *run = d->run;
    const double *x = d->origin;
    memset(out, 0, (size_t)run->rows * sizeof *out);
    bool blocked = fabs(length) > 0;
    for (int side = 1; blocked && side >= -1; side -= 2) {
        bool moves = false, outside = false;
        for (intptr_t j = 0; j < run->n; j++) {
            double lower = ps_lower(run, j), upper = ps_upper(run, j), ahead = x[j] + length * v[j];
            bool fits = ahead >= lower && ahead <= upper;
            if (side > 0)
                d->x[j] = fits ? ahead : x[j];
            else
                d->x[j] = fits ? x[j] : fmin(fmax(x[j] - length * v[j], lower), upper);
            outside |= !fits;
            moves |= d->x[j] != x[j];
        }
        double found[] = {outside, moves};
        ps_pool(run->ranks, found, 0, 2);
        blocked = found[0] > 0;
        if (found[1] == 0)
            continue;
        if (evaluate(d) == 0)
            return false;
        for (intptr_t i = 0; i < run->rows; i++)
            out[i] += side * (d->f[i] - d->value[i]) / length;
    }
    return true;
}

int ps_apply_differences(void *data, bool transpose, const double *v, double *out) {
    if (transpose)
        return 1;
    double length = length_along(data, v);
    return !difference_along(data, v, length, out) && !difference_along(data, v, -length, out);
}

bool ps_middle_reach(ps_differences *d, intptr_t *below, intptr_t *above) {
    int32_t middle = (int32_t)(d->run->n / 2);
    reset(d);
    *below = *above = 0;
    if (evaluate_moved(d, &middle, 1, LONGER) == 0)
        return false;
    for (intptr_t i = 0; i < d->run->rows; i++)
        if (d->f[i] != d->value[i]) {
            *below = i - middle > *below ? i - middle : *below;
            *above = middle - i > *above ? middle - i : *above;
        }
    return true;
}

/* Moves every unknown by a random multiple of its step, the same at each call. */
static bool evaluate_at_random(ps_differences *d, double factor) {
    const double *x = d->origin;
    uint64_t seed = (uint64_t)ps_offset(d->run->ranks) * PS_RANDOM_STRIDE;
    for (intptr_t j = 0; j < d->run->n; j++) {
        double step = step_at(d, j) * (0.5 + ps_uniform(&seed));
        d->steps[j] = factor * (ps_nudge(d->run, j, x[j], step) - x[j]);
        d->x[j] = factor == 1 ? ps_nudge(d->run, j, x[j], step) : x[j] + d->steps[j];
    }
    return evaluate(d) > 0;
}

/* The row that the Jacobian predicts worst along a random direction, or -1 if all are right. */
static intptr_t worst_row(ps_differences *d, const ps_matrix *jacobian) {
    const double *f = d->value;
    intptr_t worst = -1;
    double largest = 0;
    for (intptr_t i = 0; i < jacobian->rows; i++) {
        double error = d->f[i] - f[i], size = 0;
        for (int64_t k = jacobian->starts[i]; k < jacobian->starts[i + 1]; k++) {
            double term = jacobian->values[k] * d->steps[jacobian->indices[k]];
            error -= term;
            size += fabs(term);
        }
        double excess = fabs(error) - AGREEMENT * size - 64 * DBL_EPSILON * fabs(f[i]);
        if (excess > largest)
            largest = excess, worst = i;
    }
    return worst;
}

/* Curvature or noise may spoil a prediction too. The pattern is at fault only if the row changes
 * while its own unknowns stand still. */
bool ps_pattern_holds(ps_differences *d, const ps_matrix *jacobian) {
    intptr_t i = evaluate_at_random(d, 1) ? worst_row(d, jacobian) : -1;
    if (i < 0)
        return true;
    for (int64_t k = jacobian->starts[i]; k < jacobian->starts[i + 1]; k++)
        d->x[jacobian->indices[k]] = d->origin[jacobian->indices[k]];
    return evaluate(d) == 0 || d->f[i] == d->value[i];
}

/* The mean relative gap between two differences with steps of different length. */
static double disagreement(ps_differences *d, double *first) {
    const double *f = d->value, shorter = 0.37;
    if (!evaluate_at_random(d, 1))
        return 1;
    ps_combine(d->run->team, d->run->rows, first, shorter, d->f, -shorter, f);
    if (!evaluate_at_random(d, shorter))
        return 1;
    double sum = 0, count = 0;
    for (intptr_t i = 0; i < d->run->rows; i++) {
        double second = d->f[i] - f[i], size = fabs(first[i]) + fabs(second);
        if (size > 0)
            sum += fabs(first[i] - second) / size, count++;
    }
    count = ps_sum_over(d->run->ranks, count);
    return count > 0 ? ps_sum_over(d->run->ranks, sum) / count : 1;
}

bool ps_choose_steps(ps_differences *d) {
    double *first = ps_doubles(d->run, (double)d->run->rows);
    int old = d->rule, best = old;
    double to_beat = 0.1 * disagreement(d, first);
    for (d->rule = 0; d->rule < RULE_COUNT && to_beat > 0.1 * AGREEMENT; d->rule++) {
        double gap = d->rule == old ? INFINITY : disagreement(d, first);
        if (gap < to_beat)
            best = d->rule, to_beat = gap;
    }
    d->rule = best;
    ps_free(d->run->context, first);
    return best != old;
}
