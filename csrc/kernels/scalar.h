/* Comparisons of single numbers, inline: fmin and fmax are calls into libm. */
#ifndef PS_SCALAR_H
#define PS_SCALAR_H

/* These two return b where either is NaN. */
static inline double ps_least(double a, double b) {
    return a < b ? a : b;
}

static inline double ps_most(double a, double b) {
    return a > b ? a : b;
}

/* Keeps a NaN in x. */
static inline double ps_clip(double x, double lower, double upper) {
    return ps_most(lower, ps_least(upper, x));
}

#endif
