/* Lemke's method (1965) for LCPs with any bounds; path.c follows each path.
 *
 * The first path starts from the basis that x0 suggests. A ray proves infeasibility for a
 * copositive-plus M, and is checked as a certificate whatever M is. If no path arrives, a linear
 * program decides feasibility, and other covering vectors are tried.
 */
#include <string.h>

#include "methods/linear/farkas.h"
#include "methods/linear/linear.h"
#include "methods/linear/path.h"

enum { PIVOTS_AT_LEAST = 1000, PIVOTS_PER_UNKNOWN = 30, OTHER_COVERS = 4, MOST_POLISHES = 2 };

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
    if (end == PS_PATH_SINGULAR_START) {
        path.split = true;
        end = ps_follow_path(run, &s->lcp, path, s->x, s->ray);
    }
    if (ps_running(run) && ps_evaluate_scaled(run, &s->lcp, s->x))
        ps_advance(run, 1);
    if (end == PS_PATH_RAY && !ps_solves(run, ps_best(run)))
        s->refuted = ps_refutes(run, &s->lcp, s->ray);
    return end;
}

/* Rounding errors can leave the end of a path a few pivots short of the tolerance. */
static void follow_to_tolerance(search *s, ps_path path) {
    ps_path_end end = follow(s, path);
    for (int i = 0; i < MOST_POLISHES && end == PS_PATH_ARRIVED && goes_on(s); i++)
        end = follow(s, (ps_path){.seed = path.seed});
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

static ps_status conclude(const search *s) {
    if (s->refuted)
        return ps_infeasible(s->run);
    if (ps_running(s->run))
        return ps_give_up(s->run, PS_STALLED, "no path of pivots led to a solution");
    return ps_outcome(s->run);
}

static ps_status iterate_briefly(ps_run *run) {
    search s;
    if (!open_search(run, &s))
        return PS_NOT_FINITE;
    follow_first_paths(&s);
    return conclude(&s);
}

static ps_status iterate(ps_run *run) {
    search s;
    if (!open_search(run, &s))
        return PS_NOT_FINITE;
    follow_first_paths(&s);
    if (goes_on(&s))
        s.refuted = ps_find_refutation(run, &s.lcp, &PS_LEMKE_BRIEFLY, (ps_patience){0});
    for (uint64_t seed = 1; seed <= OTHER_COVERS && goes_on(&s); seed++) {
        start_at_bounds(&s);
        follow_to_tolerance(&s, (ps_path){.seed = seed, .split = seed % 2 == 0});
    }
    return conclude(&s);
}

const ps_method PS_LEMKE = {.name = "lemke", .classes = PS_ANY_LCP, .iterate = iterate};
const ps_method PS_LEMKE_BRIEFLY = {"lemke", PS_ANY_LCP, iterate_briefly};
