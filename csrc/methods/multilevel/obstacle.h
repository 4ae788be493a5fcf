/* The LCP on one level of the hierarchy, and the steps that solve it. */
#ifndef PS_OBSTACLE_H
#define PS_OBSTACLE_H

#include "methods/multilevel/hierarchy.h"

enum { PS_MOST_DIRECTIONS = 6 };

/* lower <= x <= upper, complementary to A x - load. */
typedef struct {
    ps_multigrid *multigrid;
    int k; /* the level */
    ps_bound lower, upper;
    double *x, *load;
    double *residual; /* load - A x */
} ps_obstacle;

/* Shared by all levels, and as long as the finest. */
typedef struct {
    double *directions[PS_MOST_DIRECTIONS], *products[PS_MOST_DIRECTIONS]; /* made on demand */
    int32_t *released; /* the unknowns that the next active set leaves out */
    intptr_t released_count;
    int64_t cycles;  /* so far */
    double boldness; /* 1, or less after steps that overshot: less peeling, more exact solves */
} ps_step_space;

static inline double ps_clip_to(const ps_obstacle *problem, intptr_t i, double value) {
    return ps_clip(value, ps_bound_at(problem->lower, i), ps_bound_at(problem->upper, i));
}

/* Solves row i for its own unknown, within the bounds. */
static inline void ps_relax_row(const ps_obstacle *problem, const ps_level *level, intptr_t i) {
    if (level->diagonal[i] > 0) {
        double inverse = 1 / level->diagonal[i];
        double rest = problem->load[i] - ps_off_diagonal_product(level, i, problem->x);
        problem->x[i] = ps_clip_to(problem, i, rest * inverse);
    }
}

/* A projected Gauss-Seidel sweep. */
void ps_relax_level(const ps_obstacle *problem);

void ps_find_residual(ps_run *run, const ps_obstacle *problem);

/* Holds the unknowns that the residual presses against a bound, frees the others, and returns the
 * number that changed sides. */
intptr_t ps_choose_active_set(ps_run *run, const ps_obstacle *problem, ps_step_space *space);

/* Moves the free unknowns towards the solution of their equations, and then back within the bounds.
 * It stops at `tol`, after `most_cycles`, or once the active set is the larger error. False where
 * the cycles do not converge. Spoils the residual. */
bool ps_solve_free_set(ps_run *run, const ps_obstacle *problem, ps_step_space *space, double tol,
                       int most_cycles);

/* nested.c. Sets the finest problem's x from the solutions of the coarser ones. */
void ps_start_nested(ps_run *run, const ps_obstacle *finest, ps_step_space *space);

#endif
