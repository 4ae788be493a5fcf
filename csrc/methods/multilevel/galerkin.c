/* The coarse matrices P'AP, and their upkeep as unknowns are held and freed.
 *
 * Source: Kornhuber (1994) truncates the coarse basis functions at the active set.
 *
 * Departure: a function that is only cut off has a steep edge and corrects poorly. Here each row of
 * P is scaled to the sum that the matrix of the free unknowns asks for, so that the functions fall
 * to 0 at the active set as they do at a Dirichlet boundary.
 */
#include <string.h>

#include "methods/multilevel/hierarchy.h"

/* A coarse diagonal entry below this share of the finer one is a null or negative mode. */
static const double SINGULAR = 1e-12;

static double scale_of_row(const ps_level *level, intptr_t i) {
    if (!level->follows[i] || level->coarse[i] >= 0)
        return level->follows[i];
    const ps_weights *weights = &level->interpolation;
    double couplings = 0, total = 0;
    PS_FOR_ROW(k, level, i)
        couplings -= level->follows[level->indices[k]] ? level->values[k] : 0;
    PS_FOR_ROW(k, weights, i)
        total += level->follows[level->origins[weights->indices[k]]] ? weights->values[k] : 0;
    double sum = couplings * level->inverse[i];
    return sum > 0 && total > 0 ? (sum < 1 ? sum : 1) / total : 0;
}

static inline intptr_t add(ps_accumulator row, intptr_t count, int32_t j, double value) {
    row.columns[count] = j;
    count += !row.present[j];
    row.present[j] = 1;
    row.sums[j] += value;
    return count;
}

static inline double take(ps_accumulator row, int32_t j) {
    double sum = row.sums[j];
    row.sums[j] = 0;
    row.present[j] = 0;
    return sum;
}

/* Sums a row of P'A, then of P'AP into `coarse_row`, and returns the latter's length. */
static intptr_t sum_coarse_row(const ps_multigrid *multigrid, const ps_level *fine, intptr_t row) {
    const ps_level level = *fine; /* a copy, which the stores of bytes cannot alias */
    const ps_accumulator first = multigrid->fine_row, second = multigrid->coarse_row;
    intptr_t reached = 0, count = 0;
    PS_FOR_ROW(m, &level.restriction, row) {
        int32_t i = level.restriction.indices[m];
        double weight = level.restriction.values[m] * level.scale[i];
        reached = add(first, reached, i, weight * level.diagonal[i]);
        PS_FOR_ROW(k, &level, i)
            reached = add(first, reached, level.indices[k], weight * level.values[k]);
    }
    for (intptr_t m = 0; m < reached; m++) {
        int32_t j = first.columns[m];
        double value = take(first, j) * level.scale[j];
        PS_FOR_ROW(k, &level.interpolation, j)
            count = add(second, count, level.interpolation.indices[k],
                        value * level.interpolation.values[k]);
    }
    return count;
}

static void set_diagonal(const ps_level *fine, ps_level *coarse, intptr_t row, double diagonal) {
    bool regular = diagonal > SINGULAR * fine->diagonal[fine->origins[row]];
    coarse->diagonal[row] = diagonal;
    coarse->inverse[row] = regular ? 1 / diagonal : 0;
}

static void store_row(ps_level *level, intptr_t row, ps_accumulator sums, intptr_t count) {
    int64_t left = level->starts[row], right = level->starts[row + 1] = left + count - 1;
    for (intptr_t m = 0; m < count; m++) {
        int32_t j = sums.columns[m];
        if (j == row)
            continue;
        int64_t place = j < row ? left++ : --right;
        level->indices[place] = j;
        level->values[place] = take(sums, j);
    }
    level->middles[row] = left;
}

bool ps_make_coarse_level(ps_run *run, ps_multigrid *multigrid, int k, intptr_t n,
                          int64_t most_entries) {
    ps_level *fine = &multigrid->levels[k], *coarse = fine + 1;
    fine->follows = PS_NEW(run, uint8_t, fine->n);
    fine->scale = PS_NEW(run, double, fine->n);
    for (intptr_t i = 0; i < fine->n; i++)
        fine->follows[i] = fine->coarse[i] != PS_ANCHORED;
    for (intptr_t i = 0; i < fine->n; i++)
        fine->scale[i] = scale_of_row(fine, i);

    /* Room that is never touched costs nothing, and spares a pass to count the entries. */
    ps_allocate_level(run, coarse, n, most_entries + n);
    for (intptr_t row = 0; row < n; row++) {
        ps_poll_rows(run->context, 16 * row + 15);
        intptr_t count = sum_coarse_row(multigrid, fine, row);
        store_row(coarse, row, multigrid->coarse_row, count);
        set_diagonal(fine, coarse, row, take(multigrid->coarse_row, (int32_t)row));
        if (coarse->starts[row + 1] > most_entries || count > PS_LONGEST_ROW)
            return false;
    }
    return true;
}

