/* A solve that starts from what the last one left in the caller's workspace. */
#ifndef PS_WARM_H
#define PS_WARM_H

#include "methods/newton/newton.h"

/* Takes the steps that the workspace allows. `newton` must be new, and has the kept pattern and
 * ordering afterwards. Where they fail, the run is back at its start, unless it `started_warm`. */
ps_iteration ps_iterate_warm;

#endif
