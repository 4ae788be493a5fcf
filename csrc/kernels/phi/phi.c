/* The choice of a kernel, and the points that the kernels hand back: extreme sizes and exponents,
 * kinks, and the neighbourhood of a derivative's change of sign. */
#include "kernels/phi/phi.h"

/* What a point costs, in doubles moved, for the cut into threads' pieces. */
enum { QUADRATIC_WEIGHT = 5, WEIGHTED_WEIGHT = 8, GENERAL_WEIGHT = 24 };

static const double LOPSIDED = 1e-100;
static const ps_phi_point UNDEFINED = {NAN, NAN, NAN};

void ps_phi_weighted(ps_team *team, intptr_t n, ps_phi_job job) {
    ps_sweep(team, PS_PICK(team, ps_phi_weighted_kernel), &job, n, WEIGHTED_WEIGHT);
}

void ps_phi(ps_team *team, intptr_t n, ps_phi_job job) {
    job.c = (ps_bound){NULL, 0};
    if (job.p == 2 && job.q == 1)
        ps_phi_weighted(team, n, job);
    else if (job.p == 2 && job.q == 2)
        ps_sweep(team, PS_PICK(team, ps_phi_quadratic_kernel), &job, n, QUADRATIC_WEIGHT);
    else
        ps_sweep(team, PS_PICK(team, ps_phi_general_kernel), &job, n, GENERAL_WEIGHT);
}

ps_phi_point ps_weighted_carefully(double a, double b, double c) {
    if (!(isfinite(a) && isfinite(b) && isfinite(c) && c >= 0))
        return UNDEFINED;
    if (a == 0 && b == 0 && c == 0)
        return (ps_phi_point){0, M_SQRT1_2 - 1, M_SQRT1_2 - 1};
    /* Scaled as well, for machines whose long double is a double. */
    int exponent = ilogb(fmax(fmax(fabs(a), fabs(b)), sqrt(c)));
    long double x = scalbnl(a, -exponent), y = scalbnl(b, -exponent);
    long double w = scalbnl(c, -2 * exponent), root = sqrtl(x * x + y * y + 2 * w), sum = x + y;
    long double value = sum > 0 ? 2 * fmal(-x, y, w) / (root + sum) : root - sum;
    return (ps_phi_point){
        (double)scalbnl(value, exponent),
        (double)(x > 0 ? -(y * y + 2 * w) / (root * (root + x)) : x / root - 1),
        (double)(y > 0 ? -(x * x + 2 * w) / (root * (root + y)) : y / root - 1),
    };
}

/* sign exp(first) - exp(second), where `gap` is first - second to full relative accuracy. */
static long double difference(double sign, long double first, long double second, long double gap) {
    if (sign < 0)
        return -(expl(first) + expl(second));
    if (gap == 0)
        return 0;
    long double root = expl((gap > 0 ? first : second) / 2); /* its square alone might overflow */
    return root * (gap > 0 ? -expm1l(-gap) : expm1l(gap)) * root;
}

/* 0 log 0 is 0 here. */
static long double times(long double factor, long double logarithm) {
    return factor == 0 ? 0 : factor * logarithm;
}

/* To first order in small / big, which underflows where a long double is a double. */
static ps_phi_point lopsided_phi(long double big, long double small, long double p, long double q) {
    long double size = logl(fabsl(big)), ratio = logl(fabsl(small)) - size;
    long double scale = (q - 1) * size, gap = (p - 1) * ratio;
    double by_small = (double)(q * difference(small > 0 ? 1 : -1, scale + gap, scale, gap));
    if (big < 0)
        return (ps_phi_point){(double)(2 * expl(q * size)), (double)(-2 * q * expl(scale)),
                              by_small};
    long double norm = expl(gap) / p; /* this and the excess are relative to |small / big| */
    long double excess = small > 0 ? (expm1l(gap) - (p - 1)) / p : norm + 1;
    long double big_gap = (q - 1) * excess - (p - 1) * norm;
    return (ps_phi_point){(double)(q * excess * expl(q * size + ratio)),
                          (double)(q * big_gap * expl(scale + ratio)), by_small};
}

/* For |big| >= |small|. Every power is kept as its logarithm, relative to |big|. */
static ps_phi_point ordered_phi(long double big, long double small, long double p, long double q) {
    long double t = small / big, r = fabsl(t), size = logl(fabsl(big));
    if (r < LOPSIDED && small != 0)
        return lopsided_phi(big, small, p, q);
    long double ratio = r > 0.5 ? log1pl((fabsl(small) - fabsl(big)) / fabsl(big)) : logl(r);
    long double norm = log1pl(expl(p * ratio)) / p;
    long double sum = t < -0.5 ? logl((big + small) / big) : log1pl(t);
    long double excess = norm - sum; /* which would cancel for t > 0 and p near 1 */
    if (t > 0)
        excess = (log1pl(r * expm1l((p - 1) * ratio) / (1 + r)) - (p - 1) * sum) / p;

    long double first = (q - 1) * size + (q - p) * norm, second = times(q - 1, size + sum);
    long double big_gap = times(q - 1, excess) - (p - 1) * norm;
    long double small_gap = big_gap + (p - 1) * ratio;
    if (p == q && t < -0.25 && t > -0.75) /* exact at its root, t = -1/2 */
        small_gap = (p - 1) * log1pl(-(big + small + small) / (big + small));
    double sign = big > 0 ? 1 : -1;
    return (ps_phi_point){
        (double)(sign * difference(sign, q * (size + norm), q * (size + sum), q * excess)),
        (double)(q * difference(sign, first, second, big_gap)),
        (double)(q * difference(small > 0 ? 1 : -1, first + (p - 1) * ratio, second, small_gap)),
    };
}

ps_phi_point ps_phi_carefully(double a, double b, double p, double q) {
    if (!(isfinite(a) && isfinite(b)))
        return UNDEFINED;
    if (a == 0 && b == 0) {
        double slope = q > 1 ? 0 : expm1(M_LN2 * (1 - p) / p);
        return (ps_phi_point){0, slope, slope};
    }
    if (fabs(a) >= fabs(b))
        return ordered_phi(a, b, p, q);
    ps_phi_point swapped = ordered_phi(b, a, p, q);
    return (ps_phi_point){swapped.value, swapped.db, swapped.da};
}
