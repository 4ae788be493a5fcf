/* Newton's method, and for complementarity Josephy's (1979), with a short backtracking search on
 * the weighted natural residual. A Jacobian of differences is kept, with secant updates, while full
 * steps do well. Where no shorter step helps, the first is taken anyway, since that often leaves a
 * local minimum. Whatever does not yield soon is left to the default method. */
#include "kernels/scalar.h"
#include "lockstep/pack.h"

enum { MOST_ITERATIONS = 100, MOST_TRIALS = 4, MOST_UNDEFINED = 20, MOST_LEAPS = 8 };
static const double SUFFICIENT = 1e-4, GOOD_RATIO = 0.5, NEARLY_LINEAR = 0.15, SHRINK = 0.4;
static const double TRUSTED_MULTIPLE = 2, TRUST_GROWTH = 10; /* of the largest unknown, or of 1 */
static const double NEGLIGIBLE = 1e-12, VANISHING = 1e-3;

/* The square of the weighted norm. */
static vec merit_at(const pack *p, const vec *x, const vec *f) {
    vec sum = {0};
    for (intptr_t i = 0; i < p->n; i++) {
        vec row = natural_residual(p, i, x, p->weights[i] * f[i]);
        sum += row * row;
    }
    return sum;
}

static void ask_for_trial(const pack *p, vec_mask mask, vec length) {
    if (!vany(mask))
        return;
    vset(&p->s->length, mask, length);
    for (intptr_t j = 0; j < p->n; j++) {
        vec y = vselect(length == 1, p->target[j], p->x[j] + length * (p->target[j] - p->x[j]));
        vset(p->point + j, mask, vclip(y, p->lower[j], p->upper[j]));
    }
    vec_mask finite = vall_finite(p->n, p->point);
    set_stage(p, mask & finite, PS_WANTS_VALUE);
    set_stage(p, mask & ~finite, PS_LEFT);
}

static void step(const pack *p, vec_mask mask) {
    if (!vany(mask))
        return;
    pack_state *s = p->s;
    vec_mask ended = mask & ((s->nit == (double)p->all->max_iter) | (s->nit == MOST_ITERATIONS));
    ended |= ps_solve_linearised(p, mask & ~ended);
    set_stage(p, ended, PS_LEFT);
    mask &= ~ended;

    /* An unknown that tends to 0 has no relative error until it is exactly there. */
    vec_mask snaps = mask & s->tested;
    vec size = vsplat(1), distance = {0};
    for (intptr_t j = 0; j < p->n; j++) {
        vset(p->target + j, snaps & (vabs(p->target[j]) < VANISHING * vabs(p->x[j])), vsplat(0));
        size = vmax(vabs(p->x[j]), size);
        distance = vmax(vabs(p->target[j] - p->x[j]), distance);
    }
    vset(&s->first_length, mask,
         vmin(vmax(s->trust, vsplat(TRUSTED_MULTIPLE)) * size / distance, vsplat(1)));
    vset(&s->trials, mask, vsplat(0));
    vset(&s->undefined, mask, vsplat(0));
    vset(&s->purpose, mask, vsplat(FOR_TRIAL));
    ask_for_trial(p, mask, s->first_length);
}

void ps_take_jacobian(const pack *p, vec_mask mask) {
    if (!vany(mask))
        return;
    for (intptr_t i = 0; i < p->n; i++) {
        vec largest = {0};
        for (intptr_t j = 0; j < p->n; j++)
            largest = vmax(vabs(p->jacobian[i * p->n + j]), largest);
        vset(p->weights + i, mask, vselect(largest > 1e-150, 1 / largest, vsplat(1)));
    }
    vset(&p->s->origin, mask, vsplat(FRESH));
    vset(&p->s->merit, mask, merit_at(p, p->x, p->f));
    step(p, mask);
}

static void accept(const pack *p, vec_mask mask, vec merit) {
    pack_state *s = p->s;
    vec length = s->length, ratio = vsqrt(merit / s->merit);
    vec_mask linear =
        (length < 1) & (s->trials == 0) & (vabs(1 - length - ratio) < NEARLY_LINEAR * length);
    vec grown = TRUST_GROWTH * vmax(s->trust, vsplat(TRUSTED_MULTIPLE));
    vset(&s->trust, mask, vselect(linear, grown, vsplat(0)));
    vec_mask keeps = p->all->has_jacobian ? vfirst(0) : (length == 1) & (ratio < GOOD_RATIO);
    ps_update_by_secant(p, mask & keeps);
    vset(&s->origin, mask, vselect(keeps, vsplat(UPDATED), vsplat(STALE)));
    vset(&s->merit, mask, merit);
    vcount(&s->nit, mask);
}

static vec_mask is_negligible(const pack *p) {
    double share = ps_most(NEGLIGIBLE, 64 * p->all->precision);
    vec size = {0}, distance = {0};
    for (intptr_t j = 0; j < p->n; j++) {
        size = vmax(vabs(p->x[j]), size);
        distance = vmax(vabs(p->target[j] - p->x[j]), distance);
    }
    return distance <= share * size;
}

/* Returns the problems that need a Jacobian at x before they try again. */
static vec_mask reject(const pack *p, vec_mask mask, vec_mask defined) {
    pack_state *s = p->s;
    vec_mask stalls = mask & is_negligible(p), outdated = mask & ~stalls & (s->origin == UPDATED);
    s->stalled |= stalls;
    set_stage(p, ps_start_test(p, stalls), PS_LEFT);
    mask &= ~stalls & ~outdated;

    vcount(&s->undefined, mask & ~defined);
    vcount(&s->trials, mask & defined);
    vec_mask retreats = mask & ~defined & (s->undefined <= MOST_UNDEFINED);
    vec_mask shortens = mask & defined & (s->trials < MOST_TRIALS);
    vec_mask leaps = mask & defined & ~shortens & (s->leaps < MOST_LEAPS);
    vcount(&s->leaps, leaps);
    vset(&s->purpose, leaps, vsplat(FOR_LEAP));
    vset(&s->first_length, retreats, s->length / 2);
    vec_mask tries = retreats | shortens | leaps;
    ask_for_trial(p, tries, vselect(shortens, SHRINK * s->length, s->first_length));
    set_stage(p, mask & ~tries, PS_LEFT);
    return outdated;
}

void ps_take_values(const pack *p, vec_mask mask) {
    pack_state *s = p->s;
    vec_mask defined = vall_finite(p->n, p->value), outdated = vfirst(0), going = vfirst(0);
    vec_mask starts = mask & (s->purpose == FOR_START),
             probes = mask & (s->purpose >= FOR_FAR_PROBE);
    vec_mask trials = mask & ~starts & ~probes, moves = starts & defined;
    set_stage(p, starts & ~defined, PS_LEFT);
    if (vany(trials)) {
        vec merit = merit_at(p, p->point, p->value);
        vec_mask falls = merit < (1 - SUFFICIENT * s->length) * s->merit;
        vec_mask accepted = trials & defined & (falls | (s->purpose == FOR_LEAP));
        accept(p, accepted, merit);
        if (vany(trials & ~accepted))
            outdated = reject(p, trials & ~accepted, defined);
        moves |= accepted;
    }
    if (vany(moves))
        going = ps_judge_point(p, moves);
    if (vany(probes))
        going |= ps_take_probe(p, probes);
    outdated |= going & (s->origin == STALE);
    ps_ask_for_jacobian(p, outdated);
    step(p, going & ~outdated);
}
