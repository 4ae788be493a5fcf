/* Lemke's method (1965) for LCPs with any bounds; pivot_path.c follows each path.
 *
 * The first path starts from the basis that x0 suggests. A ray proves infeasibility for a
 * copositive-plus M, and is checked as a certificate whatever M is. If no path arrives, a linear
 * program decides feasibility, and other starts, covering vectors and proximal shifts are tried.
 */
#include <string.h>

#include "kernels/random.h"
#include "methods/lcp/farkas.h"
#include "methods/lcp/lcp.h"
#include "methods/lcp/lemke/pivot_path.h"

enum {
    PIVOTS_AT_LEAST = 1000,
    PIVOTS_PER_UNKNOWN = 30,
    OTHER_ROUNDS = 4,
    PROXIMAL_STEPS = 5,
    MOST_POLISHES = 2
};
static const double FIRST_CUT = 40, LONGER_CUT = 1.15; /* pivots, and the factor on them */
static const double SHIFTS[] = {1e-8, 1e-5, 1e-2, 1};

typedef struct {
    ps_run *run;
    ps_lcp lcp;
    double *start, *x, *ray;
    bool refuted;
} search;

static bool open_search(ps_run *run, search *s) {
    *s = (search){.run = run};
    if (!ps_scale_lcp(run, &s->lcp))
        return false;
    s->start = ps_scaled_point(run, &s->lcp, run->current.x);
    s->x = ps_doubles(run, 2 * (double)run->n);
    s->ray = s->x + run->n;
    return true;
}

static bool goes_on(const search *s) {
    return !s->refuted && ps_running(s->run);
}

/* From s->x, which becomes the path's last point. */
static ps_path_end follow(search *s, ps_path path) {
    ps_run *run = s->run;
    if (!path.most_pivots)
        path.most_pivots = PIVOTS_AT_LEAST + PIVOTS_PER_UNKNOWN * (int64_t)run->n;
    ps_path_end end = ps_follow_path(run, &s->lcp, path, s->x, s->ray);
    if (end == PS_PATH_SINGULAR_START && !path.label) {
        path.split = true;
        end = ps_follow_path(run, &s->lcp, path, s->x, s->ray);
    }
    if (ps_running(run) && ps_evaluate_scaled(run, &s->lcp, s->x))
        ps_advance(run, 1);
    if (end == PS_PATH_RAY && !ps_is_accurate(run, ps_best(run)))
        s->refuted = ps_refutes(run, &s->lcp, s->ray);
    return end;
}

/* Rounding errors can leave the end of a path a few pivots short of the tolerance. */
static ps_path_end follow_to_tolerance(search *s, ps_path path) {
    ps_path_end end = follow(s, path);
    for (int i = 0; i < MOST_POLISHES && end == PS_PATH_ARRIVED && goes_on(s); i++)
        end = follow(s, (ps_path){.seed = path.seed});
    return end;
}

/* Lemke's own start: every variable that has a bound is at the nearer one. True if it differs. */
static bool start_at_bounds(search *s) {
    bool differs = false;
    for (intptr_t i = 0; i < s->lcp.n; i++) {
        double x = s->start[i], lower = s->lcp.lower[i], upper = s->lcp.upper[i];
        double nearer = x - lower <= upper - x ? lower : upper;
        s->x[i] = isfinite(nearer) ? nearer : x;
        differs |= s->x[i] != x;
    }
    return differs;
}

static void follow_first_paths(search *s) {
    memcpy(s->x, s->start, (size_t)s->lcp.n * sizeof *s->x);
    follow_to_tolerance(s, (ps_path){0});
    if (goes_on(s) && start_at_bounds(s))
        follow_to_tolerance(s, (ps_path){0});
}

/* In a bimatrix game the pure strategy k and the best reply to it make a basis from which Lemke and
 * Howson's path always arrives. False where column k has no such reply. */
static bool start_at_best_reply(search *s, intptr_t k) {
    const ps_lcp *lcp = &s->lcp;
    intptr_t reply = -1;
    double most = 0;
    for (intptr_t i = 0; i < lcp->n; i++) {
        double entry = ps_entry(&lcp->m.matrix, i, k);
        if (entry > 0 && -lcp->q[i] > most * entry)
            most = -lcp->q[i] / entry, reply = i;
    }
    if (s->run->problem_class != PS_CLASS_LCP || reply < 0 || reply == k)
        return false;
    for (intptr_t i = 0; i < lcp->n; i++)
        s->x[i] = i == k || i == reply;
    return true;
}

