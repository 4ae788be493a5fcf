/* Running one iteration within another's limits. */
#include "methods/newton/newton.h"

ps_reason ps_iterate_within(ps_newton *newton, ps_iteration *iteration, ps_style style,
                            ps_patience patience) {
    ps_run *run = newton->run;
    const ps_watch outer = run->watch;
    if (outer.patience.iterations) {
        int64_t left = outer.first_iteration + outer.patience.iterations - run->nit;
        if (left <= 0 && !ps_running(run))
            return ps_outcome(run);
        if (!patience.iterations || patience.iterations > left)
            patience.iterations = left;
    }
    ps_start_watch(run, patience);
    newton->jacobian.differences.rule = 0;
    ps_reason reason = iteration(newton, style);
    run->watch = outer;
    return reason;
}
