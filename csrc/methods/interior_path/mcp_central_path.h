/* The interior path of a nonlinear complementarity problem, as a rung. */
#ifndef PS_MCP_CENTRAL_PATH_H
#define PS_MCP_CENTRAL_PATH_H

#include "methods/newton/newton.h"

/* PS_BRISK takes the problem for monotone until it proves otherwise; any other stepping never does.
 * It stalls where the path ends or is lost, and Newton's method should go on from there. */
ps_iteration ps_iterate_interior;

#endif
