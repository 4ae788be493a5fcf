/* What the LCP methods share, and the parts of them that serve as rungs of the ladder. */
#ifndef PS_LINEAR_H
#define PS_LINEAR_H

#include "kernels/vector.h"
#include "methods/methods.h"

enum { PS_ANY_LCP = PS_CLASS_LCP | PS_CLASS_MIXED_LCP, PS_LARGEST_TABLEAU = 80 };

/* Lemke's paths from the current point and from the bounds, and nothing more. */
extern const ps_method PS_LEMKE_BRIEFLY;

/* Paths from other starts, with other covering vectors and shifts, until the patience runs out. */
extern const ps_method PS_LEMKE_RESTARTS;

/* A search of all active sets, with an iteration for each node. */
extern const ps_method PS_ENUMERATION;

/* Reasons for giving up: that search was complete; no better point can be computed. */
extern const char PS_NO_ACTIVE_SET[], PS_ROUNDING_PREVAILS[];

/* Only the first guess of the active-set method. */
extern const ps_method PS_ACTIVE_SET_GUESS;

/* The active-set method without single pivots; and that from a guess with no bound active. */
extern const ps_method PS_ACTIVE_SET_BRIEFLY, PS_ACTIVE_SET_FROM_ALL_FREE;

/* One central path, without a second start or a search for a certificate. */
extern const ps_method PS_INTERIOR_POINT_BRIEFLY;

/* The interior-point method for a weighted LCP. */
ps_status ps_follow_weighted_path(ps_run *run);

/* Each makes a guess at the solution, evaluated as run->trial. False where it is not finite. */
bool ps_pivot_on_tableau(ps_run *run);
bool ps_eliminate_with_projection(ps_run *run);

bool ps_is_tridiagonal(const ps_matrix *m);

/* Advances the run by relaxation for as long as that pays. M is dense or sparse. */
void ps_relax_while_it_pays(ps_run *run);

/* For a dense or sparse matrix. */
static inline double ps_row_dot(ps_run *run, const ps_matrix *m, intptr_t i, const double *x) {
    if (m->format == PS_DENSE)
        return ps_dot(run->team, m->columns, m->values + i * m->columns, x);
    double sum = 0;
    for (int64_t k = m->starts[i]; k < m->starts[i + 1]; k++)
        sum += m->values[k] * x[m->indices[k]];
    return sum;
}

#endif
