/* An inexact Levenberg-Marquardt method for the NCP, on H(x, y) = (F(x) - y, phi_{p,q}(x, y)) = 0.
 *
 * Source: Tang, Zhou, Alcantara and Chen (2023), Algorithm 3.1, with the parameters of section 6.
 * It is defined on all of space, and evaluates F outside x >= 0. The run sees the projections of
 * its iterates, with |H| as their merit.
 *
 * Departures, none of them under `published`:
 * - With q > 1 a small |H| is not a solution. Once |H| understates the residual, or has twice
 *   failed (3.6), the method goes on with q = 1, and with each row of F divided by the norm of its
 *   gradient.
 * - (3.7) asks only for descent, and (3.8) for a share of the decrease that the slope predicts: the
 *   printed terms in |d|^2 have units, and reject every good step where J is small.
 * - alpha falls after a full step and rises after a short one.
 * - Each trial is made first with x projected, and kept so if that gains enough or if F is
 *   undefined outside.
 * - The slack y_i becomes F_i(x) wherever that makes |H| smaller.
 * - For a large dense Jacobian, a shifted Newton step is tried first (lm_step.c).
 * - Where |H| stops falling, the method starts again from constant vectors of growing size.
 * Always: it stops on the user's residual; lm_step.c eliminates y, and uses conjugate gradients
 * where the paper uses GMRES.
 */
#include <float.h>
#include <string.h>

#include "jacobian/jacobian.h"
#include "kernels/phi/phi.h"
#include "kernels/vector.h"
#include "methods/inexact_lm/lm_step.h"
#include "methods/methods.h"

static const ps_parameter P = {"p", PS_REAL, 2, 2, "(1, inf)"};
static const ps_parameter Q = {"q", PS_REAL, 2, 2, "[1, inf)"};
static const ps_parameter Y_0 = {"y0", PS_ARRAY, 0, 0, NULL};
static const ps_parameter STEPS = {"steps", PS_CHOICE, 0, 0, "auto exact krylov"};
static const ps_parameter ALPHA = {"alpha", PS_REAL, 1e-3, 1e-3, "(0, inf)"};
static const ps_parameter BETA = {"beta", PS_REAL, 1, 1, "(0, 2]"};
static const ps_parameter RHO = {"rho", PS_REAL, 0.01, 0.01, "(0, 1)"};
static const ps_parameter THETA = {"theta", PS_SEQUENCE, 1, 1, "(0, inf)"};
static const ps_parameter TAU = {"tau", PS_REAL, 0.5, 0.5, "(0, 1)"};
static const ps_parameter GAMMA = {"gamma", PS_REAL, 0.8, 0.8, "(0, 1)"};
static const ps_parameter DELTA = {"delta", PS_REAL, 0.5, 0.8, "(0, 1)"};
static const ps_parameter SIGMA = {"sigma", PS_REAL, 1e-4, 0.2, "(0, 1)"};
static const ps_parameter ETA = {"eta", PS_SEQUENCE, 1, 1, "[0, inf)"};

enum { MOST_SLOW_ITERATIONS = 2, MOST_IDLE_ITERATIONS = 30, RESTARTS = 4 };
enum { CRAWL = 4 }; /* idle iterations that a short step counts as, for its many trials */
static const double SHORTEST_STEP = 1e-20;
static const double PROJECTED_DECREASE = 0.1; /* for a full step */
static const double HIDDEN_RESIDUAL = 0.1;    /* |H| below this share of the residual hides it */
static const double PROGRESS = 0.9, RESTART_GROWTH = 10;
static const double ROUNDING = 1e-10; /* a stall at this share of the first residual is final */
static const double LOOSENING = 0.1, TIGHTENING = 4, LEAST_TRUST = 1e-12, SHORT_STEP = 0.25;
static const double FLATTEST_ROW = 1e-3; /* against the mean, for the scaling */
static const double SAFE_RANGE = 1e100;  /* squares of such numbers neither overflow nor vanish */

typedef struct {
    double *x, *y, *f, *gap, *phi; /* gap = weights f - y */
    double merit;                  /* |H|, NaN where it is not finite */
    bool is_trial;                 /* run->trial holds its x and f */
} iterate_point;

typedef struct {
    ps_run *run;
    double p, q, *weights;
    bool rescaled;
    iterate_point z, next;
    ps_jacobian jacobian;
    ps_lm_system system;
} method_state;

static iterate_point make_point(ps_run *run) {
    intptr_t n = run->n;
    double *x = ps_doubles(run, 5 * (double)n);
    return (iterate_point){x, x + n, x + 2 * n, x + 3 * n, x + 4 * n};
}

static ps_phi_job phi_job(const method_state *s, const double *x, const double *y, double *value) {
    return (ps_phi_job){.a = {x}, .b = {y}, .p = s->p, .q = s->q, .value = value};
}

