/* The modulus method for the NCP: with x = |u| + u, solve H(u) = F(x) + u - |u| = 0 by spectral
 * steps u - lambda alpha H(u), on the merit h = |H|^2. A full step that raises h is accepted by an
 * annealing rule; otherwise the step is shortened until h falls.
 *
 * Source: Zhang and Peng (2020), Algorithm 1, with the parameters of section 4. The start is
 * u = x0 / 2, whose x is x0. The random numbers are seeded.
 *
 * Departures, none of them under `published`:
 * - Every other alpha is s'y / y'y (Dai and Fletcher 2005).
 * - Where s'y <= 0, (2.10) gives a negative or infinite alpha; |s| / |y| is taken in its place.
 * - The temperature starts from the first h, not from 1000, and the decrease asked for drops alpha,
 *   so that neither depends on n or on units. alpha may then exceed 100.
 * - A shortened step may raise h as much as the annealing allows, since -H need not lead downhill.
 * - Where H is nearly separable but badly scaled, each unknown has its own alpha (slopes.h).
 * - Near a multiple root, as at a degenerate bound, the steps shrink by a steady ratio while F
 *   flattens. The sum of their series is then tried as one step (Aitken's extrapolation).
 * - Where x0 is 0 and F positive, u starts at -F / 2, so that a start near the solution stays near.
 *   It is set so again whenever |H| is mostly the error of those u, which F does not see.
 * - Where F is not monotone, -H can lead away from every solution. A descent that fails before it
 *   has gained a digit is repeated from a start four times nearer the origin, a few times.
 */
#include "kernels/modulus.h"

#include "kernels/random.h"
#include "kernels/vector.h"
#include "methods/derivative_free/slopes.h"
#include "methods/methods.h"

static const ps_parameter ALPHA_0 = {"alpha0", PS_REAL, 1, 1, "(0, inf)"};
static const ps_parameter ALPHA_MAX = {"alpha_max", PS_REAL, 1e10, 100, "(0, inf)"};
static const ps_parameter DECREASE = {"c", PS_REAL, 1e-4, 1e-4, "(0, 1)"};
static const ps_parameter BETA = {"beta", PS_REAL, 0.25, 0.618, "(0, 1)"};
static const ps_parameter THETA = {"theta", PS_REAL, 20, 20, "[1, inf)"};
static const ps_parameter TEMPERATURE = {"T0", PS_REAL, 1, 1000, "[0, inf)"};
static const ps_parameter COOLING = {"gamma", PS_REAL, 0.9, 0.9, "(0, 1)"};

enum { MOST_RESTARTS = 4, MOST_IDLE_ITERATIONS = 40 };
static const double SHORTEST_STEP = 1e-20;
static const double LEAST_RATIO = 0.5, MOST_RATIO = 0.9, STEADY = 0.2, FLATTENING = 0.8;
static const double UNSETTLED = 0.1; /* min(x, F) over |H| */

typedef struct {
    double h;
    ps_secant secant;
} measures;

static ps_modulus_job plan_step(const ps_run *run, double *u, const ps_slopes *slopes, double alpha,
                                double lambda) {
    return (ps_modulus_job){u, run->current.f, slopes->in_use ? lambda : lambda * alpha,
                            slopes->in_use ? slopes->job.direction : NULL};
}

/* Evaluates run->trial. h is NaN where that is not finite. */
static measures try_step(ps_run *run, ps_modulus_job job) {
    ps_team *team = run->team;
    ps_point *trial = &run->trial;
    job.out = ps_target_of(run, trial);
    double step_squares, totals[PS_MODULUS_TOTALS];
    trial->residual = NAN;
    ps_reduce(team, PS_PICK(team, ps_modulus_step_kernel), &job, run->n, 3, &step_squares, 1, 0);
    if (isnan(step_squares) || !ps_fill(run, trial))
        return (measures){NAN};
    job.trial_f = trial->f;
    ps_reduce(team, PS_PICK(team, ps_modulus_measure_kernel), &job, run->n, 3, totals, PS_R_LARGEST,
              1);
    if (!ps_set_measures(run, trial, totals[PS_R_SQUARES], totals[PS_R_LARGEST]))
        return (measures){NAN};
    trial->merit = sqrt(totals[PS_H_SQUARES]);
    return (measures){totals[PS_H_SQUARES],
                      {step_squares, totals[PS_S_DOT_Y], totals[PS_Y_SQUARES]}};
}

/* Moves u to the trial. */
static void accept(ps_run *run, ps_modulus_job job, ps_slopes *slopes, ps_secant secant) {
    ps_team *team = run->team;
    double ratio = run->trial.merit / run->current.merit, totals[PS_SLOPES_TOTALS];
    if (run->published || !ps_wants_slopes(run, slopes, run->n, secant, ratio)) {
        ps_sweep(team, PS_PICK(team, ps_modulus_accept_kernel), &job, run->n, 2);
        return;
    }
    job.trial_f = run->trial.f;
    job.fit = slopes->job;
    ps_reduce(team, PS_PICK(team, ps_modulus_slopes_kernel), &job, run->n, 5, totals,
              PS_LONGEST_MOVE, 1);
    ps_judge_slopes(slopes, totals);
}

/* Sets u, and returns h. */
static double start(ps_run *run, double *u) {
    ps_modulus_start_job job = {u, run->current.x, run->current.f, !run->published};
    double h;
    ps_reduce(run->team, PS_PICK(run->team, ps_modulus_start_kernel), &job, run->n, 3, &h, 1, 0);
    return h;
}

