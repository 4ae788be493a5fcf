/* Least squares, as a rung for any number of equations. */
#ifndef PS_FIT_H
#define PS_FIT_H

#include "methods/newton/newton.h"

/* Minimises the sum of squares of F as it is given. With a style that scales the rows it looks only
 * for a root, and gives up sooner. */
ps_iteration ps_iterate_fit;

#endif
