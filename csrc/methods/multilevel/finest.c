/* The first level: the user's matrix, renumbered where neighbours lie far apart.
 *
 * Greedy coarsening is regular only if the numbering advances as a front, and sweeps are fast only
 * if it keeps neighbours close. A breadth-first order (Cuthill and McKee 1969) does both.
 */
#include "methods/multilevel/hierarchy.h"

/* In a numbering that advances as a front, nearly every unknown has an earlier neighbour. */
static const double MOST_FRONTS_SHARE = 0.02;
enum { PREFETCH_DISTANCE = 8 };

static bool is_scattered(const ps_matrix *matrix) {
    intptr_t n = matrix->rows, fronts = 0;
    double distances = 0;
    for (intptr_t i = 0; i < n; i++) {
        int64_t first = matrix->starts[i], last = matrix->starts[i + 1] - 1;
        if (last <= first)
            continue;
        fronts += matrix->indices[first] >= i;
        distances += matrix->indices[last] - matrix->indices[first];
    }
    return (double)fronts > 1 + MOST_FRONTS_SHARE * (double)n ||
           distances > 0.25 * (double)n * (double)n;
}

static void prefetch_rows(const ps_matrix *matrix, const int32_t *order, intptr_t i, intptr_t end) {
    if (i + 2 * PREFETCH_DISTANCE >= end)
        return;
    __builtin_prefetch(matrix->starts + order[i + 2 * PREFETCH_DISTANCE]);
    int64_t start = matrix->starts[order[i + PREFETCH_DISTANCE]];
    __builtin_prefetch(matrix->indices + start);
    __builtin_prefetch(matrix->values + start);
}

/* Appends to `order` all that `root` reaches, and returns the new count. */
static intptr_t search(ps_run *run, const ps_matrix *matrix, int32_t root, int32_t *order,
                       int32_t *places, intptr_t count) {
    places[root] = (int32_t)count;
    order[count] = root;
    for (intptr_t next = count++; next < count; next++) {
        ps_poll_rows(run->context, next);
        prefetch_rows(matrix, order, next, count);
        PS_FOR_ROW(k, matrix, order[next]) {
            int32_t j = matrix->indices[k];
            if (places[j] < 0) {
                places[j] = (int32_t)count;
                order[count++] = j;
            }
        }
    }
    return count;
}

/* Fills `order` and returns its inverse. The first root is a shortest row: on a grid, a corner. */
static int32_t *number_by_fronts(ps_run *run, const ps_matrix *matrix, int32_t *order) {
    intptr_t n = matrix->rows;
    int32_t *places = PS_NEW(run, int32_t, n), root = 0;
    int64_t shortest = INT64_MAX;
    for (int32_t i = 0; i < n; i++) {
        int64_t length = matrix->starts[i + 1] - matrix->starts[i];
        places[i] = -1;
        if (length > 1 && length < shortest)
            shortest = length, root = i;
    }
    intptr_t count = search(run, matrix, root, order, places, 0);
    for (int32_t i = 0; count < n; i++)
        if (places[i] < 0)
            count = search(run, matrix, i, order, places, count);
    return places;
}

/* Row `from` of the matrix as row i of the level, sorted and without zeros. */
static void copy_row(ps_level *level, intptr_t i, const ps_matrix *matrix, intptr_t from,
                     const int32_t *places) {
    int64_t start = level->starts[i], middle = start, end = start;
    level->diagonal[i] = 0;
    PS_FOR_ROW(k, matrix, from) {
        int32_t j = places ? places[matrix->indices[k]] : matrix->indices[k];
        if (j == i) {
            level->diagonal[i] = matrix->values[k];
        } else if (matrix->values[k] != 0) {
            int64_t place = end++;
            for (; places && place > start && level->indices[place - 1] > j; place--) {
                level->indices[place] = level->indices[place - 1];
                level->values[place] = level->values[place - 1];
            }
            level->indices[place] = j;
            level->values[place] = matrix->values[k];
            middle += j < i;
        }
    }
    level->middles[i] = middle;
    level->starts[i + 1] = end;
}

bool ps_copy_finest(ps_run *run, ps_multigrid *multigrid, const ps_matrix *matrix,
                    const ps_box *box) {
    intptr_t n = matrix->rows;
    ps_level *level = multigrid->levels;
    int32_t *places = NULL;
    if (is_scattered(matrix)) {
        multigrid->order = PS_NEW(run, int32_t, n);
        places = number_by_fronts(run, matrix, multigrid->order);
    }
    ps_allocate_level(run, level, n, matrix->starts[n]);
    for (intptr_t i = 0; i < n; i++) {
        ps_poll_rows(run->context, i);
        if (places)
            prefetch_rows(matrix, multigrid->order, i, n);
        intptr_t from = ps_user_index(multigrid, i);
        if (ps_bound_at(box->lower, from) == ps_bound_at(box->upper, from)) {
            level->starts[i + 1] = level->middles[i] = level->starts[i];
            level->diagonal[i] = 1;
        } else if (matrix->starts[from + 1] - matrix->starts[from] <= PS_LONGEST_ROW) {
            copy_row(level, i, matrix, from, places);
        } else {
            return false;
        }
        level->inverse[i] = 1 / level->diagonal[i];
        if (!(level->inverse[i] > 0 && level->inverse[i] < INFINITY))
            return false;
    }
    ps_free(run->context, places);
    return true;
}
