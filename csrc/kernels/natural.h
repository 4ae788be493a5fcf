/* The natural residual of one vector of lanes. Only for files in `kernel_sources`. */
#ifndef PS_NATURAL_H
#define PS_NATURAL_H

#include "kernels/simd.h"
#include "kernels/trial.h"

PS_INLINE vec natural_residual(const ps_box *box, const double *x, vec f, intptr_t i,
                               intptr_t lanes) {
    if (box->kind == PS_EQUATIONS)
        return f;
    if (box->kind == PS_INEQUALITIES)
        return vmax((vec){0}, f);
    vec point = vload(x + i, lanes);
    vec least = point - vbound(box->upper, i, lanes), most = point - vbound(box->lower, i, lanes);
    return vkeep(vclip(f, least, most), lanes);
}

#endif
