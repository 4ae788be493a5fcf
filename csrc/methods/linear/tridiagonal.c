/* Projected elimination for a tridiagonal M (Brennan and Schwartz 1977), from both ends.
 *
 * For an M-matrix with lower bounds each direction gives a lower estimate of x, which is exact from
 * its first row up to the first contact. So the larger of the two is the solution wherever the
 * contact set is one interval, as for an American option, and a good start otherwise.
 */
#include "methods/linear/linear.h"
#include "methods/linear/scaled.h"

bool ps_is_tridiagonal(const ps_matrix *m) {
    if (m->format != PS_SPARSE || m->starts[m->rows] > 3 * (int64_t)m->rows)
        return false;
    for (intptr_t i = 0; i < m->rows; i++) {
        int64_t first = m->starts[i], last = m->starts[i + 1] - 1;
        if (first <= last && (m->indices[first] < i - 1 || m->indices[last] > i + 1))
            return false;
    }
    return true;
}

/* x_i = offset - slope times the next x in the direction of elimination. */
typedef struct {
    double slope, offset;
} recurrence;

static inline recurrence eliminate(const ps_run *run, intptr_t i, int direction, recurrence last) {
    const ps_matrix *m = &run->problem->matrix;
    int64_t first = m->starts[i], count = m->starts[i + 1] - first;
    double padded[3] = {0};
    for (int64_t k = first; count < 3 && k < first + count; k++)
        padded[m->indices[k] - i + 1] = m->values[k];
    const double *row = (count < 3 ? padded : m->values + first) + 1;
    if (ps_lower(run, i) == ps_upper(run, i))
        return (recurrence){0, ps_lower(run, i)};
    double reciprocal = 1 / (row[0] - row[-direction] * last.slope);
    return (recurrence){row[direction] * reciprocal,
                        (-run->problem->offset[i] - row[-direction] * last.offset) * reciprocal};
}

bool ps_eliminate_with_projection(ps_run *run) {
    intptr_t n = run->n, lifts = 0;
    recurrence *down = ps_allocate(run->context, 2 * (double)n, sizeof *down), *up = down + n;
    recurrence a = {0}, b = {0};
    for (intptr_t i = 0, j = n - 1; i < n; i++, j--) {
        down[i] = a = eliminate(run, i, 1, a);
        up[j] = b = eliminate(run, j, -1, b);
    }
    double from_end = 0, from_start = 0;
    for (intptr_t i = 0, j = n - 1; i < n; i++, j--) {
        double wanted = up[i].offset - up[i].slope * from_start;
        up[i].offset = from_start = ps_clip(wanted, ps_lower(run, i), ps_upper(run, i));
        lifts += (from_start > wanted) - (from_start < wanted);
        wanted = down[j].offset - down[j].slope * from_end;
        down[j].offset = from_end = ps_clip(wanted, ps_lower(run, j), ps_upper(run, j));
        lifts += (from_end > wanted) - (from_end < wanted);
    }
    double *x = ps_writable(run, &run->trial);
    for (intptr_t i = 0; i < n; i++)
        x[i] = lifts >= 0 ? ps_most(down[i].offset, up[i].offset)
                          : ps_least(down[i].offset, up[i].offset);
    ps_free(run->context, down);
    return ps_evaluate(run, &run->trial);
}
