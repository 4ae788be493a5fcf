/* Each kernel treats ordinary arguments in vectors, and hands the lanes that it cannot vouch for to
 * the careful scalar functions. */
#include "kernels/phi/elementary.h"
#include "kernels/phi/phi.h"

/* Beyond it, the rounding of a ratio is magnified by more than the accuracy promised allows. */
static const double LARGEST_EXPONENT = 200;
static const double LARGEST_LOGARITHM = 690;
/* A difference below this share of its terms has lost too many digits. */
static const double CANCELLED = 2e-3;

typedef struct {
    vec value, da, db;
} vec_phi;

PS_INLINE void store(const ps_phi_job *job, intptr_t i, intptr_t lanes, vec_phi phi) {
    vstore(job->value + i, phi.value, lanes);
    if (job->da) {
        vstore(job->da + i, phi.da, lanes);
        vstore(job->db + i, phi.db, lanes);
    }
}

static void store_point(const ps_phi_job *job, intptr_t i, ps_phi_point point) {
    job->value[i] = point.value;
    if (job->da) {
        job->da[i] = point.da;
        job->db[i] = point.db;
    }
}

PS_INLINE bool all_lanes(vec_mask mask) {
#if PS_LANES == 8
    return _mm512_movepi64_mask((__m512i)mask) == 0xff;
#elif PS_LANES == 4
    return _mm256_movemask_pd((vec)mask) == 0xf;
#else
    return mask[0] & mask[1];
#endif
}

PS_INLINE vec_mask is_moderate(vec size, double range) {
    return (size == 0) | ((size > 1 / range) & (size < range));
}

/* phi_{2,2} is a polynomial on each side of a + b = 0. */
PS_KERNEL(ps_phi_quadratic_kernel) {
    const ps_phi_job job = *(const ps_phi_job *)arguments;
    PS_FOR_LANES(i, lanes, begin, end) {
        vec a = vbound(job.a, i, lanes), b = vbound(job.b, i, lanes), sum = a + b;
        vec zero_if_finite = (a - a) + (b - b);
        vec_mask above = sum >= 0;
        store(&job, i, lanes,
              (vec_phi){vselect(above, -2 * (a * b), a * a + b * b + sum * sum) + zero_if_finite,
                        vselect(above, -2 * b, 4 * (a + 0.5 * b)) + zero_if_finite,
                        vselect(above, -2 * a, 4 * (b + 0.5 * a)) + zero_if_finite});
    }
}

/* c - a b with one rounding, since it vanishes at a solution. */
PS_INLINE vec shortfall(vec a, vec b, vec c) {
#ifdef PS_FUSED
    return vfma(-a, b, c);
#else
    return all_lanes(c == 0) ? c - a * b : (vec){fma(-a[0], b[0], c[0]), fma(-a[1], b[1], c[1])};
#endif
}

/* a / root - 1, where root^2 = a^2 + others. */
PS_INLINE vec root_slope(vec a, vec others, vec root) {
    vec_mask positive = a > 0;
    return vselect(positive, -others, a - root) / vselect(positive, root * (root + a), root);
}

PS_KERNEL(ps_phi_weighted_kernel) {
    const ps_phi_job job = *(const ps_phi_job *)arguments;
    PS_FOR_LANES(i, lanes, begin, end) {
        vec a = vbound(job.a, i, lanes), b = vbound(job.b, i, lanes), c = vbound(job.c, i, lanes);
        vec sum = a + b, root = vsqrt(a * a + b * b + 2 * c);
        vec_phi phi = {vselect(sum > 0, 2 * shortfall(a, b, c) / (root + sum), root - sum)};
        if (job.da) {
            phi.da = root_slope(a, b * b + 2 * c, root);
            phi.db = root_slope(b, a * a + 2 * c, root);
        }
        store(&job, i, lanes, phi);
        vec_mask sound = is_moderate(vabs(a), PS_PHI_RANGE) & is_moderate(vabs(b), PS_PHI_RANGE) &
                         is_moderate(c, PS_PHI_RANGE * PS_PHI_RANGE) & (root > 0);
        if (all_lanes(sound))
            continue;
        for (intptr_t j = 0; j < lanes; j++)
            if (!sound[j])
                store_point(&job, i + j, ps_weighted_carefully(a[j], b[j], c[j]));
    }
}

/* The general case. Let M be the larger of |a| and |b|, t the smaller argument over the larger one,
 * r = |t| and N = |(a, b)|_p. With
 *
 *   w = r^(p-1),   B = M^(p-1) N^(q-p),   E = |a + b|^(q-1) / B,
 *
 * the value is B M (1 + r w -+ E (1 + t)), and the derivatives are q B (+-1 - E) and q B (+-w - E).
 * Written in w - 1 and E - 1, these are sums of terms of one sign wherever a + b > 0.
 *
 * A block goes through the stages one at a time, so that the long chains of neighbouring vectors
 * overlap in the processor.
 */
