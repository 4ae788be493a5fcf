/* The last rung: Newton's method from other starts. They are drawn near the user's start at first,
 * so that a near root is preferred, and then from the whole box and from all magnitudes. */
#include "kernels/random.h"
#include "methods/auto/ladder.h"
#include "methods/fit/fit.h"

enum { MOST_RESTARTS = 200, FEWEST_RESTARTS = 6, MOST_DRAWS = 8 };
static const double RESTARTS_TIMES_SIZE = 10000;
static const double REPEATS = 8, REPEATS_FOR_EACH_UNKNOWN = 12; /* that find no new minimum */
static const double FIRST_RADIUS = 0.3, RADIUS_GROWTH = 1.3, LARGEST_RADIUS = 30;

typedef enum { NEAR_START, NEAR_BEST, ANY_SIZE, ALL_ALIKE, SHRUNK, KINDS } kind;

typedef struct {
    ps_run *run;
    const double *start;
    uint64_t seed;
} sampler;

static double around(sampler *s, intptr_t j, double centre, double radius) {
    return ps_random_near(centre, radius, ps_lower(s->run, j), ps_upper(s->run, j), &s->seed);
}

static void draw(sampler *s, kind kind, double radius, double *x) {
    const ps_run *run = s->run;
    const double *best = ps_best(run)->x;
    double size = pow(10, ps_between(-1.5, 1.5, &s->seed)),
           common = ps_between(-size, size, &s->seed);
    double shrinking = pow(10, ps_between(-3, 0, &s->seed));
    bool relative = ps_uniform(&s->seed) < 0.5;
    for (intptr_t j = 0; j < run->n; j++) {
        double start = s->start[j], width = ps_upper(run, j) - ps_lower(run, j);
        double own = fmax(fabs(start), fabs(best[j]));
        double unit = relative && own > 0 ? own : fmax(fabs(start), 1);
        if (kind == NEAR_START)
            x[j] = around(s, j, start, radius * unit);
        else if (kind == NEAR_BEST)
            x[j] = around(s, j, best[j], fmin(radius, 3) * unit);
        else if (kind == ANY_SIZE)
            x[j] = around(s, j, 0, relative && isfinite(width) ? width : size);
        else if (kind == ALL_ALIKE)
            x[j] = around(s, j, ps_lower(run, j) >= 0 ? ps_lower(run, j) + fabs(common) : common,
                          run->n > 10 ? 0 : 0.1 * size);
        else
            x[j] = around(s, j, 0, shrinking * (start != 0 ? fabs(start) : 1));
    }
}

static ps_rung rung_for(const ps_run *run, int k) {
    ps_rung rung = {
        "a restart from a random point", ps_iterate_newton, {PS_GUARDED, k % 3}, {100, 12, 0.7}};
    if (!ps_is_square(run) && run->problem->least_squares)
        rung.iteration = ps_iterate_fit, rung.style.scaling = PS_UNSCALED;
    else if (k % 4 == 3 && ps_is_complementarity(run) && run->n <= 100)
        rung.iteration = ps_iterate_josephy;
    else if (k % 4 == 1 && ps_is_complementarity(run))
        rung.iteration = ps_iterate_in_stages;
    else if (k % 4 == 3)
        rung.style.stepping = PS_UNDAMPED;
    return rung;
}

static bool try_restarts(ps_ladder *ladder) {
    ps_run *run = ladder->run;
    sampler s = {run, ladder->start, (uint64_t)ps_number(run, &PS_SEED)};
    double *x = ps_doubles(run, (double)run->n), radius = FIRST_RADIUS;
    double count = fmin(fmax(RESTARTS_TIMES_SIZE / (double)run->n, FEWEST_RESTARTS), MOST_RESTARTS);
    double most_repeats = ladder->effort * (REPEATS + REPEATS_FOR_EACH_UNKNOWN * (double)run->n);
    for (int k = 0; k < ladder->effort * count && ps_may_go_on(ladder); k++) {
        if (k >= most_repeats && ladder->repeats >= most_repeats)
            break;
        bool defined = false;
        for (int draws = 0; !defined && draws < MOST_DRAWS; draws++) {
            draw(&s, k < 2 ? NEAR_START : k % KINDS, radius * pow(0.5, draws), x);
            defined = ps_restart(run, x);
        }
        if (defined && ps_climb(ladder, rung_for(run, k))) {
            run->remarks |= PS_FROM_RESTART;
            return true;
        }
        radius = radius > LARGEST_RADIUS ? FIRST_RADIUS : RADIUS_GROWTH * radius;
    }
    return false;
}

/* Outside the budget, since the least-squares point is the answer. */
static ps_status finish_fit(ps_ladder *ladder) {
    ps_run *run = ladder->run;
    run->method = PS_NEWTON.name;
    run->note = "the least-squares point";
    ps_status status =
        ps_iterate_within(ps_newton_of(ladder), ps_iterate_fit, (ps_style){.scaling = PS_UNSCALED},
                          (ps_patience){2000, 200, 1 - 1e-9});
    if (run->reason == PS_AT_LEAST_SQUARES)
        run->remarks |= PS_LEAST_SQUARES_FIT;
    return status;
}

ps_status ps_try_last_resorts(ps_ladder *ladder) {
    static const ps_rung PATIENT = {
        "back to the best point", ps_iterate_newton, {0}, {1000, 100, 0.9}};
    if (!ladder->run->ranks && try_restarts(ladder))
        return PS_SOLVED;
    ps_run *run = ladder->run;
    ps_return_to_best(run);
    if (run->problem->least_squares)
        return finish_fit(ladder);
    if (ladder->effort == 0)
        return ps_give_up(run, PS_STALLED,
                          "the local methods failed, and effort=0 allows no others");
    ladder->repeats = 0; /* this descent is meant to go on from a known minimum */
    if (ps_climb(ladder, PATIENT))
        return PS_SOLVED;
    return ps_give_up(ladder->run, PS_STALLED,
                      ps_is_at_rounding_level(ladder) ? PS_ROUNDING_PREVAILS : PS_BUDGET_SPENT);
}
