/* The levels of the multigrid hierarchy, finest first.
 *
 * The unknowns of a coarser level are a subset of the finer one's. Its matrix is P'AP, where
 * P = diag(scale) W interpolates. The weights W never change. Holding unknowns at their bounds
 * changes only `scale` and the rows of P'AP near them, so one hierarchy serves every active set.
 */
#ifndef PS_HIERARCHY_H
#define PS_HIERARCHY_H

#include "methods/multilevel/multigrid.h"

typedef struct {
    int64_t *starts;
    int32_t *indices;
    float *values; /* only their ratios matter: `scale` makes a row's sum exact */
} ps_weights;

/* What has happened to a row since the coarser levels were last brought up to date. */
enum {
    PS_ROW_CHANGED = 1,
    PS_ROW_FLIPPED = 2,
    PS_ROW_RESCALE = 4,
    PS_ROW_STALE = 8,
    PS_ROW_RELEASED = 16
};

typedef struct {
    intptr_t n;

    /* The matrix without its diagonal. The entries left of it come first, up to middles[i]. */
    int64_t *starts, *middles;
    int32_t *indices;
    double *values, *diagonal;
    double *inverse; /* of the diagonal; 0 for an unknown that is held, which cycles then skip */

    /* From the next coarser level. */
    ps_weights interpolation, restriction; /* W and W' */
    double *scale;
    int32_t *coarse;  /* an unknown's number there, or PS_FINE or PS_ANCHORED */
    int32_t *origins; /* the reverse */
    uint8_t *follows; /* neither held nor anchored */
    uint8_t *events;

    double *right, *correction; /* of a cycle */
} ps_level;

/* An anchored unknown hardly depends on the others, and so needs no coarse correction. */
enum { PS_FINE = -1, PS_ANCHORED = -2 };

/* A sparse row being summed. */
typedef struct {
    double *sums; /* all 0 between uses */
    uint8_t *present;
    int32_t *columns;
} ps_accumulator;

/* The set-up costs the square of a row's length. */
enum { PS_MOST_LEVELS = 40, PS_LONGEST_ROW = 600 };

typedef struct {
    ps_level levels[PS_MOST_LEVELS];
    int depth;
    int32_t *order;    /* the user's number of each unknown, or NULL for the same */
    double *row_scale; /* what the user's rows were multiplied by, or NULL for 1 */
    bool symmetric;
    ps_accumulator fine_row, coarse_row;
} ps_multigrid;

/* Loops over the off-diagonal entries of a row, or over a row of weights. */
#define PS_FOR_ROW(k, matrix, i)                                                                   \
    for (int64_t k = (matrix)->starts[i], k##_end = (matrix)->starts[(i) + 1]; k < k##_end; k++)

#define PS_NEW(run, type, count)                                                                   \
    ((type *)ps_allocate((run)->context, (double)(count), sizeof(type)))
#define PS_ZEROS(run, type, count)                                                                 \
    ((type *)ps_allocate_zeros((run)->context, (double)(count), sizeof(type)))

static inline intptr_t ps_user_index(const ps_multigrid *multigrid, intptr_t i) {
    return multigrid->order ? multigrid->order[i] : i;
}

static inline double ps_row_scale(const ps_multigrid *multigrid, intptr_t i) {
    return multigrid->row_scale ? multigrid->row_scale[i] : 1;
}

static inline double ps_off_diagonal_product(const ps_level *level, intptr_t i, const double *x) {
    double sum = 0;
    PS_FOR_ROW(k, level, i)
        sum += level->values[k] * x[level->indices[k]];
    return sum;
}

/* hierarchy.c. The first level alone, with the rows of the variables that `box` fixes replaced by
 * those of the identity. NULL where a row is too long or its diagonal entry is not positive. */
ps_multigrid *ps_begin_hierarchy(ps_run *run, const ps_matrix *matrix, const ps_box *box);

/* Frees every unknown and adds the coarser levels. Spoils the first level's `correction`. */
void ps_complete_hierarchy(ps_run *run, ps_multigrid *multigrid);

/* Whether sweeps alone are likely to finish before coarser levels would have paid for themselves.
 */
bool ps_is_shallow(const ps_level *level);

void ps_allocate_level(ps_run *run, ps_level *level, intptr_t n, int64_t entries);

/* finest.c. Makes the first level; false where ps_begin_hierarchy would return NULL. */
bool ps_copy_finest(ps_run *run, ps_multigrid *multigrid, const ps_matrix *matrix,
                    const ps_box *box);

/* balance.c. Undoes an uneven scaling of the first level's rows, and sets `symmetric`. */
void ps_balance_rows(ps_run *run, ps_multigrid *multigrid);

/* coarsen.c. Chooses the coarse unknowns and the weights, and returns the number of the former. */
intptr_t ps_coarsen(ps_run *run, ps_level *level);

/* galerkin.c. Makes level k + 1, of n unknowns; false where it would exceed `most_entries`. */
bool ps_make_coarse_level(ps_run *run, ps_multigrid *multigrid, int k, intptr_t n,
                          int64_t most_entries);

/* Holds or frees an unknown of the level that cycles start from; true if that is a change. */
static inline bool ps_hold(ps_level *level, intptr_t i, bool held) {
    if (held == (level->inverse[i] == 0))
        return false;
    level->inverse[i] = held ? 0 : 1 / level->diagonal[i];
    level->events[i] |= PS_ROW_FLIPPED;
    return true;
}

/* Brings the levels below `top` up to date with the unknowns held on it. */
void ps_truncate(ps_run *run, ps_multigrid *multigrid, int top);

/* cycle.c. correction = one V-cycle from level `top` down; it is 0 for held unknowns. */
void ps_cycle(ps_run *run, ps_multigrid *multigrid, int top, const double *right,
              double *correction);

/* coarse_values += P' values for row i, and the value that P interpolates there. */
static inline void ps_restrict_row(const ps_level *level, intptr_t i, double value,
                                   double *coarse_values) {
    const ps_weights *weights = &level->interpolation;
    value *= level->scale[i];
    PS_FOR_ROW(k, weights, i)
        coarse_values[weights->indices[k]] += weights->values[k] * value;
}

static inline double ps_interpolate_row(const ps_level *level, intptr_t i,
                                        const double *coarse_values) {
    const ps_weights *weights = &level->interpolation;
    double sum = 0;
    PS_FOR_ROW(k, weights, i)
        sum += weights->values[k] * coarse_values[weights->indices[k]];
    return level->scale[i] * sum;
}

#endif
