/* Newton's method, repelled by known solutions. It serves find_all, and is not in the table.
 *
 * Run it with tol = 0. PS_ACCURATE and PS_SETTLED then mean that it has settled on a point as
 * closely as rounding allows, and PS_NOT_SETTLING that it has found none. Its options are `units`,
 * n positive numbers, `known`, n numbers for each known solution, and `reach`, how far those repel.
 */
#ifndef PS_DEFLATION_H
#define PS_DEFLATION_H

#include "core/method.h"

extern const ps_method PS_DEFLATION;

#endif
