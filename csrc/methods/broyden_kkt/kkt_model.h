/* The linear model of a KKT system that broyden-kkt keeps, and its subproblems.
 *
 * The unknowns z are x and the multipliers, in a box, and w is the function complementary to them.
 * The paper's H is their natural residual, and the model of w's Jacobian is [B G'; -G 0].
 */
#ifndef PS_KKT_MODEL_H
#define PS_KKT_MODEL_H

#include "linalg/solver.h"

typedef struct {
    double *z, *w, *h;
    double merit; /* |H|, NaN where it is not finite */
} ps_kkt_point;

typedef struct {
    ps_run *run;
    intptr_t n, size; /* of x, and of z */
    double *lower, *upper;
    double *b, *g;             /* by rows, with n columns */
    double *z_units, *w_units; /* in which H is measured */
    /* As published a bound is one more constraint, x[bounded] - limit, whose multiplier comes after
     * the run's own unknowns. */
    intptr_t *bounded;
    double *limits;
    ps_solver *solver;
} ps_kkt_model;

/* B is left to the caller. */
ps_kkt_model ps_make_kkt_model(ps_run *run);
ps_kkt_point ps_make_kkt_point(const ps_kkt_model *model);

/* Sets w, h and the merit from z and the values of the run's function there. */
void ps_fill_kkt_point(const ps_kkt_model *model, ps_kkt_point *point, const double *f);

/* Sets h and the merit. */
void ps_measure_kkt_point(const ps_kkt_model *model, ps_kkt_point *point);

/* Sets G. False where it is not finite. */
bool ps_linearise_constraints(ps_kkt_model *model, const double *x);

/* Takes the units from B and G, so that H does not depend on those of F and the constraints. */
void ps_choose_kkt_units(ps_kkt_model *model);

/* Solves (2.7), or without `reduced` the whole linearised problem, with `shift` added to the
 * model's diagonal in its units. Unless the run is `published`, d must also solve the whole
 * problem. */
bool ps_kkt_direction(ps_kkt_model *model, const ps_kkt_point *point, double shift, bool reduced,
                      double *d);

#endif