static void measure(method_state *s, iterate_point *z, bool improves_slack) {
    ps_team *team = s->run->team;
    intptr_t n = s->run->n;
    double *closed = s->system.work; /* phi with the gap closed */
    ps_phi(team, n, phi_job(s, z->x, z->y, z->phi));
    for (intptr_t i = 0; i < n; i++)
        z->gap[i] = s->weights[i] * z->f[i];
    if (improves_slack)
        ps_phi(team, n, phi_job(s, z->x, z->gap, closed));
    for (intptr_t i = 0; i < n; i++) {
        double gap = z->gap[i] - z->y[i];
        if (improves_slack && closed[i] * closed[i] < gap * gap + z->phi[i] * z->phi[i])
            z->y[i] = z->gap[i], z->phi[i] = closed[i], gap = 0;
        z->gap[i] = gap;
    }
    double merit = hypot(ps_norm(team, n, z->gap), ps_norm(team, n, z->phi));
    z->merit = isfinite(merit) ? merit : NAN;
}

static void take_point(const ps_run *run, iterate_point *z, const ps_point *point) {
    memcpy(z->x, point->x, (size_t)run->n * sizeof *z->x);
    memcpy(z->f, point->f, (size_t)run->n * sizeof *z->f);
}

/* Evaluates s->next at z + length d. Returns whether that point has x >= 0. */
static bool place(method_state *s, double length, bool projects) {
    ps_run *run = s->run;
    iterate_point *next = &s->next;
    ps_combine(run->team, run->n, next->x, 1, s->z.x, length, s->system.d);
    ps_combine(run->team, run->n, next->y, 1, s->z.y, length, s->system.d + run->n);
    bool inside = ps_within_bounds(run, next->x);
    next->is_trial = inside || projects;
    next->merit = NAN;
    if (!(next->is_trial ? ps_evaluate_at(run, next->x) : ps_call(run, next->x, next->f)))
        return inside;
    if (next->is_trial)
        take_point(run, next, &run->trial);
    measure(s, next, !run->published);
    return inside;
}

static bool contracts(const method_state *s) { /* (3.6) */
    return s->next.merit <= ps_number(s->run, &TAU) * s->z.merit;
}

static void try_length(method_state *s, double length) {
    bool safeguarded = !s->run->published;
    double enough = (1 - PROJECTED_DECREASE * length) * s->z.merit;
    if (safeguarded && (place(s, length, true) || s->next.merit < enough))
        return;
    if (!place(s, length, false) && isnan(s->next.merit) && safeguarded)
        place(s, length, true);
}

/* Steps 2 and 3. Returns the length, or 0. */
static double search(method_state *s, int64_t k, double mu) {
    ps_run *run = s->run;
    ps_lm_system *system = &s->system;
    intptr_t size = 2 * run->n;
    double merit = s->z.merit,
           steepness = system->has_gradient ? ps_norm(run->team, size, system->gradient) : 0;
    double theta = ps_term(run, &THETA, k, pow(0.5, (double)k + 1));
    double allowed = fmin(ps_number(run, &RHO) * steepness, theta * merit * merit / 2); /* (3.5) */
    bool found = ps_lm_direction(system, mu, allowed);
    if (found)
        try_length(s, 1);
    if (found && contracts(s))
        return 1;
    double squares = found ? ps_dot(run->team, size, system->d, system->d) : NAN;
    double slope = -merit * merit;
    if (system->has_gradient) {
        slope = found ? ps_dot(run->team, size, system->gradient, system->d) : NAN;
        if (!(slope < (run->published ? -ps_number(run, &GAMMA) * squares : 0))) { /* (3.7) */
            ps_combine(run->team, size, system->d, -1, system->gradient, 0, NULL);
            squares = steepness * steepness;
            slope = -squares;
            try_length(s, 1);
        }
    } else if (!found) {
        return 0;
    }
    double ceiling = (1 + ps_term(run, &ETA, k, pow(0.85, (double)k))) * merit;
    for (double length = 1;; try_length(s, length)) {
        double decrease = run->published ? length * length * squares : -length * slope / merit;
        if (s->next.merit <= ceiling - ps_number(run, &SIGMA) * decrease) /* (3.8) */
            return length;
        if ((length *= ps_number(run, &DELTA)) < SHORTEST_STEP)
            return 0;
    }
}

static void rescale(method_state *s) {
    ps_run *run = s->run;
    ps_row_norms(run, &s->jacobian.matrix, s->weights);
    double mean = ps_norm(run->team, run->n, s->weights) / sqrt((double)run->n);
    for (intptr_t i = 0; i < run->n; i++) {
        double size = fmax(s->weights[i], FLATTEST_ROW * mean);
        s->weights[i] = size > 1 / SAFE_RANGE && size < SAFE_RANGE ? 1 / size : 1;
        s->z.y[i] = s->weights[i] * s->z.f[i];
    }
    s->q = 1;
    s->rescaled = true;
    measure(s, &s->z, false);
    run->note = "going on with q = 1 and scaled rows";
}

