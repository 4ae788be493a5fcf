/* Products with the rows of a matrix, four at a time so that the vector is read a quarter as
 * often. Only for files in `kernel_sources`. */
#ifndef PS_ROWS_H
#define PS_ROWS_H

#include "kernels/simd.h"

/* dots[j] = (row j)'v over `length` columns. */
PS_INLINE void dot_rows(const double *rows, intptr_t stride, intptr_t count, const double *v,
                        intptr_t length, double *dots) {
    intptr_t j = 0;
    for (; j + 4 <= count; j += 4) {
        vec sums[4] = {{0}};
        PS_FOR_LANES(i, lanes, 0, length) {
            vec value = vload(v + i, lanes);
            for (int r = 0; r < 4; r++)
                sums[r] = vfma(vload(rows + (j + r) * stride + i, lanes), value, sums[r]);
        }
        for (int r = 0; r < 4; r++)
            dots[j + r] = vsum(sums[r]);
    }
    for (; j < count; j++) {
        vec sum = {0};
        PS_FOR_LANES(i, lanes, 0, length) {
            sum = vfma(vload(rows + j * stride + i, lanes), vload(v + i, lanes), sum);
        }
        dots[j] = vsum(sum);
    }
}

/* out += sum of weights[j] (row j) over `length` columns. */
PS_INLINE void add_rows(const double *rows, intptr_t stride, intptr_t count, const double *weights,
                        intptr_t length, double *out) {
    intptr_t j = 0;
    for (; j + 4 <= count; j += 4) {
        vec factors[4];
        for (int r = 0; r < 4; r++)
            factors[r] = vsplat(weights[j + r]);
        PS_FOR_LANES(i, lanes, 0, length) {
            vec sum = vload(out + i, lanes);
            for (int r = 0; r < 4; r++)
                sum = vfma(vload(rows + (j + r) * stride + i, lanes), factors[r], sum);
            vstore(out + i, sum, lanes);
        }
    }
    for (; j < count; j++) {
        vec factor = vsplat(weights[j]);
        PS_FOR_LANES(i, lanes, 0, length) {
            vec sum = vfma(vload(rows + j * stride + i, lanes), factor, vload(out + i, lanes));
            vstore(out + i, sum, lanes);
        }
    }
}

#endif
