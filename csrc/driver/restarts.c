/* Random starts. They are drawn near the user's start at first, so that a near root is preferred,
 * and then from the whole box and from all magnitudes. The counts are tuned on the random starts of
 * benchmarks/robustness. */
#include "driver/ladder.h"
#include "kernels/random.h"
#include "methods/josephy/josephy.h"
#include "methods/staged_newton/stages.h"

enum { MOST_RESTARTS = 200, FEWEST_RESTARTS = 6, MOST_LINEAR_RESTARTS = 9, MOST_DRAWS = 8 };
static const double RESTARTS_TIMES_SIZE = 10000;
static const double REPEATS = 8, REPEATS_FOR_EACH_UNKNOWN = 12; /* that find no new minimum */
static const double FIRST_RADIUS = 0.3, RADIUS_GROWTH = 1.3, LARGEST_RADIUS = 30;

typedef enum { NEAR_START, NEAR_BEST, ANY_SIZE, ALL_ALIKE, SHRUNK, KINDS } kind;

static void draw(const ps_ladder *ladder, uint64_t *seed, kind kind, double radius, double *x) {
    const ps_run *run = ladder->run;
    const double *best = ps_best(run)->x;
    double size = pow(10, ps_between(-1.5, 1.5, seed)), common = ps_between(-size, size, seed);
    double shrinking = pow(10, ps_between(-3, 0, seed));
    bool relative = ps_uniform(seed) < 0.5;
    for (intptr_t j = 0; j < run->n; j++) {
        double start = ladder->start[j], lower = ps_lower(run, j), upper = ps_upper(run, j);
        double own = fmax(fabs(start), fabs(best[j]));
        double unit = relative && own > 0 ? own : fmax(fabs(start), 1), centre = 0, within;
        if (kind == NEAR_START)
            centre = start, within = radius * unit;
        else if (kind == NEAR_BEST)
            centre = best[j], within = fmin(radius, 3) * unit;
        else if (kind == ANY_SIZE)
            within = relative && isfinite(upper - lower) ? upper - lower : size;
        else if (kind == ALL_ALIKE)
            centre = lower >= 0 ? lower + fabs(common) : common,
            within = run->n > 10 ? 0 : 0.1 * size;
        else
            within = shrinking * (start != 0 ? fabs(start) : 1);
        x[j] = ps_random_near(centre, within, lower, upper, seed);
    }
}

static void vary(const ps_run *run, int k, ps_rung *rung) {
    if (rung->iteration != ps_iterate_newton)
        return;
    rung->style.scaling = k % 3;
    if (k % 4 == 3 && ps_is_complementarity(run) && run->n <= 100)
        rung->iteration = ps_iterate_josephy;
    else if (k % 4 == 1 && ps_is_complementarity(run))
        rung->iteration = ps_iterate_in_stages;
    else if (k % 4 == 3)
        rung->style.stepping = PS_UNDAMPED;
}

bool ps_draw_restart(ps_ladder *ladder, ps_restarts *restarts, ps_rung *rung) {
    ps_run *run = ladder->run;
    double n = (double)run->n, *x = ps_doubles(run, n);
    double count = run->problem->function
                       ? ps_clip(RESTARTS_TIMES_SIZE / n, FEWEST_RESTARTS, MOST_RESTARTS)
                       : fmin(1 + RESTARTS_TIMES_SIZE / n, MOST_LINEAR_RESTARTS);
    double most_repeats = ladder->effort * (REPEATS + REPEATS_FOR_EACH_UNKNOWN * n);
    if (restarts->count == 0)
        *restarts = (ps_restarts){0, (uint64_t)ps_number(run, &PS_SEED), FIRST_RADIUS};
    bool defined = false;
    while (!defined && restarts->count < ladder->effort * count &&
           (restarts->count < most_repeats || ladder->repeats < most_repeats)) {
        int k = restarts->count++;
        for (int draws = 0; !defined && draws < MOST_DRAWS; draws++) {
            double radius = restarts->radius * pow(0.5, draws);
            draw(ladder, &restarts->seed, k < 2 ? NEAR_START : k % KINDS, radius, x);
            defined = ps_restart(run, x);
        }
        restarts->radius =
            restarts->radius > LARGEST_RADIUS ? FIRST_RADIUS : RADIUS_GROWTH * restarts->radius;
    }
    ps_free(run->context, x);
    vary(run, restarts->count - 1, rung);
    return defined;
}