static bool differentiate(method_state *s, bool rescales) {
    ps_lm_system *system = &s->system;
    ps_evaluate_jacobian_at(&s->jacobian, s->z.x, s->z.f);
    if (rescales)
        rescale(s);
    ps_phi_job job = phi_job(s, s->z.x, s->z.y, system->work);
    job.da = system->da, job.db = system->db;
    ps_phi(s->run->team, s->run->n, job);
    system->gap = s->z.gap, system->phi = s->z.phi;
    ps_lm_gradient(system);
    return !isnan(s->z.merit) &&
           (!system->has_gradient || ps_all_finite(system->gradient, 2 * s->run->n));
}

static void advance(method_state *s, double length) {
    iterate_point last = s->z;
    s->z = s->next, s->next = last;
    if (!s->z.is_trial)
        ps_evaluate_at(s->run, s->z.x);
    s->run->trial.merit = s->z.merit;
    ps_advance(s->run, length);
}

/* From s->z, until the problem is solved or the method is stuck. */
static ps_reason descend(method_state *s, bool rescales) {
    ps_run *run = s->run;
    double trust = 1, lowest = INFINITY;
    for (int64_t k = 0, slow = 0, idle = 0; ps_running(run); k++) {
        bool hidden = s->q > 1 && !(s->z.merit > HIDDEN_RESIDUAL * run->current.residual &&
                                    s->z.merit < SAFE_RANGE);
        rescales |= !run->published && !s->rescaled && (hidden || slow >= MOST_SLOW_ITERATIONS);
        if (!differentiate(s, rescales))
            return PS_MERIT_OVERFLOWED;
        if (rescales)
            trust = fmin(trust, 1), lowest = INFINITY, rescales = false;
        if (s->system.has_gradient && ps_norm(run->team, 2 * run->n, s->system.gradient) == 0)
            return PS_LOCAL_MINIMUM;
        double mu = ps_number(run, &ALPHA) * pow(s->z.merit, ps_number(run, &BETA)); /* (3.3) */
        double length = search(s, k, fmax(trust * mu, DBL_MIN));
        if (length == 0)
            return PS_SEARCH_FAILED;
        if (!run->published) {
            bool gained = length == 1 && s->next.merit < s->z.merit;
            trust *= gained ? LOOSENING : length < SHORT_STEP ? TIGHTENING : 1;
            trust = fmax(trust, LEAST_TRUST);
            slow += !contracts(s);
            idle = s->next.merit < PROGRESS * lowest ? 0 : idle + (length < SHORT_STEP ? CRAWL : 1);
            lowest = idle ? lowest : s->next.merit;
        }
        advance(s, length);
        if (idle >= MOST_IDLE_ITERATIONS)
            return PS_STOPPED_FALLING;
    }
    return ps_outcome(run);
}

static ps_reason iterate(ps_run *run) {
    intptr_t n = run->n;
    method_state s = {run,
                      ps_number(run, &P),
                      ps_number(run, &Q),
                      ps_doubles(run, (double)n),
                      .z = make_point(run),
                      .next = make_point(run),
                      .jacobian = ps_make_jacobian(run, false)};
    s.system = ps_make_lm_system(run, (ps_lm_steps)ps_number(run, &STEPS), &s.jacobian.matrix);
    s.system.weights = s.weights;
    take_point(run, &s.z, &run->current);
    const ps_option *y0 = ps_given(run, &Y_0);
    for (intptr_t i = 0; i < n; i++) {
        s.weights[i] = 1;
        s.z.y[i] = !y0 ? s.z.f[i] : y0->values ? y0->values[i] : y0->number;
    }
    measure(&s, &s.z, false);
    ps_start_merit(run, s.z.merit);
    double rounding = ROUNDING * run->current.residual, size = 1;
    ps_reason reason = descend(&s, false);
    for (int restart = 0; restart < RESTARTS && !run->published; restart++) {
        if (reason == PS_OUT_OF_ITERATIONS || ps_is_accurate(run, &run->current) ||
            ps_best(run)->residual <= rounding)
            break;
        size *= RESTART_GROWTH;
        for (intptr_t i = 0; i < n; i++)
            s.z.x[i] = size;
        if (!ps_restart(run, s.z.x))
            break;
        take_point(run, &s.z, &run->current);
        reason = descend(&s, true);
    }
    return ps_is_accurate(run, &run->current) ? PS_ACCURATE : reason;
}

static const ps_parameter *const PARAMETERS[] = {&PS_PUBLISHED, &P,     &Q,     &Y_0,   &STEPS,
                                                 &ALPHA,        &BETA,  &RHO,   &THETA, &TAU,
                                                 &GAMMA,        &DELTA, &SIGMA, &ETA,   NULL};

const ps_method PS_INEXACT_LM = {.name = "inexact-lm",
                                 .classes = PS_CLASS_NCP | PS_CLASS_LCP,
                                 .iterate = iterate,
                                 .parameters = PARAMETERS,
                                 .patience = {.iterations = 5000},
                                 .published_patience = {10000, 300, 0.99}};
