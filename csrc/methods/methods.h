/* The methods, for the driver's plans and for those that solve subproblems with another. */
#ifndef PS_METHODS_H
#define PS_METHODS_H

#include "core/method.h"

extern const ps_method PS_PAND_SR, PS_PAND_BR, PS_PSANE;
extern const ps_method PS_BROYDEN, PS_MODULUS, PS_ANDERSON;
extern const ps_method PS_INEXACT_LM, PS_BROYDEN_KKT;
extern const ps_method PS_NEWTON, PS_NEWTON_KRYLOV, PS_JOSEPHY_NEWTON;
extern const ps_method PS_LEMKE, PS_INTERIOR_POINT, PS_ACTIVE_SET, PS_MULTILEVEL;

#endif
