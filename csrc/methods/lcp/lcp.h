/* What the LCP methods share, and the parts of them that serve as rungs of the ladder. */
#ifndef PS_LCP_H
#define PS_LCP_H

#include "linalg/matrix.h"
#include "methods/methods.h"

enum { PS_ANY_LCP = PS_CLASS_LCP | PS_CLASS_MIXED_LCP, PS_LARGEST_TABLEAU = 80 };

/* Lemke's paths from the current point and from the bounds, and nothing more. */
extern const ps_method PS_LEMKE_BRIEFLY;

/* Paths from other starts, with other covering vectors and shifts, until the patience runs out. */
extern const ps_method PS_LEMKE_RESTARTS;

/* Lemke and Howson's paths from one label after another, for a zero diagonal. */
extern const ps_method PS_LEMKE_HOWSON;

/* A search of all active sets, with an iteration for each node. */
extern const ps_method PS_ENUMERATION;

/* Only the first guess of the active-set method. */
extern const ps_method PS_ACTIVE_SET_GUESS;

/* The active-set method without single pivots; and that from a guess with no bound active. */
extern const ps_method PS_ACTIVE_SET_BRIEFLY, PS_ACTIVE_SET_FROM_ALL_FREE;

/* One central path, without a second start or a search for a certificate. */
extern const ps_method PS_INTERIOR_POINT_BRIEFLY;

/* The interior-point method for a weighted LCP. */
ps_reason ps_follow_weighted_path(ps_run *run);

/* Each makes a guess at the solution, evaluated as run->trial. False where it is not finite. */
bool ps_pivot_on_tableau(ps_run *run);
bool ps_eliminate_with_projection(ps_run *run);

/* Advances the run by relaxation for as long as that pays. M is dense or sparse. */
void ps_relax_while_it_pays(ps_run *run);

#endif
