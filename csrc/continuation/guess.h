/* The sizes of the unknowns before the curve has shown them. */
#ifndef PS_GUESS_H
#define PS_GUESS_H

#include "continuation/curve.h"

/* Sets `guesses` and `sizes` for run->current, which was found from `start`. */
void ps_guess_sizes(ps_curve *curve, const double *start);

#endif
