#include "linalg/refined.h"

#include <string.h>

#include "kernels/vector.h"

enum { MOST_CORRECTIONS = 8, MOST_SLOW_CORRECTIONS = 2 };
static const double SLOW = 0.5;

double ps_solve_refined(ps_run *run, const ps_matrix *matrix, const ps_matrix *inverse,
                        double accuracy, double *b) {
    ps_team *team = run->team;
    intptr_t n = matrix->rows;
    double first = ps_norm(team, n, b), left = first;
    if (first == 0)
        return 0;
    double *residual = ps_doubles(run, (1 + 2 * MOST_CORRECTIONS) * (double)n);
    memcpy(residual, b, (size_t)n * sizeof *b);
    memset(b, 0, (size_t)n * sizeof *b);
    for (int k = 0, slow = 0; k < MOST_CORRECTIONS && slow < MOST_SLOW_CORRECTIONS; k++) {
        double *direction = residual + (1 + 2 * k) * n, *image = direction + n;
        ps_poll(run->context);
        if (!ps_multiply(run, inverse, false, residual, direction)) {
            left = k ? left : NAN;
            break;
        }
        ps_multiply(run, matrix, false, direction, image);
        for (double *earlier = residual + n; earlier < direction; earlier += 2 * n)
            ps_combine(team, 2 * n, direction, 1, direction, -ps_dot(team, n, image, earlier + n),
                       earlier);
        double size = ps_norm(team, n, image);
        if (!(size > 0 && isfinite(size) && isfinite(1 / size)))
            break;
        ps_combine(team, 2 * n, direction, 1 / size, direction, 0, NULL);
        double share = ps_dot(team, n, image, residual), before = left;
        ps_combine(team, n, b, 1, b, share, direction);
        ps_combine(team, n, residual, 1, residual, -share, image);
        left = ps_norm(team, n, residual);
        slow += left > SLOW * before;
        if (left <= accuracy * first)
            break;
    }
    ps_free(run->context, residual);
    return left / first;
}
