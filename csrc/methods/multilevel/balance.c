/* Scales the rows of the first level so that it is as nearly symmetric as can be.
 *
 * A positive factor on a row does not change an LCP's solution, but P'AP sums rows, and is a good
 * coarse matrix only if they are weighted as in a symmetric discretisation. Three scalings compete:
 * none, the one that makes a spanning forest symmetric, and the one that makes the diagonal 1.
 */
#include "linalg/matrix.h"
#include "methods/multilevel/hierarchy.h"

static const double ROUNDING = 1e-9;

/* Convection along a gradient is symmetric under a scaling that grows exponentially. Beyond this
 * range it would hide part of the domain from every inner product. */
static const double WIDEST_DIAGONAL_RANGE = 1e12;

static double entry(const ps_level *level, intptr_t i, int32_t j) {
    ps_matrix matrix = {PS_SPARSE,     level->n,      level->n,
                        level->values, level->starts, level->indices};
    return ps_entry(&matrix, i, j);
}

/* The mean relative difference between an entry and its mirror image, over every `stride`th row.
 * Unknowns that depend on no other are constants, and their columns do not count. */
static double asymmetry(const ps_level *level, const double *scale, intptr_t stride) {
    double sum = 0, count = 1;
    for (intptr_t i = 0; i < level->n; i += stride)
        PS_FOR_ROW(k, level, i) {
            int32_t j = level->indices[k];
            if (level->starts[j] == level->starts[j + 1])
                continue;
            double here = level->values[k], there = entry(level, j, (int32_t)i);
            if (scale)
                here *= scale[i], there *= scale[j];
            /* The diagonal's share keeps entries that are only rounding errors from counting. */
            double floor = 1e-3 * level->diagonal[i] * (scale ? scale[i] : 1);
            sum += fabs(here - there) / (fabs(here) + fabs(there) + floor);
            count++;
        }
    return sum / count;
}

/* False where the scaled diagonal spans too wide a range. */
static bool scale_along_forest(ps_run *run, const ps_level *level, double *scale) {
    int32_t *queue = PS_NEW(run, int32_t, level->n);
    double least = 1, most = 1;
    for (intptr_t root = 0, next = 0, count = 0; root < level->n; root++) {
        if (scale[root] != 0)
            continue;
        scale[root] = level->inverse[root];
        for (queue[count++] = (int32_t)root; next < count; next++) {
            int32_t i = queue[next];
            ps_poll_rows(run->context, next);
            PS_FOR_ROW(k, level, i) {
                int32_t j = level->indices[k];
                if (scale[j] != 0 || fabs(level->values[k]) < ROUNDING * level->diagonal[i])
                    continue;
                double factor = scale[i] * level->values[k] / entry(level, j, i);
                if (!(factor > 0 && factor < INFINITY))
                    continue;
                scale[j] = factor;
                queue[count++] = j;
                least = fmin(least, factor * level->diagonal[j]);
                most = fmax(most, factor * level->diagonal[j]);
            }
        }
    }
    ps_free(run->context, queue);
    return most <= WIDEST_DIAGONAL_RANGE * least;
}

void ps_balance_rows(ps_run *run, ps_multigrid *multigrid) {
    ps_level *level = multigrid->levels;
    /* A sample is enough: a wrong verdict costs iterations, and never the answer. */
    intptr_t stride = level->n > 20000 ? 37 : 1;
    double unscaled = asymmetry(level, NULL, stride);
    multigrid->symmetric = unscaled < ROUNDING;
    if (multigrid->symmetric)
        return;
    double *scale = PS_ZEROS(run, double, level->n);
    multigrid->symmetric =
        scale_along_forest(run, level, scale) && asymmetry(level, scale, stride) < ROUNDING;
    if (!multigrid->symmetric && !(asymmetry(level, level->inverse, stride) < 0.9 * unscaled)) {
        ps_free(run->context, scale);
        return;
    }
    for (intptr_t i = 0; i < level->n; i++) {
        if (!multigrid->symmetric)
            scale[i] = level->inverse[i];
        PS_FOR_ROW(k, level, i)
            level->values[k] *= scale[i];
        level->diagonal[i] *= scale[i];
        level->inverse[i] = 1 / level->diagonal[i];
    }
    multigrid->row_scale = scale;
}
