#include "verdict/snap.h"

#include <float.h>
#include <string.h>

static const double VANISHING = 1e-6; /* of its start */

/* How near to 0 or to a bound an unknown must be, to be put there. */
typedef struct {
    const double *units;
    double largest, least;
} reaches;

static double snapped(const ps_run *run, const ps_point *point, intptr_t j, reaches r) {
    double x = point->x[j], size = run->x0[j] != 0 ? fabs(run->x0[j])
                                   : r.units       ? r.units[j]
                                                   : r.largest;
    double reach = ps_most(VANISHING * size, r.least);
    if (ps_gap_to_bound(run, point->x, point->f, j) <= reach && point->f[j] != 0)
        return point->f[j] > 0 ? ps_lower(run, j) : ps_upper(run, j);
    return fabs(x) <= reach && ps_lower(run, j) <= 0 && ps_upper(run, j) >= 0 ? 0 : x;
}

bool ps_snap(ps_run *run, const ps_standard *standard, const ps_point *point, double least_reach) {
    reaches r = {standard->origin.units, ps_largest(run, point->x), least_reach};
    intptr_t j = 0;
    while (j < run->n && snapped(run, point, j, r) == point->x[j])
        j++;
    if (ps_all(run->ranks, j == run->n) || !ps_may_call(run))
        return false;
    double *x = ps_writable(run, &run->spare);
    for (j = 0; j < run->n; j++)
        x[j] = snapped(run, point, j, r);
    return ps_evaluate(run, &run->spare);
}

bool ps_snapped_holds(ps_row_test t, const ps_point *point) {
    ps_run *run = t.terms->run;
    double most = ps_terms_are_exact(run) ? DBL_MAX : t.standard->absolute;
    if (!(point->residual <= most) || !ps_snap(run, t.standard, point, 0))
        return false;
    ps_point found = run->spare;
    if (!(found.residual > 0 && found.residual <= most))
        return found.residual == 0;
    size_t x_bytes = (size_t)run->n * sizeof(double),
           f_bytes = (size_t)run->outputs * sizeof(double);
    /* Probes need the spare. */
    double *copy = ps_doubles(run, (double)run->n + (double)run->outputs);
    t.x = memcpy(copy, found.x, x_bytes), t.f = memcpy(copy + run->n, found.f, f_bytes);
    ps_terms terms = {run, t.x, t.f};
    t.terms = &terms;
    if (ps_apply_with_probes(&t, &terms).failures > 0)
        return false;
    found.x = memcpy(run->spare.x, t.x, x_bytes), found.f = memcpy(run->spare.f, t.f, f_bytes);
    run->spare = found;
    return true;
}
