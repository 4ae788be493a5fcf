/* The stages of `newton`: semismooth steps, and an interior path where they fail. */
#include <string.h>

#include "methods/interior_path/mcp_central_path.h"
#include "methods/staged_newton/stages.h"

enum { SMALLEST_BRISK = 200 }; /* from here on, a least-squares step costs more than it gains */
static const ps_patience BRISK_PATIENCE = {300, 6, 0.7}, FIRST_PATIENCE = {1000, 12, 0.7};
static const ps_patience INTERIOR_PATIENCE = {200, 40, 0.7};

static ps_reason follow_path(ps_newton *newton, ps_style style, const char *note) {
    newton->run->note = note;
    return ps_iterate_within(newton, ps_iterate_interior, style, INTERIOR_PATIENCE);
}

/* Projected steps can stick to a face of the box, and are lost where solutions are not unique. The
 * interior path has neither fault, but takes some twenty steps however good the start is. */
ps_reason ps_iterate_in_stages(ps_newton *newton, ps_style style) {
    ps_run *run = newton->run;
    if (!ps_is_complementarity(run) || run->ranks)
        return ps_iterate_newton(newton, style);
    double *start = ps_doubles(run, (double)run->n), first_norm = run->current.norm;
    memcpy(start, run->current.x, (size_t)run->n * sizeof *start);
    bool brisk = run->n >= SMALLEST_BRISK && !newton->krylov;
    ps_reason reason = ps_iterate_within(newton, ps_iterate_newton,
                                         (ps_style){brisk ? PS_BRISK : PS_GUARDED, style.scaling},
                                         brisk ? BRISK_PATIENCE : FIRST_PATIENCE);
    if (reason != PS_ACCURATE && reason != PS_LOST_IN_ROUNDING) {
        if (run->current.norm > PS_NEARLY_THERE * first_norm)
            ps_restart(run, start);
        reason = follow_path(newton, (ps_style){PS_BRISK, style.scaling}, "an interior path");
        /* Equilibration may have been misled by a row that is nearly flat at the start. */
        if (reason == PS_PATH_LOST && ps_restart(run, start))
            reason = follow_path(newton, (ps_style){PS_GUARDED, PS_UNSCALED},
                                 "a more cautious interior path");
        if (reason != PS_ACCURATE)
            reason = ps_iterate_within(newton, ps_iterate_newton, style, run->watch.patience);
    }
    ps_free(run->context, start);
    return reason;
}
