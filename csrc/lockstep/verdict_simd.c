/* The usual ways to pass the test of success, for a pack: the same probes and the same rules as
 * verdict/test.c, but fewer of them. Whatever they do not settle is left to the driver. */
#include "kernels/probe_lanes.h"
#include "lockstep/pack.h"
#include "verdict/rules.h"

typedef enum { SMALL, ROUNDED, EXACT_ZERO } way;

/* A point within the tolerance gets the first two looks, and one that has stalled the others. */
static const struct {
    way way;
    int direction;
} LOOKS[] = {{SMALL, 0},   {EXACT_ZERO, 0}, {ROUNDED, 0},   {ROUNDED, 1},
             {ROUNDED, 2}, {SMALL, 0},      {EXACT_ZERO, 0}};
enum { FIRST_WHEN_STALLED = 2, LOOK_COUNT = sizeof LOOKS / sizeof *LOOKS };

static ps_steps steps_of(const ps_lockstep *all, way way) {
    return way == SMALL     ? ps_small_steps(all->relative_tol)
           : way == ROUNDED ? ps_rounding_steps(all->precision)
                            : ps_zero_steps(all->relative_tol, all->precision);
}

static void ask_for_probe(const pack *p, vec_mask mask, int purpose) {
    for (int k = 0; k < LOOK_COUNT && vany(mask & (p->s->look >= k)); k++) {
        vec_mask these = mask & (p->s->look == k);
        ps_steps steps = steps_of(p->all, LOOKS[k].way);
        double far = LOOKS[k].way == EXACT_ZERO ? PS_FAR / PS_NEAR : PS_FAR;
        for (intptr_t j = 0; j < p->n && vany(these); j++) {
            vec start = LOOKS[k].way == EXACT_ZERO ? start_of(p, j) : p->x[j];
            vec move = far * ps_probe_share(j, LOOKS[k].direction) *
                       step_of(&steps, p->x[j], start, vsplat(0));
            vset(p->point + j, these,
                 probe_point(p->x[j], p->lower[j], p->upper[j], move,
                             purpose == FOR_FAR_PROBE ? 1 : PS_NEAR / PS_FAR));
        }
    }
    vset(&p->s->purpose, mask, vsplat(purpose));
    set_stage(p, mask, PS_WANTS_VALUE);
}

static vec_mask rests(const pack *p, intptr_t i) {
    vec x = p->x[i], f = p->f[i];
    return p->all->kind == PS_EQUATIONS
               ? vfirst(0)
               : ((x == p->lower[i]) & (f >= 0)) | ((x == p->upper[i]) & (f <= 0));
}

vec_mask ps_start_test(const pack *p, vec_mask mask) {
    if (p->all->relative_tol == 0 || !vany(mask))
        return mask;
    vec_mask open = vfirst(0);
    for (intptr_t i = 0; i < p->n; i++) {
        vset(p->open + i, mask, vselect(rests(p, i), vsplat(0), vsplat(1)));
        open |= mask & ~rests(p, i);
    }
    vset(&p->s->look, mask, vselect(p->s->stalled, vsplat(FIRST_WHEN_STALLED), vsplat(0)));
    p->s->tested |= mask;
    set_stage(p, mask & ~open, PS_FINISHED);
    ask_for_probe(p, open, FOR_FAR_PROBE);
    return vfirst(0);
}

/* The far probe waits in `target`, which the next step would set again. */
static vec reach_of(const pack *p, intptr_t i, vec_mask curved) {
    vec near = p->value[i] - p->f[i], far = p->target[i] - p->f[i];
    far = vselect(near < 0, -far, far), near = vabs(near);
    vec_mask straight = (far >= PS_LEAST_RATIO * near) & (far <= PS_MOST_RATIO * near);
    vec_mask shown = (far < INFINITY) & ((curved & (far >= PS_LEAST_RISE * near)) | straight);
    return vselect(shown, near / PS_NEAR, vsplat(0));
}

/* By the Jacobian, whose terms are at least those that probes could show. */
static vec_mask may_have_run_away(const pack *p) {
    ps_steps steps = ps_rounding_steps(p->all->precision);
    vec most = vmax(PS_LOST_IF_LARGE * p->s->first_residual, vsplat(p->all->row_tol[0]));
    vec_mask swamped = vfirst(0);
    for (intptr_t i = 0; i < p->n; i++) {
        vec terms = {0}, first = vselect(p->first_f[i] > 0, p->first_f[i],
                                         vmin(p->s->first_residual, vsplat(1)));
        for (intptr_t j = 0; j < p->n; j++)
            terms += vabs(p->jacobian[i * p->n + j] * p->x[j]);
        swamped |= ~(steps.least_share * terms <= vmin(PS_LOST * first, most));
        swamped |= ~(steps.share * terms <= PS_LOST_IN_NOISE * first);
    }
    return swamped & (p->s->nit > 0);
}

