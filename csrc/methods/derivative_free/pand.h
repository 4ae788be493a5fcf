/* What `auto` takes from pand.c. */
#ifndef PS_PAND_H
#define PS_PAND_H

#include "core/method.h"

/* `pand-br` with limited memory at every size, and no full matrix to fall back on. */
extern const ps_method PS_PAND_BR_LIMITED;

/* The same, but it stays at the start and gives up with the reason PS_CONTRACTS if its first step
 * shows a fixed-point iteration that converges slowly. */
extern const ps_method PS_PAND_BR_YIELDING;

#endif
