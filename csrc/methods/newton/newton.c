/* Newton's method on the system of state.h, with every iterate projected. Equations take the steps
 * of equations.c. For complementarity it is semismooth (Qi and Sun 1993; De Luca, Facchinei and
 * Kanzow 1996), and an iteration takes the first of these that lowers the merit:
 * 1. on a large grid, the solution of the linearised problem by multigrid;
 * 2. the active-set step, which is Newton's for the natural residual. It is the crash of Dirkse and
 *    Ferris (1997) at first, and lands exactly on the bounds at the end;
 * 3. Newton's step for Phi, with a nonmonotone search.
 * Where those fail it takes a Levenberg-Marquardt step, which is all that inequalities get.
 * After a good full step the Jacobian is kept, with secant updates. `newton-krylov` solves for the
 * steps by GMRES, to the second forcing term of Eisenstat and Walker (1996).
 */
#include "methods/newton/newton.h"

#include <limits.h>

#include "kernels/vector.h"
#include "search/recent.h"

enum {
    SEARCH_TRIALS = 5,
    LAST_RESORT_TRIALS = 25,
    RESCALING_PERIOD = 10,
    MOST_CRAWLING = 4,
    SUSPECT_SHORT_STEPS = 3,
    SETS_KEPT = 8,
    FEWEST_CALLS_UPDATED = 4 /* a cheaper Jacobian is not worth updating */
};
static const double GOOD_RATIO = 0.5; /* of merits: the linear model holds */
static const double CRAWLING_RATIO = 0.999;
static const double RESCALING_FALL = 1e-3;
static const double EXCUSED_RISE = 1e3, UNDAMPED_RISE = 1e8;
static const double LOOSEST_FORCING = 0.1, REGULARISATION = 1e-3;

typedef struct {
    ps_newton *newton;
    ps_style style;
    double merit, reference, lowest;
    ps_recent recent;
    int64_t scaled_at;
    double merit_when_scaled;
    bool updated;    /* the Jacobian is a secant update */
    bool negligible; /* the last Newton direction was lost in rounding */
    bool without_multilevel;
    ps_course course;
    int short_steps, crawling, step_choices;
    int crash_pause, crash_failures, excuses;
    uint64_t sets[SETS_KEPT];
    int set_count;
} progress;

static void rescale(progress *p) {
    ps_run *run = p->newton->run;
    ps_scale(p->newton, p->style.scaling);
    p->merit = p->lowest = p->merit_when_scaled = ps_merit(p->newton, &run->current);
    p->recent = (ps_recent){0};
    p->reference = ps_remember(&p->recent, p->merit);
    p->scaled_at = run->nit;
}

/* Equations need no scaling until a least-squares step is taken. */
static void prepare(progress *p) {
    ps_newton *newton = p->newton;
    ps_run *run = newton->run;
    if (!p->updated)
        ps_evaluate_jacobian(&newton->jacobian);
    p->merit = ps_merit(newton, &run->current);
    p->reference = ps_remember(&p->recent, p->merit);
    if (p->merit < p->lowest)
        p->lowest = p->merit, p->excuses = 0;
    bool stale = run->nit - p->scaled_at >= RESCALING_PERIOD ||
                 p->merit < RESCALING_FALL * p->merit_when_scaled;
    bool needed = run->box.kind != PS_EQUATIONS || p->style.scaling == PS_RELATIVE;
    if (newton->scaled ? stale && !p->updated && !p->excuses : needed)
        rescale(p);
}

static bool is_new_set(progress *p, uint64_t signature) {
    for (int k = 0; k < SETS_KEPT; k++)
        if (p->sets[k] == signature)
            return false;
    p->sets[p->set_count++ % SETS_KEPT] = signature;
    return true;
}

/* While F is nearly linear and the active sets do not repeat, the merit may rise: on a grid it does
 * so for as long as the free boundary travels. */
static ps_found active_set_step(progress *p) {
    ps_newton *newton = p->newton;
    uint64_t signature;
    ps_found found = {0};
    if (p->crash_pause > 0 && !p->updated) {
        p->crash_pause--;
        return found;
    }
    if (ps_active_set_direction(newton, &signature)) {
        bool excusable = is_new_set(p, signature) && p->crash_failures == 0 &&
                         p->excuses < 1 + sqrt((double)newton->run->total_n);
        ps_search search = {p->merit, p->merit * (p->updated ? GOOD_RATIO : 0.9), 1,
                            .excused = excusable ? EXCUSED_RISE * p->lowest : 0};
        found = ps_search_direction(newton, search);
    }
    p->excuses += found.length > 0 && found.merit >= p->lowest;
    if (found.length == 0 && !p->updated)
        p->crash_pause = ++p->crash_failures, p->excuses = 0;
    return found;
}

static bool falls_well(const progress *p, ps_found found) {
    return found.length > 0 && found.merit < GOOD_RATIO * p->merit;
}

static ps_found search_newton(progress *p, int trials) {
    ps_newton *newton = p->newton;
    ps_search search = {p->merit, p->reference, trials};
    if (p->style.stepping == PS_UNDAMPED)
        search = (ps_search){p->merit, UNDAMPED_RISE * p->merit, LAST_RESORT_TRIALS, true};
    else if (p->updated)
        search = (ps_search){p->merit, GOOD_RATIO * p->merit, 1};
    return ps_search_direction(newton, search);
}

