/* Uses what the header of commit ad96c6b adds to that of 8bd0f6b. Each struct is also filled by
 * position, so fields may only be appended, and an appended 0 must change nothing. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "perpsolve.h"

#define CHECK(holds) ((holds) ? (void)0 : (printf("line %d: %s\n", __LINE__, #holds), exit(1)))

_Static_assert(PS_FROM_RESTART == 1 && PS_FAR_FROM_START == 2 && PS_AT_ROUNDING == 4 &&
                   PS_LEAST_SQUARES_FIT == 8 && PS_AT_JUMP == 16,
               "remarks");

static const double ONES[] = {1, 1}, TOLERANCES[] = {1e-3, 1e-13};

static int squares(intptr_t n, const double *x, double *f, void *scale) {
    for (intptr_t i = 0; i < n; i++)
        f[i] = *(double *)scale * (x[i] * x[i] - 2);
    return 0;
}

static int two_rows(intptr_t n, const double *x, double *f, void *second_root) {
    f[0] = x[0] - 2;
    f[1] = x[0] - *(double *)second_root;
    return 0;
}

static void check_places(ps_workspace *workspace) {
    const ps_bound any = {NULL, 0};
    const ps_matrix no = {PS_ABSENT};
    ps_problem p = {PS_EQUATIONS, 1,    1,    any,   any, NULL, NULL, NULL, NULL, no,   NULL,
                    NULL,         NULL, NULL, false, no,  0,    NULL, 0,    NULL, NULL, true};
    CHECK(p.least_squares);
    ps_host h = {NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0.5};
    CHECK(h.precision == 0.5);
    ps_settings s = {"auto", 0,  0, 0,       0, NULL, 0,    NULL,
                     NULL,   &h, 0, PS_AVX2, 0, 2,    ONES, workspace};
    CHECK(s.relative_tol == 2 && s.row_tol == ONES && s.workspace == workspace);
    ps_result r = {PS_SOLVED, NULL, NULL, NULL, NULL, 0, 0, 0, 0, 0, NULL, 0, NULL, PS_AT_JUMP};
    CHECK(r.remarks == PS_AT_JUMP);
}

static void check_tolerances(ps_workspace *workspace) {
    double scale = 1e-12;
    const ps_problem problem = ps_make_problem(PS_EQUATIONS, 2, squares, &scale);
    ps_settings s = ps_default_settings();
    ps_result r;
    CHECK(s.relative_tol == 0 && !s.row_tol && !s.workspace && PS_OWN_UNITS == 3e-8);
    CHECK(ps_solve(&problem, ONES, &s, &r) == PS_SOLVED && r.x[0] == 1);
    ps_free_result(&r);

    s = (ps_settings){"auto", 1e-8, -1, -1,          INFINITY, NULL,         0,    NULL,
                      NULL,   NULL, 0,  PS_BASELINE, 0,        PS_OWN_UNITS, NULL, workspace};
    CHECK(ps_solve(&problem, ONES, &s, &r) == PS_SOLVED && fabs(r.x[0] - sqrt(2)) < 1e-7);
    ps_free_result(&r);
    scale = 1e12;
    CHECK(ps_solve(&problem, ONES, &s, &r) == PS_SOLVED && r.remarks == PS_AT_ROUNDING);
    ps_free_result(&r);

    scale = 1, s.row_tol = TOLERANCES;
    CHECK(ps_solve(&problem, ONES, &s, &r) == PS_SOLVED && fabs(r.f[1]) <= TOLERANCES[1]);
    ps_free_result(&r);
}

static void check_least_squares(void) {
    double second_root = 2;
    ps_problem problem = ps_make_problem(PS_EQUATIONS, 1, two_rows, &second_root);
    problem.rows = 2, problem.least_squares = true;
    ps_result r;
    CHECK(ps_solve(&problem, ONES, NULL, &r) == PS_SOLVED && fabs(r.x[0] - 2) < 1e-7);
    ps_free_result(&r);
    second_root = 4;
    CHECK(ps_solve(&problem, ONES, NULL, &r) == PS_STALLED && fabs(r.x[0] - 3) < 1e-6);
    CHECK(r.remarks & PS_LEAST_SQUARES_FIT);
    ps_free_result(&r);
}

int main(void) {
    ps_workspace *workspace = ps_new_workspace();
    CHECK(workspace);
    check_places(workspace);
    check_tolerances(workspace);
    check_least_squares();
    ps_free_workspace(workspace);
    puts("every check holds");
    return 0;
}
