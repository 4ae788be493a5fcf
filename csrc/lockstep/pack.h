/* A pack is as many problems as a vector has lanes. Each function acts on the lanes of its mask
 * alone, and nothing crosses lanes, so a problem's bits do not depend on its neighbours. */
#ifndef PS_PACK_H
#define PS_PACK_H

#include <math.h>

#include "kernels/simd.h"
#include "lockstep/lockstep.h"

/* What the value of F that a problem waits for is to serve. */
enum { FOR_START, FOR_TRIAL, FOR_LEAP, FOR_FAR_PROBE, FOR_NEAR_PROBE };

/* Where the Jacobian is from: an earlier point, x, or a secant update. */
enum { STALE, FRESH, UPDATED };

/* Counts and choices are doubles too, so that one kind of vector serves. */
typedef struct {
    vec merit, residual, best_residual, first_residual;
    vec length, first_length, trust;
    vec purpose, origin, column;
    vec nit, trials, undefined, leaps, look;
    vec_mask stalled; /* the step from x is lost in rounding */
    vec_mask tested;  /* some point has been put to the test */
} pack_state;

_Static_assert(sizeof(pack_state) <= PS_LOCKSTEP_NUMBERS * sizeof(vec), "the state must fit");

typedef struct {
    const ps_lockstep *all;
    intptr_t n, first; /* problem */
    pack_state *s;
    vec *point; /* where F is wanted */
    vec *x, *f, *lower, *upper;
    vec *best_x, *best_f; /* written only when x moves on to a worse point */
    vec *first_f, *open;  /* |F| at the start; and 1 for a row that does not hold yet */
    vec *target;          /* the end of the full step */
    vec *weights;         /* of the rows, which bring their largest slopes to 1 */
    vec *jacobian;        /* by rows */
    vec *value, *scratch; /* shared by the packs of a piece: F at the point, and n (n + 3) more */
} pack;

/* A bit for each lane. */
PS_INLINE unsigned vbits(vec_mask mask) {
#if PS_LANES == 8
    return _mm512_movepi64_mask((__m512i)mask);
#elif PS_LANES == 4
    return (unsigned)_mm256_movemask_pd((__m256d)mask);
#else
    return (unsigned)((mask[0] & 1) | (mask[1] & 2));
#endif
}

PS_INLINE vec_mask vmask_of(unsigned bits) {
    typedef int64_t integers __attribute__((vector_size(sizeof(vec))));
    integers places = {0};
    for (int lane = 0; lane < PS_LANES; lane++)
        places[lane] = 1 << lane;
    return (vec_mask)((places & (int64_t)bits) != 0);
}

PS_INLINE bool vany(vec_mask mask) {
    return vbits(mask) != 0;
}

PS_INLINE void vset(vec *to, vec_mask mask, vec value) {
    *to = vselect(mask, value, *to);
}

PS_INLINE void vcopy(intptr_t n, vec *to, vec_mask mask, const vec *from) {
    for (intptr_t i = 0; i < n; i++)
        vset(to + i, mask, from[i]);
}

PS_INLINE void vcount(vec *count, vec_mask mask) {
    vset(count, mask, *count + 1);
}

PS_INLINE vec_mask vall_finite(intptr_t n, const vec *values) {
    vec zero = {0};
    for (intptr_t i = 0; i < n; i++)
        zero += 0 * values[i];
    return zero == 0;
}

/* Row i of the natural residual at x, where F is f. */
PS_INLINE vec natural_residual(const pack *p, intptr_t i, const vec *x, vec f) {
    return p->all->kind == PS_EQUATIONS ? f : vclip(f, x[i] - p->upper[i], x[i] - p->lower[i]);
}

/* A lane beyond the last problem repeats it, and is in no mask. */
PS_INLINE vec entries_of(const pack *p, ps_stack stack, intptr_t i) {
    vec entries = vsplat(stack.first[i * stack.by_entry]);
    for (int lane = 0; stack.by_problem && lane < PS_LANES; lane++) {
        intptr_t k = p->first + lane < p->all->count ? p->first + lane : p->all->count - 1;
        entries[lane] = stack.first[k * stack.by_problem + i * stack.by_entry];
    }
    return entries;
}

PS_INLINE vec start_of(const pack *p, intptr_t j) {
    const ps_lockstep *all = p->all;
    return vclip(entries_of(p, all->x0, j), entries_of(p, all->lower, j),
                 entries_of(p, all->upper, j));
}

/* x + step, or where that is outside the bounds x - step, or else the farther bound. */
PS_INLINE vec nudged(const pack *p, intptr_t j, vec step) {
    vec x = p->x[j], lower = p->lower[j], upper = p->upper[j];
    vec farther = vselect(upper - x > x - lower, upper, lower);
    vec back = vselect((lower <= x - step) & (x - step <= upper), x - step, farther);
    return vselect((lower <= x + step) & (x + step <= upper), x + step, back);
}

PS_INLINE void set_stage(const pack *p, vec_mask mask, ps_stage stage) {
    const ps_lockstep *all = p->all;
    bool limited = stage <= PS_WANTS_DIFFERENCE && all->max_nfev >= 0;
    unsigned bits = vbits(mask);
    if (bits == (1u << PS_LANES) - 1 && !limited) {
        memset(all->stages + p->first, (int)stage, PS_LANES);
        return;
    }
    for (; bits; bits &= bits - 1) {
        intptr_t k = p->first + __builtin_ctz(bits);
        all->stages[k] = (int8_t)(limited && all->nfev[k] >= all->max_nfev ? PS_LEFT : stage);
    }
}

#define ps_take_values PS_VARIANT(ps_take_values)
#define ps_take_jacobian PS_VARIANT(ps_take_jacobian)
#define ps_ask_for_jacobian PS_VARIANT(ps_ask_for_jacobian)
#define ps_ask_for_differences PS_VARIANT(ps_ask_for_differences)
#define ps_take_difference PS_VARIANT(ps_take_difference)
#define ps_update_by_secant PS_VARIANT(ps_update_by_secant)
#define ps_solve_linearised PS_VARIANT(ps_solve_linearised)
#define ps_judge_point PS_VARIANT(ps_judge_point)
#define ps_start_test PS_VARIANT(ps_start_test)
#define ps_take_probe PS_VARIANT(ps_take_probe)

/* ---- newton_simd.c: each goes on until the problems wait again ---- */

void ps_take_values(const pack *p, vec_mask mask);
void ps_take_jacobian(const pack *p, vec_mask mask);

/* ---- jacobian_simd.c ---- */

void ps_ask_for_jacobian(const pack *p, vec_mask mask);
void ps_ask_for_differences(const pack *p, vec_mask mask);

/* Returns the problems whose Jacobian is now whole. */
vec_mask ps_take_difference(const pack *p, vec_mask mask);

/* Makes the Jacobian fit the step from x to the point. */
void ps_update_by_secant(const pack *p, vec_mask mask);

/* ---- linearised_simd.c ---- */

/* Sets the target, where f + J (y - x) is 0 or complementary to the bounds. Where none is to be
 * found, J gets a larger diagonal. Returns the problems for which that fails too. */
vec_mask ps_solve_linearised(const pack *p, vec_mask mask);

/* ---- verdict_simd.c: each returns the problems that are to go on ---- */

/* Makes the point x, and finishes the problems that it solves or asks for what could show it. */
vec_mask ps_judge_point(const pack *p, vec_mask mask);

/* Puts x to the test without `tol`. With `tol` it returns them all. */
vec_mask ps_start_test(const pack *p, vec_mask mask);
vec_mask ps_take_probe(const pack *p, vec_mask mask);

#endif