static ps_found newton_step(progress *p) {
    ps_newton *newton = p->newton;
    bool exists = ps_newton_direction(newton, 0);
    if (!exists)
        exists = ps_newton_direction(newton, REGULARISATION * fmin(p->merit, 1));
    if (!exists)
        return (ps_found){0};
    int trials = newton->iterative ? LAST_RESORT_TRIALS : p->short_steps > 1 ? 1 : SEARCH_TRIALS;
    ps_found found = search_newton(p, trials);
    p->negligible = !falls_well(p, found) && ps_is_negligible(newton);
    bool is_short = found.length == 0 || (found.length < PS_SHORT_STEP && !newton->cautious);
    p->short_steps = is_short ? p->short_steps + 1 : 0;
    int most_short = p->style.stepping == PS_BRISK ? 0 : newton->iterative ? INT_MAX : 2;
    return p->short_steps > most_short ? (ps_found){0} : found;
}

static ps_found multilevel_step(progress *p) {
    ps_newton *newton = p->newton;
    ps_found found = {0};
    if (!p->without_multilevel && ps_multilevel_direction(newton)) {
        ps_search search = {p->merit, p->reference, SEARCH_TRIALS};
        found = ps_search_direction(newton, search);
    }
    p->without_multilevel |= found.length == 0 && !p->updated;
    return found;
}

static ps_found complementarity_step(progress *p) {
    bool guarded = p->style.stepping != PS_UNDAMPED;
    ps_found found = guarded ? multilevel_step(p) : (ps_found){0};
    if (guarded && found.length == 0)
        found = active_set_step(p);
    return found.length > 0 ? found : newton_step(p);
}

/* Before giving up, suspect the differences. */
static bool improves_differences(progress *p) {
    ps_differences *differences = &p->newton->jacobian.differences;
    ps_follow_current(&p->newton->jacobian);
    return differences->run && !p->negligible && p->step_choices++ < 2 &&
           ps_choose_steps(differences);
}

/* Wrong differences may also converge, by short steps. */
static ps_found equations_step(progress *p) {
    if (p->short_steps == SUSPECT_SHORT_STEPS && !p->step_choices && improves_differences(p))
        ps_evaluate_jacobian(&p->newton->jacobian);
    bool undamped = p->style.stepping == PS_UNDAMPED;
    p->course.negligible = false;
    ps_found found = ps_equations_step(p->newton, &p->course, p->merit, undamped);
    p->negligible = p->course.negligible && !falls_well(p, found);
    p->short_steps = found.length < PS_SHORT_STEP ? p->short_steps + 1 : 0;
    return found;
}

static ps_found take_step(progress *p) {
    ps_newton *newton = p->newton;
    ps_run *run = newton->run;
    ps_found found = {0};
    newton->has_factors = newton->tridiagonal = false;
    if (p->style.stepping != PS_LEAST_SQUARES && ps_is_square(run))
        found = ps_is_complementarity(run) ? complementarity_step(p) : equations_step(p);
    if (found.length > 0 || p->updated || p->style.stepping == PS_BRISK)
        return found;
    newton->has_factors = newton->tridiagonal = false;
    if (!newton->scaled)
        rescale(p);
    return ps_least_squares_step(newton, p->merit);
}

static void set_forcing(ps_newton *newton, double ratio) {
    const ps_run *run = newton->run;
    double enough = 0.3 * run->accuracy / run->current.residual;
    newton->forcing = fmin(fmax(0.9 * ratio * ratio, fmax(enough, 1e-6)), LOOSEST_FORCING);
}

static void accept(progress *p, ps_found found, bool reuses) {
    ps_newton *newton = p->newton;
    ps_run *run = newton->run;
    double ratio = found.merit / p->merit;
    bool keeps = reuses && found.length == 1;
    p->crawling = (ratio > CRAWLING_RATIO && ratio <= 1) || p->negligible ? p->crawling + 1 : 0;
    p->updated = keeps && !ps_is_accurate(run, &run->trial) && ratio < GOOD_RATIO &&
                 ps_is_complementarity(run) && newton->jacobian.calls >= FEWEST_CALLS_UPDATED &&
                 ps_update_jacobian(&newton->jacobian, newton->units);
    if (ratio < GOOD_RATIO)
        p->crash_pause = 0;
    if (keeps && (newton->has_factors || newton->tridiagonal))
        ps_secant_steps(newton, found);
    else
        ps_advance(run, found.length);
    set_forcing(newton, ratio);
}

ps_reason ps_iterate_newton(ps_newton *newton, ps_style style) {
    ps_run *run = newton->run;
    progress p = {newton, style, .lowest = INFINITY, .course = {INFINITY, INFINITY}};
    bool reuses = ps_number(run, &PS_REUSE) != 0 && style.stepping <= PS_BRISK;
    newton->scaled = false;
    newton->distance_to_beat = INFINITY;
    newton->damping = newton->proximal = 0;
    newton->forcing = LOOSEST_FORCING;
    for (bool first = true; ps_running(run);) {
        prepare(&p);
        newton->cautious = first;
        ps_found found = take_step(&p);
        newton->cautious = first = false;
        if (found.length > 0)
            accept(&p, found, reuses);
        else if (p.updated)
            p.updated = false;
        else
            p.crawling = MOST_CRAWLING;
        if (p.crawling < MOST_CRAWLING || ps_is_accurate(run, &run->current))
            continue;
        if (!improves_differences(&p))
            return p.negligible ? PS_LOST_IN_ROUNDING : PS_LOCAL_MINIMUM;
        p.crawling = p.short_steps = 0;
        newton->scaled = false;
    }
    return ps_outcome(run);
}
