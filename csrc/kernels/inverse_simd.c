#include "kernels/inverse.h"
#include "kernels/rows.h"

enum { STRIP = 1024 }; /* columns of a vector that stay in the first cache while the rows stream */

static intptr_t smaller(intptr_t a, intptr_t b) {
    return a < b ? a : b;
}

/* out = H_0 f, and the sums s_j'out. */
void PS_VARIANT(ps_factor_dots)(const void *arguments, intptr_t piece) {
    const ps_inverse_job *job = arguments;
    const ps_inverse inverse = *job->inverse;
    intptr_t begin = piece * job->length, end = smaller(begin + job->length, inverse.n);
    const double *f = job->f;
    double *out = job->out;
    PS_FOR_LANES(i, lanes, begin, end) {
        vec first = vbound((ps_bound){inverse.diagonal, inverse.scale}, i, lanes);
        vstore(out + i, first * vload(f + i, lanes), lanes);
    }
    dot_rows(inverse.factors + inverse.stride + begin, 2 * inverse.stride, inverse.count,
             out + begin, end - begin, inverse.sums + piece * inverse.count);
}

/* out += sum of c_j u_j and, with a step, the sums s'u_j: one reading of the u_j for both. */
void PS_VARIANT(ps_factor_sum)(const void *arguments, intptr_t piece) {
    const ps_inverse_job *job = arguments;
    const ps_inverse inverse = *job->inverse;
    intptr_t begin = piece * job->length, end = smaller(begin + job->length, inverse.n);
    intptr_t stride = 2 * inverse.stride;
    double *sums = inverse.sums + piece * inverse.count;
    memset(sums, 0, (size_t)inverse.count * sizeof *sums);
    for (intptr_t i = begin; i < end; i += STRIP) {
        intptr_t length = smaller(STRIP, end - i);
        for (intptr_t j = 0; j < inverse.count; j += 4) {
            const double *rows = inverse.factors + j * stride + i;
            intptr_t count = smaller(4, inverse.count - j);
            add_rows(rows, stride, count, inverse.coefficients + j, length, job->out + i);
            if (!job->s)
                continue;
            double dots[4];
            dot_rows(rows, stride, count, job->s + i, length, dots);
            for (intptr_t r = 0; r < count; r++)
                sums[j + r] += dots[r];
        }
    }
}

PS_INLINE void sweep_rows(const ps_inverse_job *job, intptr_t row, int count, double *sums) {
    const ps_inverse *inverse = job->inverse;
    const intptr_t n = inverse->n, stride = inverse->stride;
    const double *w = inverse->pending + stride, *f = job->f;
    double *rows = inverse->matrix + row * stride;
    vec u[4], s[4], dots[4];
    for (int r = 0; r < count; r++) {
        u[r] = vsplat(inverse->pending[row + r]);
        s[r] = vsplat(job->s ? job->s[row + r] : 0);
        dots[r] = (vec){0};
    }
    PS_FOR_LANES(i, lanes, 0, n) {
        vec pending = vload(w + i, lanes), value = vload(f + i, lanes);
        vec sum = vload(sums + i, lanes);
        for (int r = 0; r < count; r++) {
            vec entry = vfma(u[r], pending, vload(rows + r * stride + i, lanes));
            vstore(rows + r * stride + i, entry, lanes);
            dots[r] = vfma(entry, value, dots[r]);
            sum = vfma(entry, s[r], sum);
        }
        vstore(sums + i, sum, lanes);
    }
    for (int r = 0; r < count; r++)
        job->out[row + r] = vsum(dots[r]);
}

/* Adds the pending u w' to the matrix while forming out = H f and the sums s'H. */
void PS_VARIANT(ps_dense_sweep)(const void *arguments, intptr_t piece) {
    const ps_inverse_job *job = arguments;
    intptr_t n = job->inverse->n, row = piece * job->length, end = smaller(row + job->length, n);
    double *sums = job->inverse->sums + piece * job->inverse->stride;
    memset(sums, 0, (size_t)n * sizeof *sums);
    for (; row + 4 <= end; row += 4)
        sweep_rows(job, row, 4, sums);
    for (; row < end; row++)
        sweep_rows(job, row, 1, sums);
}

/* With z = H f in the work vector and d in `out`, H y = z + d. The totals are s's, s'z, s'H y. */
PS_KERNEL(ps_update_dots_kernel) {
    const ps_inverse_job job = *(const ps_inverse_job *)arguments;
    const double *work = job.inverse->work;
    vec sums[3] = {{0}};
    PS_FOR_LANES(i, lanes, begin, end) {
        vec s = vload(job.s + i, lanes), z = vload(work + i, lanes);
        sums[0] = vfma(s, s, sums[0]);
        sums[1] = vfma(s, z, sums[1]);
        sums[2] = vfma(s, z + vload(job.out + i, lanes), sums[2]);
    }
    for (int j = 0; j < 3; j++)
        totals[j] = vsum(sums[j]);
}

/* Stores u with s after it, and d = -(z + u s'z). The total is NaN where d is not finite. */
PS_KERNEL(ps_new_factor_kernel) {
    const ps_inverse_job job = *(const ps_inverse_job *)arguments;
    const double *work = job.inverse->work;
    double *step = job.u + job.inverse->stride;
    vec poison = {0};
    PS_FOR_LANES(i, lanes, begin, end) {
        vec s = vload(job.s + i, lanes), z = vload(work + i, lanes);
        vec u = job.u_scale * (s - (z + vload(job.out + i, lanes)));
        vec direction = -(z + job.s_dot_z * u);
        vstore(job.u + i, u, lanes);
        vstore(step + i, s, lanes);
        vstore(job.out + i, direction, lanes);
        poison = vfma(direction, (vec){0}, poison);
    }
    totals[0] = vsum(poison);
}
