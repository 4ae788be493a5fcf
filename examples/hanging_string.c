/* A heavy string that rests on a hill, solved without Python and drawn in the terminal.
 *
 *     height >= hill,  complementary to  -height'' + weight >= 0
 *
 * docs/c-interface.md says how to build it.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "perpsolve.h"

enum { POINTS = 71, LINES = 18 };
static const double TOP = 0.05, BOTTOM = -0.4, SPACING = 1.0 / (POINTS + 1);

static int net_force(intptr_t n, const double *height, double *force, void *data) {
    double weight = *(const double *)data;
    for (intptr_t i = 0; i < n; i++) {
        double left = i > 0 ? height[i - 1] : 0, right = i < n - 1 ? height[i + 1] : 0;
        force[i] = 2 * height[i] - left - right + weight * SPACING * SPACING;
    }
    return 0;
}

static long line_of(double height) {
    return lround((TOP - height) / (TOP - BOTTOM) * LINES);
}

static void draw(const double *height, const double *hill) {
    for (long line = 0; line < LINES; line++) {
        for (int i = 0; i < POINTS; i++)
            putchar(line == line_of(height[i]) ? 'o' : line > line_of(hill[i]) ? '#' : ' ');
        putchar('\n');
    }
}

int main(void) {
    double weight = 6, hill[POINTS], start[POINTS] = {0};
    for (int i = 0; i < POINTS; i++)
        hill[i] = -0.05 - 8 * pow((i + 1) * SPACING - 0.6, 2);

    ps_problem problem = ps_make_problem(PS_COMPLEMENTARITY, POINTS, net_force, &weight);
    problem.lower.values = hill;
    ps_settings settings = ps_default_settings();
    settings.tol = 1e-10;

    ps_result result;
    ps_status status = ps_solve(&problem, start, &settings, &result);
    if (status == PS_SOLVED) {
        draw(result.x, hill);
        printf("SOLVED by %s: residual %.1e, height %.8f at a quarter of the span\n", result.method,
               result.residual, result.x[POINTS / 4]);
    } else {
        fprintf(stderr, "%s: %s\n", ps_status_name(status), result.reason);
    }
    ps_free_result(&result);
    return status == PS_SOLVED ? EXIT_SUCCESS : EXIT_FAILURE;
}
