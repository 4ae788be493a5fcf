/* The Jacobian of F at the current point, from the best source that the problem offers. */
#ifndef PS_JACOBIAN_H
#define PS_JACOBIAN_H

#include "jacobian/differences.h"

/* Without `jac` or a pattern, the sources from PS_GUESSED_BAND on are tried in turn. A pattern that
 * was guessed or probed is tested at every use, and dropped when it fails. */
typedef enum {
    PS_GIVEN_JACOBIAN,
    PS_GIVEN_PATTERN,
    PS_GUESSED_BAND,
    PS_PROBED_PATTERN,
    PS_ALL_COLUMNS,
    PS_PRODUCTS /* an operator that differences F along each vector */
} ps_source;

typedef struct {
    ps_run *run;
    const double *x, *f;
    ps_source source;
    ps_matrix matrix;
    int64_t calls; /* of F, that the last one took */
    ps_differences differences;
    ps_groups groups;
    bool grouped;
    int probes;
    ps_buffer pattern, values, nonzeros;
    const double *sizes; /* for the differences, or NULL */
} ps_jacobian;

/* With `matrix_free`, differences are products unless there is a pattern. */
ps_jacobian ps_make_jacobian(ps_run *run, bool matrix_free);

/* Sets jacobian->matrix, and spoils run->trial. Differences stand in for the entries of the user's
 * Jacobian that are not finite, and for all of it outside its domain. */
void ps_evaluate_jacobian(ps_jacobian *jacobian);

/* The same at another point, where F is f. It may lie outside the bounds. */
void ps_evaluate_jacobian_at(ps_jacobian *jacobian, const double *x, const double *f);

/* Makes differences start from the current point. Products need this whenever it has moved. */
void ps_follow_current(ps_jacobian *jacobian);

/* Whether the matrix would be dense differences or products, after looking for a pattern. */
bool ps_lacks_structure(ps_jacobian *jacobian);

/* Makes a matrix of differences fit the step from the current point to the trial, by the update of
 * Broyden (1965), or of Schubert (1970) if it is sparse. `units` are those of the unknowns. False
 * if the matrix is of another kind. */
bool ps_update_jacobian(ps_jacobian *jacobian, const double *units);

#endif
