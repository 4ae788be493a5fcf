/* Vector code that the methods' solves do not reach, or could get by without. */
#include "checks.h"
#include "kernels/phi/phi.h"
#include "lockstep/lockstep.h"

#include <stdlib.h>

enum { COUNT = 37 };

static bool is_near(double value, double expected) {
    return fabs(value - expected) <= 1e-12 * fabs(expected);
}

/* As printed, where little cancels; and the scalar route at sizes where the formula overflows. */
static void check_phi(ps_team *team, double p, double q) {
    describe("phi with p = %g, q = %g, %s", p, q, ps_instruction_set_name(team->instruction_set));
    double a[COUNT], b[COUNT], value[COUNT];
    for (int i = 0; i < COUNT; i++)
        a[i] = (i - 18.5) / 4, b[i] = (i % 5 - 2.25) * 1.5;
    ps_phi(team, COUNT, (ps_phi_job){{a}, {b}, .p = p, .q = q, .value = value});
    for (int i = 0; i < COUNT; i++) {
        double sum = a[i] + b[i], norm = pow(pow(fabs(a[i]), p) + pow(fabs(b[i]), p), 1 / p);
        double printed = pow(norm, q) - copysign(pow(fabs(sum), q), sum);
        CHECK(is_near(value[i], printed));
        double huge = ps_phi_carefully(ldexp(a[i], 400), ldexp(b[i], 400), p, q).value;
        CHECK(is_near(ldexp(huge, (int)(-400 * q)), printed));
    }
}

/* a b = 1 - 2^-60, which only a fused product tells from c = 1. */
static void check_fused_product(ps_team *team) {
    describe("weighted phi, %s", ps_instruction_set_name(team->instruction_set));
    double value[COUNT];
    ps_phi_job job = {{NULL, 1 + 0x1p-30}, {NULL, 1 - 0x1p-30}, {NULL, 1}, .value = value};
    ps_phi_weighted(team, COUNT, job);
    for (int i = 0; i < COUNT; i++)
        CHECK(is_near(value[i], 0x1p-61));
    CHECK(is_near(ps_weighted_at(job.a.all, job.b.all, 1).value, 0x1p-61));
}

/* Problem k is x^2 = k + 2. False once none waits at this stage. */
static bool serve(const ps_lockstep *all, ps_stage stage, int64_t *nfev) {
    int64_t problems[COUNT], count = 0;
    double rows[COUNT];
    for (int k = 0; k < COUNT; k++)
        if (all->stages[k] == (int8_t)stage) {
            rows[count] = all->points[k] * all->points[k] - (k + 2);
            problems[count++] = k;
            nfev[k]++;
        }
    if (count)
        ps_answer(all, stage, count, problems, rows);
    return count > 0;
}

static void check_lockstep(ps_team *team) {
    describe("lockstep, %s", ps_instruction_set_name(team->instruction_set));
    const double start = 1, lower = 0, upper = INFINITY, tol = 1e-10;
    double points[COUNT], x[COUNT], f[COUNT], residual[COUNT];
    int64_t nfev[COUNT] = {0}, nit[COUNT], remarks[COUNT];
    int8_t stages[COUNT];
    ps_lockstep all = {.kind = PS_EQUATIONS,
                       .n = 1,
                       .count = COUNT,
                       .x0 = {&start},
                       .lower = {&lower},
                       .upper = {&upper},
                       .row_tol = &tol,
                       .max_iter = -1,
                       .max_nfev = 1000,
                       .team = team,
                       .stages = stages,
                       .points = points,
                       .nfev = nfev,
                       .work = malloc((size_t)ps_lockstep_bytes(1, COUNT))};
    ps_start_lockstep(&all);
    while (serve(&all, PS_WANTS_DIFFERENCE, nfev) || serve(&all, PS_WANTS_VALUE, nfev))
        continue;
    ps_report_lockstep(&all, &(ps_lockstep_results){x, f, residual, nit, remarks});
    for (int k = 0; k < COUNT; k++)
        CHECK(stages[k] == PS_FINISHED && fabs(x[k] - sqrt(k + 2)) <= tol);
    free(all.work);
}

void check_kernels(ps_instruction_set set) {
    ps_team team = ps_make_team(set, 1);
    check_phi(&team, 2, 1);
    check_phi(&team, 2, 2);
    check_phi(&team, 1.7, 2.5);
    check_fused_product(&team);
    check_lockstep(&team);
}