/* Proximal steps: M + shift I is a P-matrix for a large shift, and has no singular blocks. */
static void follow_shifted_paths(search *s, double shift) {
    start_at_bounds(s);
    for (int i = 0; i < PROXIMAL_STEPS && goes_on(s); i++)
        if (follow(s, (ps_path){.shift = shift}) != PS_PATH_ARRIVED)
            return;
    if (goes_on(s))
        follow_to_tolerance(s, (ps_path){0});
}

static void start_at_random(search *s, uint64_t *seed) {
    double radius = ps_max_norm(s->lcp.n, s->lcp.q) * pow(10, 3 * ps_uniform(seed) - 1);
    double share = ps_uniform(seed);
    start_at_bounds(s);
    for (intptr_t i = 0; i < s->lcp.n; i++)
        if (ps_uniform(seed) < share)
            s->x[i] = ps_random_near(s->start[i], radius, s->lcp.lower[i], s->lcp.upper[i], seed);
}

/* The lengths of such paths vary widely, so they are cut short at first. */
static void follow_other_paths(search *s, int64_t rounds) {
    uint64_t seed = (uint64_t)ps_number(s->run, &PS_SEED);
    intptr_t n = s->lcp.n;
    for (int64_t round = 0; round < rounds && goes_on(s); round++) {
        ps_path path = {.most_pivots = (4 + round) * (int64_t)n + 50};
        intptr_t k = (intptr_t)(ps_uniform(&seed) * (double)n);
        if (s->lcp.m.values[s->lcp.diagonal[k]] == 0 && start_at_best_reply(s, k))
            follow_to_tolerance(s, (ps_path){.label = k + 1, .most_pivots = path.most_pivots});
        start_at_bounds(s);
        path.seed = ++seed;
        if (goes_on(s))
            follow_to_tolerance(s, path);
        start_at_random(s, &seed);
        path.split = round % 2;
        if (goes_on(s))
            follow_to_tolerance(s, path);
        if (round < (int64_t)(sizeof SHIFTS / sizeof *SHIFTS))
            follow_shifted_paths(s, SHIFTS[round]);
    }
}

static ps_reason conclude(const search *s) {
    if (s->refuted)
        return PS_REFUTED;
    if (ps_running(s->run))
        return PS_NO_PIVOT_PATH;
    return ps_outcome(s->run);
}

static ps_reason iterate_briefly(ps_run *run) {
    search s;
    if (!open_search(run, &s))
        return PS_UNDEFINED_PRODUCT;
    follow_first_paths(&s);
    return conclude(&s);
}

static ps_reason iterate(ps_run *run) {
    search s;
    if (!open_search(run, &s))
        return PS_UNDEFINED_PRODUCT;
    follow_first_paths(&s);
    if (goes_on(&s))
        s.refuted = ps_find_refutation(run, &s.lcp, &PS_LEMKE_BRIEFLY, (ps_patience){0});
    follow_other_paths(&s, OTHER_ROUNDS);
    return conclude(&s);
}

static ps_reason iterate_restarts(ps_run *run) {
    search s;
    if (!open_search(run, &s))
        return PS_UNDEFINED_PRODUCT;
    follow_other_paths(&s, run->watch.patience.iterations);
    return conclude(&s);
}

/* Some label usually has a short path, so each is cut short, a little later than the last. */
static ps_reason iterate_labels(ps_run *run) {
    search s;
    if (!open_search(run, &s))
        return PS_UNDEFINED_PRODUCT;
    uint64_t seed = (uint64_t)ps_number(run, &PS_SEED);
    double longest = PIVOTS_AT_LEAST + PIVOTS_PER_UNKNOWN * (double)run->n;
    for (double most = FIRST_CUT; most <= longest && goes_on(&s); most *= LONGER_CUT) {
        intptr_t k = (intptr_t)(ps_uniform(&seed) * (double)run->n);
        ps_path path = {.label = k + 1, .most_pivots = (int64_t)most};
        if (start_at_best_reply(&s, k) && follow_to_tolerance(&s, path) == PS_PATH_RAY)
            break; /* it is no game */
    }
    return conclude(&s);
}

static const ps_parameter *const PARAMETERS[] = {&PS_SEED, NULL};

const ps_method PS_LEMKE_RESTARTS = {"lemke", PS_ANY_LCP, iterate_restarts};
const ps_method PS_LEMKE_HOWSON = {"lemke", PS_CLASS_LCP, iterate_labels};
const ps_method PS_LEMKE = {"lemke", PS_ANY_LCP, iterate, PARAMETERS};
const ps_method PS_LEMKE_BRIEFLY = {"lemke", PS_ANY_LCP, iterate_briefly};
