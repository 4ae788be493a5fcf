/* `x_scale` and `unresolved` through the C interface. */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "perpsolve.h"

/* The second row misses 0 by far less than the rounding of the first. */
static int near_miss(intptr_t n, const double *x, double *f, void *data) {
    (void)n, (void)data;
    f[0] = x[0] - 2, f[1] = fabs(x[1]) + 1e-20;
    return 0;
}

int main(void) {
    const double start[] = {3, 3}, scale[] = {1, 1}, negative[] = {1, -1};
    ps_problem problem = ps_make_problem(PS_EQUATIONS, 2, near_miss, NULL);
    ps_settings settings = ps_default_settings();
    settings.relative_tol = PS_OWN_UNITS;
    ps_result result;

    assert(ps_solve(&problem, start, &settings, &result) == PS_SOLVED);
    assert(fabs(result.x[0] - 2) <= 1e-8 && fabs(result.x[1]) <= 1e-8);
    assert(result.remarks & PS_HAS_UNRESOLVED);
    assert(result.unresolved_count == 1 && result.unresolved[0] == 1);
    ps_free_result(&result);

    settings.x_scale = scale;
    assert(ps_solve(&problem, start, &settings, &result) == PS_SOLVED);
    assert(fabs(result.x[0] - 2) <= 1e-8 && fabs(result.x[1]) <= 1e-8);
    assert(!(result.remarks & PS_HAS_UNRESOLVED) && result.unresolved_count == 0);
    ps_free_result(&result);

    settings.x_scale = negative;
    assert(ps_solve(&problem, start, &settings, &result) < 0);
    assert(strstr(result.reason, "x_scale") && result.worst == 1);
    ps_free_result(&result);

    puts("checked");
    return 0;
}
