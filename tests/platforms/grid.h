/* A problem of every class, from one monotone map on a square grid:
 *
 *   f(x) = A x + q + x^3 / 10,
 *
 * where A has 5 on its diagonal and about -1 for each neighbour. The LCPs leave out the cubes. */
#ifndef GRID_H
#define GRID_H

#include "core/run.h"

typedef struct {
    ps_class problem_class;
    intptr_t points;
    ps_matrix a;
    double *q, *x0;
    ps_problem problem;
    void *storage[12];
    int stored;
} grid;

/* The diagonal is then too weak for Newton's method to put off its factors. */
enum { SKEW_FOR_FACTORS = 3 };

/* It must not move. `skew` is added above the diagonal of A and taken off below. */
void open_grid(grid *g, ps_class problem_class, int side, double skew);
void close_grid(grid *g);

/* The largest violation of any condition at x, found without the core. NaN for a NaN. */
double violation(const grid *g, const double *x);

/* Gives the problem its sparse Jacobian; for the square classes with a function. */
void give_jacobian(grid *g);

#endif
