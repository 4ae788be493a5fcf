/* Follows the solution of a square problem as a parameter of F changes. Only the binding calls it.
 */
#ifndef PS_BRANCH_H
#define PS_BRANCH_H

#include "continuation/request.h"

/* Of the settings it reads the tolerances, the limits, x_scale and the host. F is called only
 * within the bounds and the span. */
ps_status ps_follow_branch(const ps_problem *problem, const ps_settings *settings,
                           ps_branch *branch);

#endif
