#include "linalg/sparse/symmetriser.h"

#include <math.h>
#include <string.h>

static const double LARGEST_FACTOR = 1e20;

/* A breadth-first search sets each factor from one entry, and checks all the others. */
static bool spread_from(ps_context *context, int32_t root, const ps_matrix *a, const ps_matrix *t,
                        const bool *bounded, double *factors, int32_t *queue) {
    int32_t count = 1;
    double balance = 0;
    factors[queue[0] = root] = 1;
    for (int32_t head = 0; head < count; head++) {
        ps_poll_rows(context, head);
        int32_t i = queue[head];
        double size = fabs(factors[i]);
        if (a->starts[i] != t->starts[i] || a->starts[i + 1] != t->starts[i + 1] ||
            !(size < LARGEST_FACTOR && size > 1 / LARGEST_FACTOR))
            return false;
        for (int64_t k = a->starts[i]; k < a->starts[i + 1]; k++) {
            int32_t j = a->indices[k];
            double entry = factors[i] * a->values[k];
            if (factors[j] == 0 && (factors[queue[count++] = j] = entry / t->values[k]) == 0)
                return false;
            if (j != t->indices[k] ||
                fabs(entry - factors[j] * t->values[k]) > PS_ASYMMETRY * fabs(entry))
                return false;
            if (j == i)
                balance += copysign(entry != 0 ? 2 : bounded && bounded[i], factors[i]);
        }
    }
    for (int32_t head = 0; balance < 0 && head < count; head++)
        factors[queue[head]] *= -1;
    return true;
}

bool ps_find_symmetriser(ps_context *context, const ps_matrix *a, const ps_matrix *transposed,
                         const bool *bounded, double *factors) {
    int32_t *queue = ps_allocate(context, (double)a->rows, sizeof *queue);
    bool found = true;
    memset(factors, 0, (size_t)a->rows * sizeof *factors);
    for (int32_t i = 0; found && i < a->rows; i++)
        found = factors[i] != 0 || spread_from(context, i, a, transposed, bounded, factors, queue);
    ps_free(context, queue);
    return found;
}