/* ---- Upkeep ---- */

static void tell_neighbours(ps_level *level, intptr_t i, uint8_t event) {
    PS_FOR_ROW(k, level, i)
        level->events[level->indices[k]] |= event;
}

/* The first row from i on with one of these events, or n. */
static intptr_t next_event(const ps_level *level, intptr_t i, uint8_t events) {
    for (uint64_t eight; i + 8 <= level->n; i += 8) {
        memcpy(&eight, level->events + i, sizeof eight);
        if (eight & events * UINT64_C(0x0101010101010101))
            break;
    }
    while (i < level->n && !(level->events[i] & events))
        i++;
    return i;
}

#define FOR_EVENTS(i, level, events)                                                               \
    for (intptr_t i = next_event(level, 0, events); i < (level)->n;                                \
         i = next_event(level, i + 1, events))

/* Updates P, and marks the rows of the coarser level that must be summed again. */
static void rescale(ps_level *level, ps_level *coarser) {
    FOR_EVENTS(i, level, PS_ROW_FLIPPED) {
        level->follows[i] = level->inverse[i] != 0 && level->coarse[i] != PS_ANCHORED;
        tell_neighbours(level, i, PS_ROW_RESCALE);
        if (level->coarse[i] >= 0)
            PS_FOR_ROW(k, &level->restriction, level->coarse[i])
                level->events[level->restriction.indices[k]] |= PS_ROW_RESCALE;
    }
    FOR_EVENTS(i, level, PS_ROW_FLIPPED | PS_ROW_CHANGED | PS_ROW_RESCALE) {
        double scale = scale_of_row(level, i);
        if (scale == level->scale[i])
            continue;
        level->scale[i] = scale;
        level->events[i] |= PS_ROW_CHANGED | PS_ROW_STALE;
        tell_neighbours(level, i, PS_ROW_STALE);
    }
    FOR_EVENTS(i, level, PS_ROW_CHANGED | PS_ROW_STALE)
        if (level->scale[i] != 0 || level->events[i] & PS_ROW_CHANGED)
            PS_FOR_ROW(k, &level->interpolation, i)
                coarser->events[level->interpolation.indices[k]] |= PS_ROW_STALE;
}

static void sum_again(ps_multigrid *multigrid, const ps_level *fine, ps_level *coarse,
                      intptr_t row) {
    bool was_held = coarse->inverse[row] == 0, changed = false;
    coarse->inverse[row] = 0;
    if (fine->follows[fine->origins[row]]) {
        sum_coarse_row(multigrid, fine, row);
        PS_FOR_ROW(k, coarse, row) {
            double value = take(multigrid->coarse_row, coarse->indices[k]);
            changed |= value != coarse->values[k];
            coarse->values[k] = value;
        }
        double diagonal = take(multigrid->coarse_row, (int32_t)row);
        changed |= diagonal != coarse->diagonal[row];
        set_diagonal(fine, coarse, row, diagonal);
    }
    coarse->events[row] &= (uint8_t)~PS_ROW_STALE;
    coarse->events[row] |= (changed ? PS_ROW_CHANGED : 0) |
                           (was_held != (coarse->inverse[row] == 0) ? PS_ROW_FLIPPED : 0);
}

void ps_truncate(ps_run *run, ps_multigrid *multigrid, int top) {
    for (int k = top; k + 1 < multigrid->depth; k++) {
        ps_level *fine = &multigrid->levels[k], *coarse = fine + 1;
        rescale(fine, coarse);
        memset(fine->events, 0, (size_t)fine->n);
        intptr_t count = 0;
        FOR_EVENTS(row, coarse, PS_ROW_STALE) {
            ps_poll_rows(run->context, count++);
            sum_again(multigrid, fine, coarse, row);
        }
    }
}
