/* The V-cycle: a Gauss-Seidel sweep forwards on the way down, and one backwards on the way up. It
 * is symmetric where the matrix is. */
#include <string.h>

#include "methods/multilevel/hierarchy.h"

/* From 0, so that only the entries left of the diagonal count. */
static void sweep_forwards(const ps_level *level, const double *right, double *x) {
    for (intptr_t i = 0; i < level->n; i++) {
        double sum = 0;
        if (level->inverse[i] != 0) {
            sum = right[i];
            for (int64_t k = level->starts[i]; k < level->middles[i]; k++)
                sum -= level->values[k] * x[level->indices[k]];
        }
        x[i] = sum * level->inverse[i];
    }
}

/* After that sweep the residual comes from the entries right of the diagonal alone. */
static void restrict_residual(const ps_level *level, const double *x, const ps_level *coarser) {
    memset(coarser->right, 0, (size_t)coarser->n * sizeof(double));
    for (intptr_t i = 0; i < level->n; i++) {
        if (level->scale[i] == 0)
            continue;
        double residual = 0;
        for (int64_t k = level->middles[i]; k < level->starts[i + 1]; k++)
            residual -= level->values[k] * x[level->indices[k]];
        ps_restrict_row(level, i, residual, coarser->right);
    }
}

static void add_correction(const ps_level *level, const double *coarse, double *x) {
    for (intptr_t i = 0; i < level->n; i++)
        if (level->scale[i] != 0)
            x[i] += ps_interpolate_row(level, i, coarse);
}

static void sweep_backwards(const ps_level *level, const double *right, double *x) {
    for (intptr_t i = level->n - 1; i >= 0; i--) {
        if (level->inverse[i] == 0)
            continue;
        /* The values just computed come last, so that the rest need not wait for them. */
        double sum = right[i];
        for (int64_t k = level->starts[i]; k < level->middles[i]; k++)
            sum -= level->values[k] * x[level->indices[k]];
        for (int64_t k = level->starts[i + 1] - 1; k >= level->middles[i]; k--)
            sum -= level->values[k] * x[level->indices[k]];
        x[i] = sum * level->inverse[i];
    }
}

void ps_cycle(ps_run *run, ps_multigrid *multigrid, int top, const double *right,
              double *correction) {
    int last = multigrid->depth - 1;
    for (int k = top; k <= last; k++) {
        ps_level *level = &multigrid->levels[k];
        double *x = k == top ? correction : level->correction;
        sweep_forwards(level, k == top ? right : level->right, x);
        if (k < last)
            restrict_residual(level, x, level + 1);
    }
    ps_poll(run->context);
    for (int k = last; k >= top; k--) {
        ps_level *level = &multigrid->levels[k];
        double *x = k == top ? correction : level->correction;
        if (k < last)
            add_correction(level, level[1].correction, x);
        sweep_backwards(level, k == top ? right : level->right, x);
    }
}
