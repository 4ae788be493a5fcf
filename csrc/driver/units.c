/* The size of a row is that of its value or of its terms. The unit of an unknown is its own size;
 * or, where that is 0 or makes no difference to F, the change that alters a row by its size. Each
 * of these follows a change of the user's units, so the scaled problem does not depend on them. */
#include "driver/units.h"

#include <string.h>

#include "verdict/evidence.h"

enum {
    ORDINARY_UNIT = 13, /* exponents of 2 that do the methods no harm */
    ORDINARY_WEIGHT = 20,
    LARGEST_EXPONENT = 400,
    LARGEST_SEARCHED = 300, /* beyond it, the unknowns at 0 are searched as one */
    LARGEST_HINTED = 100,
    MOST_TRIALS = 12,
    SEARCH_ROUNDS = 3,
    MATRIX_ROUNDS = 30,
    SAMPLES = 64
};
static const double AIM = 0.1, BAND = 5; /* the relative change of a row that a search wants */
static const double PROBE =
    0x1p-16; /* so long that neither single precision nor a jump spoils it */
static const double LARGEST_FACTOR = 1e5, LARGEST_SIZE = 1e30;
static const double TINY_START = 1e-5, NOTICEABLE = 1e-3, WIDEST_DIAGONAL = 1e12;

typedef struct {
    ps_run *run;
    double *units, *sizes; /* 0 where not yet known */
} survey;

static double given_unit(const ps_run *run, intptr_t j) {
    return run->settings->x_scale ? run->settings->x_scale[j] : 0;
}

static void size_rows(survey *s) {
    ps_run *run = s->run;
    ps_standard sizes = {.x_scale = s->units, .start = run->current.x};
    double *terms = ps_measure_reach(&(ps_case){run, &sizes, &run->current},
                                     (ps_steps){.least_share = 1}, PROBE);
    for (intptr_t i = 0; i < run->rows; i++)
        s->sizes[i] = fmax(terms[i], fabs(run->current.f[i]));
    ps_free(run->context, terms);
}

/* The largest relative change of a row when the unknown j, or for -1 each unknown without a unit,
 * moves by `step`. */
static double effect_of(survey *s, intptr_t j, double step) {
    ps_run *run = s->run;
    double *x = memcpy(ps_writable(run, &run->own[PS_PROPOSAL]), run->current.x,
                       (size_t)run->n * sizeof *x);
    for (intptr_t k = j < 0 ? 0 : j; k < (j < 0 ? run->n : j + 1); k++)
        if (j >= 0 || s->units[k] == 0)
            x[k] += ps_upper(run, k) - x[k] >= x[k] - ps_lower(run, k) ? step : -step;
    if (!ps_evaluate(run, &run->own[PS_PROPOSAL]))
        return INFINITY;
    double largest = 0;
    for (intptr_t i = 0; i < run->rows; i++)
        if (s->sizes[i] > 0)
            largest =
                fmax(largest, fabs(run->own[PS_PROPOSAL].f[i] - run->current.f[i]) / s->sizes[i]);
    return ps_max_over(run->ranks, largest);
}

/* Ten times the step that changes a row by a tenth; 0 if none up to `most` does. */
static double search_unit(survey *s, intptr_t j, double step, double most) {
    double low = 0, high = INFINITY;
    for (int trial = 0; trial < MOST_TRIALS; trial++) {
        double effect = effect_of(s, j, step);
        if (effect > AIM / BAND && effect < AIM * BAND)
            return step / effect;
        *(effect < AIM ? &low : &high) = step;
        if (low >= most)
            return 0;
        step = fmin(step * ps_clip(AIM / effect, 1 / LARGEST_FACTOR, LARGEST_FACTOR), most);
        if (!(step > 2 * low && step < high / 2) && low > 0 && high < INFINITY)
            step = sqrt(low) * sqrt(high);
        if (high < BAND * low)
            break;
    }
    return low > 0 && high < INFINITY ? high : 0;
}

static double width_of(const ps_run *run, intptr_t j) {
    return fmin(ps_upper(run, j) - ps_lower(run, j), LARGEST_SIZE);
}

/* An unknown that is not 0 keeps at least its own size, and is raised to at most 1. */
static void settle(survey *s, intptr_t j, double found) {
    double size = fabs(s->run->current.x[j]);
    found = fmin(found, width_of(s->run, j));
    if (given_unit(s->run, j) == 0)
        s->units[j] = size > 0 ? fmax(size, fmin(found, 1)) : found;
}

static bool search_units(survey *s, bool first) {
    ps_run *run = s->run;
    bool gains = false;
    if (run->n > LARGEST_SEARCHED || run->ranks) {
        double common = first ? search_unit(s, -1, 1e-4, LARGEST_SIZE) : 0;
        for (intptr_t j = 0; j < run->n; j++)
            if (s->units[j] == 0)
                settle(s, j, common);
        return common > 0;
    }
    for (intptr_t j = 0; j < run->n; j++) {
        double size = fabs(run->current.x[j]),
               most = fmin(width_of(run, j), size > 0 ? 1 : INFINITY);
        if (most == 0 || given_unit(run, j) > 0 || !(s->units[j] == 0 || (first && size < 1)))
            continue;
        double found = search_unit(s, j, fmin(size > 0 ? AIM * size : 1e-4, most), most);
        settle(s, j, found > 0 || most == LARGEST_SIZE ? found : most);
        gains |= found > 0;
    }
    return gains;
}

