#include "methods/derivative_free/secant_steps.h"

enum { MOST_TRIALS = 60, REMEMBERED_WITH_PAIRS = 5, MOST_IDLE_STEPS = 200 };
enum { LARGEST_UNSAMPLED = 100000, SAMPLE_STRIDE = 61 }; /* a prime, to miss no period */
static const double SHARPEST_REDUCTION = 0.1, PROGRESS = 0.9;
static const double FIRST_RISE = 1.05, OVERSHOOT = 1.4;
static const double SPECTRAL_ROW_RISE = 100, ROW_RISE_WITH_PAIRS = 10;
static const double GOOD_GAIN = 0.5, GOOD_ALIGNMENT = 0.98;
static const double LEAST_SHARE = 0.1, MOST_SHARE = 100; /* of |s| / |y|, since s'y may vanish */
static const double SURE_ALIGNMENT = 0.3; /* below it, s'y says little about the sign of beta */
static const double LONGEST_CONTRACTION = 4, SLOW_CONTRACTION = 0.5;
static const double FLAT_GROWTH = 10;

static int remembered(const ps_stepper *steps) {
    return steps->past.depth ? REMEMBERED_WITH_PAIRS : PS_STEPS_REMEMBERED;
}

static void remember(const ps_run *run, ps_stepper *steps) {
    double merit = steps->merits[steps->k % remembered(steps)] = steps->system->current->merit;
    steps->residuals[steps->k % remembered(steps)] = run->current.residual;
    steps->idle = merit < steps->merit_to_beat ? 0 : steps->idle + 1;
    steps->merit_to_beat = steps->idle ? steps->merit_to_beat : PROGRESS * merit;
}

ps_stepper ps_start_stepper(ps_run *run, ps_system *system, int depth, double beta) {
    ps_stepper steps = {system,
                        beta,
                        0,
                        INFINITY,
                        .past = ps_make_pairs(run, system->size, depth),
                        .merit_to_beat = INFINITY};
    remember(run, &steps);
    return steps;
}

static double highest(const double *values) {
    double most = 0;
    for (int j = 0; j < PS_STEPS_REMEMBERED; j++)
        most = ps_most(values[j], most);
    return most;
}

double ps_highest_merit(const ps_stepper *steps) {
    return highest(steps->merits);
}

bool ps_needs_more_memory(const ps_stepper *steps) {
    return steps->idle >= MOST_IDLE_STEPS;
}

static ps_secant try_length(ps_run *run, ps_stepper *steps, double length) {
    const double *direction = steps->slopes.in_use ? steps->slopes.job.direction : NULL;
    if (steps->past.depth)
        return ps_try_pairs(run, steps->system, &steps->past, direction, steps->beta, length);
    double full = direction ? 1 : -steps->beta;
    return ps_try(run, steps->along_chord
                           ? (ps_step){direction, length < 0 ? -full : full, fabs(length), true}
                           : (ps_step){direction, full * length, .with_secant = true});
}

/* The first beta is a guess. One that gains nothing or overshoots is worth correcting at once. */
static bool suits_first_step(const ps_run *run, const ps_system *system, ps_secant secant,
                             double length) {
    double merit = system->trial->merit, old = system->current->merit;
    if (length == 1 && !(merit <= old && run->trial.residual <= run->current.residual))
        return false;
    return merit <= FIRST_RISE * old && sqrt(secant.change_squares) <= OVERSHOOT * old;
}

static bool passes(const ps_run *run, const ps_stepper *steps, ps_step_test test, ps_secant secant,
                   double length) {
    const ps_system *system = steps->system;
    double row_rise = steps->past.depth ? ROW_RISE_WITH_PAIRS : SPECTRAL_ROW_RISE;
    return secant.step_squares > 0 &&
           system->trial->merit <= test.ceiling - test.decrease * length * length &&
           (system->restate || run->trial.residual <= row_rise * highest(steps->residuals)) &&
           (steps->k > 0 || suits_first_step(run, system, secant, length));
}

static double shorten(const ps_stepper *steps, ps_step_test test, ps_secant secant, double length,
                      bool spectral) {
    if (secant.step_squares == 0) /* the projection cancelled the step */
        return length > 0 ? -length : -length * test.reduction;
    double share = steps->system->current->merit / sqrt(secant.change_squares);
    bool turns = spectral && secant.step_dot_change * steps->beta * length < 0;
    return (turns ? -length : length) * fmin(fmax(share, SHARPEST_REDUCTION), test.reduction);
}

