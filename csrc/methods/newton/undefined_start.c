/* Models with logarithms, roots or prices are often undefined on their bounds, and started there.
 */
#include "methods/newton/newton.h"

static const double MARGINS[] = {1e-2, 1}; /* relative to the bound, or to 1 */

double ps_inside(const ps_run *run, intptr_t j, double x, double margin) {
    double lower = ps_lower(run, j), upper = ps_upper(run, j);
    margin = fmin(margin, upper / 4 - lower / 4);
    double inside = fmin(fmax(x, lower + margin), upper - margin);
    return isfinite(inside) ? inside : x;
}

bool ps_move_inside(ps_run *run) {
    double *x = ps_doubles(run, (double)run->n);
    bool defined = false;
    for (size_t k = 0; !defined && k < sizeof MARGINS / sizeof *MARGINS; k++) {
        bool moves = false;
        for (intptr_t j = 0; j < run->n; j++) {
            double start = run->current.x[j];
            bool on_bound = start == ps_lower(run, j) || start == ps_upper(run, j);
            x[j] = on_bound ? ps_inside(run, j, start, MARGINS[k] * fmax(fabs(start), 1)) : start;
            moves |= x[j] != start;
        }
        defined = ps_any(run->ranks, moves) && ps_evaluate_at(run, x);
    }
    ps_free(run->context, x);
    if (!defined)
        return false;
    run->note = "F is not finite at the start: moved inside the bounds";
    ps_advance(run, 1);
    return true;
}
