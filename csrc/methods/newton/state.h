/* What the Newton-like methods share. A ladder keeps one for all its rungs, so that a pattern is
 * found once and memory is reused.
 *
 * The methods work on a system Phi(x) = 0 in the unknowns x / units, with G = weights F:
 * - equations: Phi = G;
 * - inequalities: Phi = max(G, 0);
 * - complementarity: Phi = psi(x - lower, -psi(upper - x, -G)) (Billups 1995), with the function
 *   psi(a, b) = a + b - sqrt(a^2 + b^2) of Fischer (1992) and Burmeister.
 * A proximal term adds proximal (x - centre) / units to G. The merit is the 2-norm of Phi.
 */
#ifndef PS_STATE_H
#define PS_STATE_H

#include "jacobian/jacobian.h"
#include "linalg/part.h"
#include "linalg/saddle.h"
#include "linalg/solver.h"

extern const ps_parameter PS_PRECONDITIONER, PS_REUSE;

typedef enum {
    PS_BALANCED, /* rows and columns of the Jacobian are equilibrated */
    PS_RELATIVE, /* the units are the sizes of the unknowns, and rows are equilibrated */
    PS_UNSCALED  /* but for one factor on all rows */
} ps_scaling;

typedef struct {
    ps_run *run;
    ps_jacobian jacobian;

    bool scaled; /* whether the next two are set; until then the merit is the natural norm */
    double *units, *weights;
    double proximal, *centre;
    double *phi, *by_x, *by_g; /* Phi and its partial derivatives, from ps_linearise */

    double *direction, *shift, *work, *row_work;
    double *correction;      /* -J^-1 F at the trial, for equations */
    double distance_to_beat; /* by the length of a step or a correction, to count as progress */
    bool cautious;           /* nothing is known yet of how far F stays linear */
    double damping;          /* of the last least-squares step; 0 before the first */

    /* The linear system. */
    bool krylov;    /* even where the matrix could be factored */
    double forcing; /* the relative residual asked of an iterative solve */
    ps_solver *solver;
    ps_part part;
    ps_matrix matrix;
    const double *added; /* the shift that it was set up with */
    bool iterative, on_diagonal, postponed;
    struct ps_lessons *lessons; /* in the caller's workspace, once recalled; or NULL */
    bool started_warm;          /* the run went on from a kept solution */
    bool has_factors;           /* of J itself, and newton->correction comes from them */
    bool needs_pivoting, needs_factors, never_multilevel; /* once the cheaper way has failed */
    bool tridiagonal, never_tridiagonal;  /* how the last direction was found, and later ones */
    bool factored, singular, regularised; /* in this rung; and how the last factors were */
    ps_augmented augmented;
    ps_buffer normal, steps;
} ps_newton;

ps_newton *ps_new_newton(ps_run *run, bool krylov);

static inline bool ps_is_complementarity(const ps_run *run) {
    return run->box.kind == PS_COMPLEMENTARITY;
}

/* ---- scaling.c ---- */

/* Sets the units and the weights from the Jacobian at the current point. */
void ps_scale(ps_newton *newton, ps_scaling scaling);

/* For equations, gives each weight the sign of the Jacobian's diagonal, or the opposite one. */
void ps_orient_rows(ps_newton *newton, bool reversed);

/* ---- scaled_system.c ---- */

/* NaN where the point is not finite. Spoils row_work. */
double ps_merit(ps_newton *newton, const ps_point *point);

/* Sets phi, by_x and by_g at the current point. */
void ps_linearise(ps_newton *newton);

/* Row i of G at a point. */
double ps_weighted_value(const ps_newton *newton, const ps_point *point, intptr_t i);

/* ---- linear_step.c ---- */

/* Sets up (J + diag(shift)) d = b; NULL is no shift. Where shift[i] is infinite, row i is
 * d[i] = b[i]. The shift must stay as it is until the last solve. False if singular. */
bool ps_factor_step(ps_newton *newton, const double *shift, ps_structure structure);

/* Whether J is that of a flat mesh, of a size that is best factored. */
bool ps_has_small_factors(const ps_newton *newton);

/* Overwrites b with d. Spoils work and row_work. */
bool ps_solve_step(ps_newton *newton, double *b);

/* ---- directions.c: each sets newton->direction, and is false where there is none ---- */

/* Newton's for Phi, with `regularisation` added to the scaled Jacobian's diagonal. */
bool ps_newton_direction(ps_newton *newton, double regularisation);

/* Newton's for the natural residual. `signature` tells one active set from another. */
bool ps_active_set_direction(ps_newton *newton, uint64_t *signature);

/* The solution of the linearised problem, by multigrid, where J is that of a large grid. */
bool ps_multilevel_direction(ps_newton *newton);

/* ---- search.c and least_squares.c: each leaves the point that it accepts in run->trial ---- */

#define PS_SHORT_STEP 0.05

typedef struct {
    double merit, reference; /* of the current point, and the value to get below */
    int trials;
    bool unlimited; /* no limit on the first trial's length */
    double excused; /* a full step along which F is nearly linear may have this merit */
} ps_search;

typedef struct {
    double length, merit; /* a length of 0 is failure */
    double squares;       /* of the step as it was projected */
} ps_found;

/* Along the projected path of newton->direction. */
ps_found ps_search_direction(ps_newton *newton, ps_search search);

ps_found ps_try_length(ps_newton *newton, double length);

/* The share of newton->direction to try first. */
double ps_first_length(const ps_newton *newton);

/* Whether newton->direction is lost in the rounding of x. */
bool ps_is_negligible(const ps_newton *newton);

/* The longest step, in the maximum norm, that is taken without evidence for the linear model. */
double ps_trusted_length(const ps_run *run);

/* A Levenberg-Marquardt step within the bounds. */
ps_found ps_least_squares_step(ps_newton *newton, double merit);

/* ---- damping.c: for equations ---- */

/* The 2-norm in the units of the unknowns. Spoils work. */
double ps_length_of(ps_newton *newton, const double *step);

/* Sets newton->correction from the factors, with 0 for what is held. Returns its length, or NaN. */
double ps_correct(ps_newton *newton, const ps_point *point);

/* Leaves a step along newton->direction in run->trial. It backtracks no further than `shortest`,
 * and spoils shift and centre. */
ps_found ps_damp(ps_newton *newton, double merit, double shortest);

/* The run's patience watches the residual. A new low of the estimated distance to the root, which
 * is what the steps lower, counts as progress too. */
static inline void ps_note_distance(ps_newton *newton, double distance) {
    ps_watch *watch = &newton->run->watch;
    if (distance < newton->distance_to_beat) {
        newton->distance_to_beat = watch->patience.progress * distance;
        watch->last_progress = newton->run->nit;
    }
}

/* ---- equations.c ---- */

/* What one step leaves for the next. */
typedef struct {
    double distance; /* the length of its direction; infinite at first */
    double ceiling;  /* on the merit after an undamped step; infinite at first */
    bool negligible, exponential;
} ps_course;

ps_found ps_equations_step(ps_newton *newton, ps_course *course, double merit, bool undamped);

/* ---- secant.c ---- */

/* Advances to the trial, a full step, and goes on with its factors while that pays. Unless the
 * trial solves the problem, newton->correction must be its own. */
void ps_secant_steps(ps_newton *newton, ps_found found);

/* ---- tridiagonal.c ---- */

/* Newton's direction for equations. False if J is not tridiagonal or needs pivoting. */
bool ps_tridiagonal_direction(ps_newton *newton);

/* As ps_secant_steps, after a full step along that direction. */
void ps_diagonal_secant_steps(ps_newton *newton, double squares);

#endif