static vec_mask has_come_far(const pack *p) {
    vec way = {0};
    for (intptr_t j = 0; j < p->n; j++) {
        vec start = start_of(p, j);
        vec size = vmin(vselect(start == 0, vsplat(1), vabs(start)), vsplat(1));
        way = vmax(vabs(p->x[j] - start) / size, way);
    }
    return way > PS_LONG_WAY;
}

static vec_mask looks_for(const pack *p, way way) {
    vec_mask these = vfirst(0);
    for (int k = 0; k < LOOK_COUNT; k++)
        these |= LOOKS[k].way == way ? p->s->look == k : vfirst(0);
    return these;
}

vec_mask ps_take_probe(const pack *p, vec_mask mask) {
    pack_state *s = p->s;
    vec_mask far = mask & (s->purpose == FOR_FAR_PROBE);
    if (vany(far)) {
        vcopy(p->n, p->target, far, p->value);
        ask_for_probe(p, far, FOR_NEAR_PROBE);
    }
    if (!vany(mask &= ~far))
        return mask;
    vec_mask small = looks_for(p, SMALL), zeros = looks_for(p, EXACT_ZERO),
             falls = small & (s->nit > 0);
    vec *reach = p->scratch, share = {0}, most = vselect(zeros, vsplat(0), vsplat(INFINITY));
    for (intptr_t i = 0; i < p->n; i++) {
        reach[i] = reach_of(p, i, zeros);
        share = vmax(vselect(reach[i] > 0, p->first_f[i] / reach[i], vsplat(0)), share);
    }
    vec coarse_share = vmin(PS_FALL_IF_COARSE * share, vsplat(1));
    share *= PS_FALL;
    share = vselect(share * p->all->relative_tol < PS_HALF_BIT, vsplat(-1), vmin(share, vsplat(1)));
    share = vselect(falls, share, vsplat(1));
    if (p->all->precision > 0) {
        vset(&most, ~zeros, PS_FALL_IF_COARSE * s->first_residual);
        vset(&share, looks_for(p, ROUNDED), coarse_share);
    }
    vset(&most, small, vsplat(p->all->row_tol[0]));
    vset(&most, falls, vmin(PS_FALL * s->first_residual, most));
    vec_mask open = vfirst(0), nonzero = vfirst(0);
    for (intptr_t i = 0; i < p->n; i++) {
        vec value = vabs(p->f[i]);
        vset(p->open + i, mask & (reach[i] > 0) & (value <= vmin(share * reach[i], most)),
             vsplat(0));
        open |= p->open[i] != 0;
        nonzero |= (p->open[i] != 0) & (value != 0);
    }
    vec_mask excused = mask & ~open;
    if (vany(excused))
        excused &= (s->look > 0) | has_come_far(p);
    vec_mask doubted = vany(excused) ? excused & may_have_run_away(p) : excused;
    set_stage(p, mask & ~open & ~doubted, PS_FINISHED);
    vcount(&s->look, mask);
    vec_mask goes_on = mask & open & ~s->stalled & (nonzero | (s->look == FIRST_WHEN_STALLED));
    vec_mask left = doubted | (mask & open & (s->look == LOOK_COUNT));
    set_stage(p, left, PS_LEFT);
    if (vany(mask & open & ~goes_on & ~left))
        ask_for_probe(p, mask & open & ~goes_on & ~left, FOR_FAR_PROBE);
    return goes_on;
}

vec_mask ps_judge_point(const pack *p, vec_mask mask) {
    pack_state *s = p->s;
    vec residual = {0};
    vec_mask within = mask;
    for (intptr_t i = 0; i < p->n; i++) {
        vec left = vabs(natural_residual(p, i, p->point, p->value[i]));
        within &= left <= p->all->row_tol[i];
        residual = vmax(left, residual);
    }
    vec_mask leaves_best = mask & (residual > s->residual) & ~(s->residual >= s->best_residual);
    if (vany(leaves_best)) {
        vset(&s->best_residual, leaves_best, s->residual);
        vcopy(p->n, p->best_x, leaves_best, p->x);
        vcopy(p->n, p->best_f, leaves_best, p->f);
    }
    vcopy(p->n, p->x, mask, p->point);
    vcopy(p->n, p->f, mask, p->value);
    vset(&s->residual, mask, residual);
    s->stalled &= ~mask;
    vec_mask starts = mask & (s->nit == 0);
    vset(&s->first_residual, starts, residual);
    for (intptr_t i = 0; vany(starts) && i < p->n; i++)
        vset(p->first_f + i, starts, vselect(rests(p, i), vsplat(0), vabs(p->f[i])));
    if (p->all->relative_tol > 0)
        within &= starts | (residual <= PS_FALL * s->first_residual);
    set_stage(p, ps_start_test(p, within), PS_FINISHED);
    return mask & ~within;
}