/* The geometric mean over the rows, which a few stray entries of q do not spoil. */
static bool read_units(survey *s, const ps_matrix *matrix, bool first) {
    ps_run *run = s->run;
    double *sums = ps_zeros(run, 2 * run->n), *counts = sums + run->n;
    for (intptr_t i = 0; i < matrix->rows; i++) {
        ps_row row = ps_row_of(matrix, i);
        for (intptr_t k = 0; s->sizes[i] > 0 && k < row.count; k++) {
            intptr_t j = ps_column_at(row, k);
            if (row.values[k] != 0 && (first || s->units[j] == 0))
                sums[j] += logb(s->sizes[i]) - logb(row.values[k]), counts[j]++;
        }
        ps_poll_rows(run->context, i);
    }
    bool gains = false;
    for (intptr_t j = 0; j < run->n; j++)
        if (counts[j] > 0 && !ps_is_fixed(run, j)) {
            settle(s, j, exp2(sums[j] / counts[j]));
            gains = true;
        }
    ps_free(run->context, sums);
    return gains;
}

static void find_units(survey *s) {
    ps_run *run = s->run;
    ps_matrix matrix = run->problem->matrix;
    bool readable = !run->problem->function ||
                    (ps_has_jacobian(run) && ps_call_jacobian(run, run->current.x, &matrix));
    readable &= matrix.format != PS_OPERATOR;
    for (int round = 0; round < (readable ? MATRIX_ROUNDS : SEARCH_ROUNDS); round++) {
        if (!(readable ? read_units(s, &matrix, round == 0) : search_units(s, round == 0)))
            return;
        size_rows(s);
    }
}

static double power_of_two(double size, int ordinary, bool *extreme) {
    double exponent = size > 0 ? ps_clip(logb(size), -LARGEST_EXPONENT, LARGEST_EXPONENT) : 0;
    *extreme |= fabs(exponent) > ordinary;
    return exp2(exponent);
}

ps_units ps_measure_units(ps_run *run) {
    const ps_problem *problem = run->problem;
    survey s = {run, ps_zeros(run, run->n + run->rows)};
    s.sizes = s.units + run->n;
    for (intptr_t j = 0; j < run->n; j++)
        s.units[j] = given_unit(run, j) > 0 ? given_unit(run, j) : fabs(run->current.x[j]);
    if (problem->project) { /* a projection is one only in a common unit */
        double largest = ps_max_norm(run->n, s.units);
        for (intptr_t j = 0; j < run->n; j++)
            s.units[j] = largest > 0 ? largest : 1;
    }
    size_rows(&s);
    if (!problem->project)
        find_units(&s);
    ps_units found = {s.units, s.sizes};
    for (intptr_t j = 0; j < run->n; j++)
        found.units[j] = power_of_two(s.units[j], ORDINARY_UNIT, &found.extreme);
    for (intptr_t i = 0; i < run->rows; i++)
        found.weights[i] = 1 / power_of_two(s.sizes[i], ORDINARY_WEIGHT, &found.extreme);
    for (intptr_t j = 0; j < problem->pairs; j++)
        found.weights[run->rows - problem->pairs + j] =
            1 / (found.units[j] * found.units[problem->pairs + j]);
    found.extreme = ps_any(run->ranks, found.extreme);
    return found;
}

static bool diagonal_is_extreme(const ps_run *run) {
    double least = 1, most = 1;
    for (intptr_t i = 0; i < run->n; i += 1 + run->n / SAMPLES) {
        double size = fabs(ps_entry(&run->problem->matrix, i, i));
        least = size > 0 ? ps_least(size, least) : least;
        most = ps_most(size, most);
    }
    return most > WIDEST_DIAGONAL * least;
}

/* A start may be tiny only to avoid 0. It is in tiny units if F notices a relative change of it. */
static bool start_is_in_tiny_units(ps_run *run) {
    const ps_point *start = &run->current;
    bool any = false;
    for (intptr_t j = 0; j < run->n; j++)
        any |= start->x[j] != 0 && fabs(start->x[j]) < TINY_START;
    if (!ps_any(run->ranks, any))
        return false;
    double *x = ps_writable(run, &run->own[PS_PROPOSAL]);
    for (intptr_t j = 0; j < run->n; j++) {
        double moved = start->x[j] * (j % 2 ? 1 + PROBE : 1 + 1.7 * PROBE);
        x[j] = fabs(start->x[j]) < TINY_START ? moved : start->x[j];
    }
    bool noticed = false, defined = ps_evaluate(run, &run->own[PS_PROPOSAL]);
    for (intptr_t i = 0; defined && i < run->rows; i++)
        noticed |=
            fabs(run->own[PS_PROPOSAL].f[i] - start->f[i]) > NOTICEABLE * PROBE * fabs(start->f[i]);
    return ps_any(run->ranks, noticed);
}

bool ps_units_look_extreme(ps_run *run) {
    if (run->problem->function)
        return run->total_n <= LARGEST_HINTED && start_is_in_tiny_units(run);
    return ps_has_exact_slopes(run) && !run->problem->pairs && diagonal_is_extreme(run);
}
