/* The parts of the LCP methods that serve as rungs of the ladder. */
#ifndef PS_LINEAR_H
#define PS_LINEAR_H

#include "methods/methods.h"

enum { PS_ANY_LCP = PS_CLASS_LCP | PS_CLASS_MIXED_LCP };

/* Lemke's paths from the current point and from the bounds, and nothing more. */
extern const ps_method PS_LEMKE_BRIEFLY;

#endif