/* (2.10) */
static double next_alpha(ps_run *run, ps_secant secant, int64_t k) {
    double alpha = secant.step_squares / secant.step_dot_change;
    if (!run->published && !(secant.step_dot_change > 0))
        alpha = sqrt(secant.step_squares / secant.change_squares);
    else if (!run->published && k % 2)
        alpha = secant.step_dot_change / secant.change_squares;
    return fmin(alpha, ps_number(run, &ALPHA_MAX));
}

/* Of the last full step that went downhill; zeros if it was not one. */
typedef struct {
    double length, slope, ratio; /* |s|, |y| / |s|, and |s| over the one before */
} trend;

/* Returns the first lambda of the next step. */
static double follow_trend(trend *last, ps_secant secant, bool downhill) {
    double length = sqrt(secant.step_squares), slope = sqrt(secant.change_squares) / length;
    trend now = {length, slope, last->length > 0 ? length / last->length : 0};
    bool steady = now.ratio > LEAST_RATIO && now.ratio < MOST_RATIO &&
                  fabs(now.ratio - last->ratio) < STEADY * (1 - now.ratio) &&
                  slope < FLATTENING * last->slope;
    *last = downhill ? now : (trend){0};
    return downhill && steady ? 1 / (1 - now.ratio) : 1;
}

/* Sets *astray where it gave up before |H| had fallen tenfold. */
static ps_reason descend(ps_run *run, double *u, bool may_restart, bool *astray) {
    double c = ps_number(run, &DECREASE), beta = ps_number(run, &BETA);
    double theta = ps_number(run, &THETA), cooling = ps_number(run, &COOLING);
    double h = start(run, u), first_h = h, lowest_h = h;
    double alpha = ps_number(run, &ALPHA_0);
    double temperature = ps_number(run, &TEMPERATURE) * (run->published ? 1 : h);
    uint64_t random = (uint64_t)ps_number(run, &PS_SEED);
    ps_slopes slopes = {0};
    trend last = {0};
    double stretch = 1;
    ps_start_merit(run, sqrt(h));
    for (int64_t k = 0, idle = 0; ps_running(run); k++, idle++) {
        *astray = may_restart && !(lowest_h < 0.01 * first_h);
        if (*astray && idle >= MOST_IDLE_ITERATIONS)
            return PS_STOPPED_FALLING;
        /* (2.8) in the form (2.11), with r uniform in [exp(-theta), exp(-1 / theta)]. */
        double r = exp(-theta) + ps_uniform(&random) * (exp(-1 / theta) - exp(-theta));
        double increase = -temperature * log(r), rate = run->published ? c * alpha : c;
        double lambda = stretch;
        measures trial = try_step(run, plan_step(run, u, &slopes, alpha, lambda));
        if (lambda > 1 && !(trial.h < h) && !ps_is_accurate(run, &run->trial))
            trial = try_step(run, plan_step(run, u, &slopes, alpha, lambda = 1));
        while (!(trial.h <= h - rate * lambda * lambda * h + increase) &&
               (run->published || !ps_is_accurate(run, &run->trial))) {
            if ((lambda *= beta) < SHORTEST_STEP)
                return PS_SEARCH_FAILED;
            if (slopes.in_use && lambda < beta) { /* they have failed twice */
                ps_drop_slopes(&slopes);
                lambda = 1;
            }
            increase = run->published ? 0 : increase; /* (2.9) */
            trial = try_step(run, plan_step(run, u, &slopes, alpha, lambda));
        }
        if (!run->accuracy_is_final ||
            !ps_is_accurate(run, &run->trial)) /* or else u is not needed again */
            accept(run, plan_step(run, u, &slopes, alpha, lambda), &slopes, trial.secant);
        alpha = next_alpha(run, trial.secant, k);
        stretch = follow_trend(&last, trial.secant, !run->published && lambda == 1 && trial.h < h);
        h = trial.h;
        idle = h < lowest_h ? -1 : idle;
        lowest_h = fmin(lowest_h, h);
        temperature *= cooling;
        if (run->lends_vectors &&
            ps_is_accurate(run, &run->trial)) /* room for the verdict's probe */
            ps_free_slopes(run, &slopes);
        ps_advance(run, lambda);
        if (!run->published && run->current.norm < UNSETTLED * run->current.merit &&
            !ps_is_accurate(run, &run->current)) {
            run->current.merit = sqrt(h = start(run, u));
            slopes.in_use = slopes.job.known = false;
        }
    }
    return ps_outcome(run);
}

static ps_reason iterate(ps_run *run) {
    double *u = ps_doubles(run, (double)run->n), share = 1;
    for (int restarts = 0;; restarts++) {
        bool astray = false;
        ps_reason reason = descend(run, u, !run->published && restarts < MOST_RESTARTS, &astray);
        if (!ps_is_stall(reason) || !astray)
            return reason;
        ps_combine(run->team, run->n, u, share /= 4, run->x0, 0, NULL);
        if (!ps_restart(run, u))
            return reason;
        run->note = "from nearer the origin";
    }
}

static const ps_parameter *const PARAMETERS[] = {&PS_PUBLISHED, &PS_SEED, &ALPHA_0, &ALPHA_MAX,
                                                 &DECREASE,     &BETA,    &THETA,   &TEMPERATURE,
                                                 &COOLING,      NULL};

const ps_method PS_MODULUS = {.name = "modulus",
                              .classes = PS_CLASS_NCP | PS_CLASS_LCP,
                              .iterate = iterate,
                              .parameters = PARAMETERS,
                              .patience = {100000, 2000, 0.9},
                              .published_patience = {.iterations = 10000}};
