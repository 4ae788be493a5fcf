/* Noise is measured as More and Wild (2011) do, by differences of a high order. */
#include "verdict/noise.h"

/* In steps. Uneven, since equal steps of a rounded function often have equal differences. */
static const double PLACES[] = {0.31, 0.73, 0.98, 1.49};
enum { COUNT = sizeof PLACES / sizeof *PLACES, MOST_DIRECTIONS = 6 };
/* The samples begin beyond the row's zero, since one jump or kink there is no noise. */
static const double ASIDE = 4;
static const double NOISE_ERRORS = 8; /* that a row may have left */

/* Between the probes of a large x, F could bend often enough to pass for noise. So if F is smooth
 * at the finest scale, an unknown moves by no more than 3e-4 of its way from the start. */
static const ps_steps ROUGH = {.share = PS_MOST_NOISE, .cap = INFINITY};
static const ps_steps SMOOTH = {.share = PS_MOST_NOISE, .travel = 100, .least_share = 3e-11};

/* In the third divided difference, scaled so that the squares sum to about 1. */
static double weight_of(int sample) {
    double product = 1;
    for (int other = 0; other < COUNT; other++)
        product *= other == sample ? 1 : PLACES[sample] - PLACES[other];
    return 0.06 / product;
}

/* Returns the number of open rows that are still above what is `allowed`. */
static double sample(const ps_case *c, ps_steps steps, int direction, double *allowed) {
    ps_run *run = c->run;
    double *sum = memset(allowed + run->rows, 0, (size_t)run->rows * sizeof *sum), above = 0;
    for (int k = 0; k < COUNT; k++) {
        const double *f = ps_probe(c, steps, direction, ASIDE + PLACES[k], ASIDE + 2);
        for (intptr_t i = 0; f && i < run->rows; i++)
            sum[i] += weight_of(k) * (f[i] - c->point->f[i]);
    }
    for (intptr_t i = 0; i < run->rows; i++) {
        allowed[i] = ps_most(isfinite(sum[i]) ? NOISE_ERRORS * fabs(sum[i]) : 0, allowed[i]);
        above += c->state[i] == PS_OPEN && fabs(c->point->f[i]) > allowed[i];
    }
    return ps_sum_over(run->ranks, above);
}

ps_tally ps_excuse_noise(ps_case *c, ps_excuse *excuse) {
    ps_run *run = c->run;
    ps_tally t = ps_apply_rule(c, (ps_rule){ROUGH, -1, 1});
    if (t.near + t.undefined == 0)
        return t;
    bool smooth = ps_apply_rule(c, (ps_rule){ps_rounding_steps(0), -1, 1}).sloped > 0;
    ps_steps steps = smooth ? SMOOTH : ROUGH;
    double *allowed = ps_zeros(run, 2 * run->rows), above = INFINITY;
    for (int direction = 0, idle = 0; direction < MOST_DIRECTIONS && above > 0 && idle < 4;
         direction++) {
        double now = sample(c, steps, direction, allowed);
        idle = now < fmin(above, c->open) ? 0 : idle + 1;
        above = now;
    }
    t = ps_apply_rule(c, (ps_rule){steps, .share = 1, .mark = PS_HOLDS, .most_each = allowed});
    for (intptr_t i = 0; i < run->rows; i++)
        allowed[i] /= NOISE_ERRORS;
    *excuse = (ps_excuse){steps, t.passed, allowed};
    return t;
}
