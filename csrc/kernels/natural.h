/* The natural residual of one vector of lanes. Only for files in `kernel_sources`. */
#ifndef PS_NATURAL_H
#define PS_NATURAL_H

#include "kernels/simd.h"
#include "kernels/trial.h"

/* Equations without bounds, in whole vectors. Kernels give that case a loop without branches, by
 * passing FREE_BOX to an inline function. */
static const ps_box FREE_BOX = {PS_EQUATIONS, {.all = -__builtin_inf()}, {.all = __builtin_inf()}};

PS_INLINE bool is_plain(const ps_box *box, intptr_t begin, intptr_t end) {
    return box->kind == PS_EQUATIONS && !box->lower.values && !box->upper.values &&
           box->lower.all == FREE_BOX.lower.all && box->upper.all == FREE_BOX.upper.all &&
           (end - begin) % PS_LANES == 0;
}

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