static double next_beta(const ps_stepper *steps, ps_secant secant, double length) {
    double mean = sqrt(secant.step_squares / secant.change_squares), size = mean;
    double alignment = ps_alignment(secant), sign = secant.step_dot_change;
    if (!steps->past.depth) {
        double cosine = sqrt(alignment);
        size =
            steps->k % 2 ? mean * fmin(1 / cosine, MOST_SHARE) : mean * fmax(cosine, LEAST_SHARE);
    } else if (steps->k > 1 && alignment < SURE_ALIGNMENT) {
        sign = steps->beta;
    }
    if (secant.change_squares == 0)
        size = FLAT_GROWTH * fabs(sign = length * steps->beta);
    return size > 0 && isfinite(size)
               ? copysign(ps_clip(size, steps->least_beta, steps->most_beta), sign)
               : steps->beta;
}

static void fit_slopes(ps_run *run, const ps_system *system, ps_slopes *slopes, intptr_t stride,
                       ps_secant secant) {
    const ps_point *from = system->current, *to = system->trial;
    intptr_t count = stride == 1 ? system->size : system->size / (stride * PS_LINE) * PS_LINE;
    if (count == 0 && system->size >= PS_LINE) /* a rank's short slice */
        count = PS_LINE;
    if (!ps_wants_slopes(run, slopes, count, secant, to->merit / from->merit))
        return;
    ps_natural_slopes_job job = {slopes->job, system->box, to->x, to->f, from->x, from->f, stride};
    double totals[PS_SLOPES_TOTALS];
    ps_reduce(run->team, PS_PICK(run->team, ps_natural_slopes_kernel), &job, count, 6, totals,
              PS_LONGEST_MOVE, 1);
    ps_judge_slopes(slopes, totals);
}

static void learn(ps_run *run, ps_stepper *steps, ps_secant secant, double length) {
    const ps_system *system = steps->system;
    const ps_point *from = system->current, *to = system->trial;
    if (steps->past.depth && !steps->slopes.in_use)
        ps_keep_pair(&steps->past);
    /* Where a multiple of I has just done well, older secants add only their curvature. */
    if (to->merit < GOOD_GAIN * from->merit && ps_alignment(secant) > GOOD_ALIGNMENT &&
        steps->past.count > 1)
        steps->past.count = 1;
    steps->beta = next_beta(steps, secant, length);
    /* In a very large system, a sample of the unknowns passes the test before all are put to it. */
    bool screens = run->total_n > LARGEST_UNSAMPLED && !steps->slopes.job.known;
    if (screens)
        fit_slopes(run, system, &steps->sampled_slopes, SAMPLE_STRIDE, secant);
    if (screens && !steps->sampled_slopes.in_use)
        return;
    steps->sampled_slopes.in_use = steps->sampled_slopes.job.known = false;
    fit_slopes(run, system, &steps->slopes, 1, secant);
    if (steps->slopes.in_use)
        steps->past.count = 0;
}

static bool contracts_slowly(const ps_system *system, ps_secant secant) {
    double beta = secant.step_dot_change / secant.change_squares;
    return beta >= 1 && beta < LONGEST_CONTRACTION &&
           system->trial->merit > SLOW_CONTRACTION * system->current->merit;
}

bool ps_take_secant_step(ps_run *run, ps_stepper *steps, ps_step_test test) {
    double length = 1;
    for (int trials = 0; trials < MOST_TRIALS; trials++) {
        ps_secant secant = try_length(run, steps, length);
        bool solves = ps_system_solves(run, steps->system);
        if (solves || passes(run, steps, test, secant, length)) {
            steps->contracts = steps->yields && !solves && steps->k == 0 && trials == 0 &&
                               contracts_slowly(steps->system, secant);
            if (steps->contracts)
                return false;
            steps->k++;
            if (!solves)
                learn(run, steps, secant, length);
            ps_advance_system(run, steps->system, fabs(length));
            remember(run, steps);
            return true;
        }
        bool spectral = !steps->slopes.in_use && steps->past.count == 0;
        if (spectral || (trials == 0 && secant.step_squares != 0)) {
            length = shorten(steps, test, secant, length, spectral);
            continue;
        }
        /* The model has failed twice. */
        if (steps->slopes.in_use)
            ps_drop_slopes(&steps->slopes);
        steps->past.count = 0;
        length = 1;
    }
    return false;
}