enum { BLOCK_VECTORS = 16, BLOCK = BLOCK_VECTORS * PS_LANES };

typedef struct {
    vec a, b, big, small, t;
    vec log_sum, log_norm; /* of |a + b| / M and N / M */
    vec_exponential w, e;
    vec scale; /* B */
    vec_mask sound;
} stage;

PS_INLINE void order_arguments(stage *at) {
    vec_mask first = vabs(at->a) >= vabs(at->b);
    at->big = vselect(first, at->a, at->b);
    at->small = vselect(first, at->b, at->a);
    at->sound = is_moderate(vabs(at->a), PS_PHI_RANGE) & is_moderate(vabs(at->b), PS_PHI_RANGE) &
                (at->a + at->b != 0);
    vec inverse = 1 / at->big;
    at->t = at->small * inverse;
    at->log_sum = vlog((at->a + at->b) * inverse, at->t);
}

PS_INLINE vec_exponential ratio_power(vec r, double exponent) {
    if (exponent == 0.5 || exponent == 1 || exponent == 2) {
        vec power = exponent == 1 ? r : exponent == 2 ? r * r : vsqrt(r);
        return (vec_exponential){power, power - 1};
    }
    return vexp(vselect(r > 0, exponent * vlog(r, r - 1), vsplat(-INFINITY)));
}

PS_INLINE void raise_powers(stage *at, double p, double q) {
    vec size = vabs(at->big), from_sum = (q - 1) * at->log_sum, from_norm = (q - p) * at->log_norm;
    vec log_scale = q == 1 ? from_norm : vfma(vsplat(q - 1), vlog(size, size - 1), from_norm);
    at->scale = vexp(log_scale).whole;
    at->e = vexp(from_sum - from_norm);
    at->sound &= (vabs(log_scale) < LARGEST_LOGARITHM) &
                 (vabs(from_sum - from_norm) >= CANCELLED * vabs(from_sum));
}

PS_INLINE vec_phi combine(stage *at, double q) {
    vec t = at->t, r = vabs(t), w = at->w.whole, e = at->e.whole;
    vec w_less_one = at->w.less_one, e_less_one = at->e.less_one;
    vec_mask above = at->big > 0, small_positive = at->small > 0, near_one = w > 0.5;
    vec value =
        vselect(above, r * vselect(small_positive, w_less_one, w + 1) - e_less_one * (1 + t),
                1 + r * w + e * (1 + t));
    vec minuend = vselect(near_one, w_less_one, w),
        gap = minuend - vselect(near_one, e_less_one, e);
    vec terms = vselect(near_one, vabs(minuend), w * (1 - (q - 1) * at->log_sum));
    at->sound &= above | ~small_positive | (vabs(gap) >= CANCELLED * terms);
    vec by_big = at->scale * (q * vselect(above, -e_less_one, -1 - e));
    vec by_small = at->scale * (q * vselect(small_positive, gap, -w - e));
    vec_mask first = at->big == at->a;
    return (vec_phi){at->scale * (vabs(at->big) * value), vselect(first, by_big, by_small),
                     vselect(first, by_small, by_big)};
}

PS_INLINE void general_block(const ps_phi_job *job, intptr_t begin, intptr_t end) {
    const double p = job->p, q = job->q;
    stage stages[BLOCK_VECTORS], *last = stages, *at;
    PS_FOR_LANES(i, lanes, begin, end) {
        last->a = vbound(job->a, i, lanes);
        last->b = vbound(job->b, i, lanes);
        order_arguments(last);
        last++->sound &= vsplat(p > q ? p : q) <= LARGEST_EXPONENT;
    }
    for (at = stages; at < last; at++)
        at->w = ratio_power(vabs(at->t), p - 1);
    for (at = stages; at < last; at++) {
        vec power = vabs(at->t) * at->w.whole;
        at->log_norm = vlog(1 + power, power) * (1 / p);
    }
    for (at = stages; at < last; at++)
        raise_powers(at, p, q);
    at = stages;
    PS_FOR_LANES(i, lanes, begin, end) {
        store(job, i, lanes, combine(at, q));
        if (!all_lanes(at->sound))
            for (intptr_t j = 0; j < lanes; j++)
                if (!at->sound[j])
                    store_point(job, i + j, ps_phi_carefully(at->a[j], at->b[j], p, q));
        at++;
    }
}

PS_KERNEL(ps_phi_general_kernel) {
    const ps_phi_job job = *(const ps_phi_job *)arguments;
    for (intptr_t i = begin; i < end; i += BLOCK)
        general_block(&job, i, end - i < BLOCK ? end : i + BLOCK);
}
