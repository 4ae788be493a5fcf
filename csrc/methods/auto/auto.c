/* The default: a ladder of methods that fail differently, within one shared budget. */
#include "methods/methods.h"

static ps_status iterate(ps_run *run) {
    if (&PS_LINEAR_LADDER && !run->problem->function)
        return ps_attempt(run, &PS_LINEAR_LADDER, (ps_patience){0});
    ps_status status = ps_attempt(run, &PS_PAND_SR, (ps_patience){10000, 200, 0.5});
    if (status == PS_SOLVED || !ps_restart(run, run->x0))
        return status;
    return ps_attempt(run, &PS_PAND_BR, PS_PAND_BR.patience);
}

const ps_method PS_AUTO = {.name = "auto", .classes = PS_CLASS_ANY, .iterate = iterate};
