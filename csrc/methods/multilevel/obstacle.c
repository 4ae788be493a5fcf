/* Active-set steps on one level.
 *
 * The equations of the free set are solved by left conjugate directions (Yuan, Golub, Plemmons and
 * Cecilio 2004) with a V-cycle as preconditioner. For a symmetric matrix one earlier direction is
 * enough, and these are conjugate gradients.
 */
#include "methods/multilevel/obstacle.h"

#include "kernels/vector.h"

/* Beyond this the updated residual has drifted from the true one. */
static const double DEEPEST_REDUCTION = 1e-12;

/* Cycles that do not gain this factor within the window are not worth their cost. */
static const double LEAST_GAIN = 0.3;
enum { GAIN_WINDOW = 12 };

static ps_level *level_of(const ps_obstacle *problem) {
    return &problem->multigrid->levels[problem->k];
}

void ps_relax_level(const ps_obstacle *problem) {
    const ps_level *level = level_of(problem);
    for (intptr_t i = 0; i < level->n; i++)
        ps_relax_row(problem, level, i);
}

typedef struct {
    const ps_level *level;
    const double *x, *load;
    double *out;
} product_job;

/* out = load - A x, or without a load A x. */
static void multiply_rows(const void *arguments, intptr_t begin, intptr_t end, double *totals) {
    const product_job job = *(const product_job *)arguments;
    (void)totals;
    for (intptr_t i = begin; i < end; i++) {
        double sum =
            job.level->diagonal[i] * job.x[i] + ps_off_diagonal_product(job.level, i, job.x);
        job.out[i] = job.load ? job.load[i] - sum : sum;
    }
}

static void multiply(ps_run *run, product_job job) {
    intptr_t n = job.level->n;
    ps_sweep(run->team, multiply_rows, &job, n, 4 + 2 * (intptr_t)(job.level->starts[n] / n));
}

void ps_find_residual(ps_run *run, const ps_obstacle *problem) {
    multiply(run, (product_job){level_of(problem), problem->x, problem->load, problem->residual});
}

intptr_t ps_choose_active_set(ps_run *run, const ps_obstacle *problem, ps_step_space *space) {
    ps_level *level = level_of(problem);
    intptr_t changes = 0;
    for (intptr_t m = 0; m < space->released_count; m++)
        level->events[space->released[m]] |= PS_ROW_RELEASED;
    space->released_count = 0;
    for (intptr_t i = 0; i < level->n; i++) {
        double x = problem->x[i], residual = problem->residual[i];
        bool pressed = ((x <= ps_bound_at(problem->lower, i)) & (residual < 0)) |
                       ((x >= ps_bound_at(problem->upper, i)) & (residual > 0));
        pressed &= !(level->events[i] & PS_ROW_RELEASED);
        level->events[i] &= (uint8_t)~PS_ROW_RELEASED;
        changes += ps_hold(level, i, pressed || !(level->diagonal[i] > 0));
    }
    ps_truncate(run, problem->multigrid, problem->k);
    return changes;
}

typedef struct {
    const ps_obstacle *problem;
    const double *direction, *product;
    double length;
} move_job;

/* The largest residual of a free equation in the user's units, and in those of x; and, in those of
 * x, the farthest that an unknown is outside its bounds or would move if it were freed. */
enum { FREE_RESIDUAL, FREE_ERROR, ACTIVE_SET_ERROR, ERROR_COUNT };

static void move_rows(const void *arguments, intptr_t begin, intptr_t end, double *totals) {
    const move_job job = *(const move_job *)arguments;
    const ps_obstacle problem = *job.problem;
    const ps_level *level = level_of(&problem);
    const double *row_scale = problem.k == 0 ? problem.multigrid->row_scale : NULL;
    double free_residual = 0, free_error = 0, set_error = 0;
    for (intptr_t i = begin; i < end; i++) {
        double x = problem.x[i] += job.length * job.direction[i];
        double residual = problem.residual[i] -= job.length * job.product[i];
        if (level->inverse[i] == 0) {
            double freed = ps_clip_to(&problem, i, x + residual / level->diagonal[i]);
            set_error = ps_most(fabs(freed - x), set_error);
        } else {
            set_error = ps_most(fabs(ps_clip_to(&problem, i, x) - x), set_error);
            free_error = ps_most(fabs(residual) * level->inverse[i], free_error);
            free_residual =
                ps_most(fabs(row_scale ? residual / row_scale[i] : residual), free_residual);
        }
    }
    totals[FREE_RESIDUAL] = free_residual;
    totals[FREE_ERROR] = free_error;
    totals[ACTIVE_SET_ERROR] = set_error;
}

/* Makes direction number `cycle`, conjugate to the `kept` - 1 before it, and returns its slot. */
static int find_direction(ps_run *run, const ps_obstacle *problem, ps_step_space *space, int cycle,
                          const double *curvatures) {
    const ps_level *level = level_of(problem);
    int kept = problem->multigrid->symmetric ? 2 : PS_MOST_DIRECTIONS, slot = cycle % kept;
    if (!space->directions[slot]) {
        space->directions[slot] = PS_NEW(run, double, problem->multigrid->levels->n);
        space->products[slot] = PS_NEW(run, double, problem->multigrid->levels->n);
    }
    double *direction = space->directions[slot], *product = space->products[slot];
    ps_cycle(run, problem->multigrid, problem->k, problem->residual, direction);
    multiply(run, (product_job){level, direction, NULL, product});
    for (int earlier = cycle < kept ? 0 : cycle - kept + 1; earlier < cycle; earlier++) {
        int other = earlier % kept;
        double share =
            ps_dot(run->team, level->n, space->directions[other], product) / curvatures[other];
        ps_combine(run->team, level->n, direction, 1, direction, -share, space->directions[other]);
        ps_combine(run->team, level->n, product, 1, product, -share, space->products[other]);
    }
    return slot;
}

/* 1 for an unknown held at its lower bound, -1 at its upper, and 0 if it is free or cannot move. */
static double side_held(const ps_obstacle *problem, const ps_level *level, intptr_t i) {
    if (level->inverse[i] != 0)
        return 0;
    return (problem->x[i] <= ps_bound_at(problem->lower, i)) -
           (problem->x[i] >= ps_bound_at(problem->upper, i));
}

/* Freeing only the unknowns that are pulled off their bounds would peel the active set one layer a
 * step. So each passes its pull on to its held neighbours, until the forces that press them down
 * have absorbed it. In one dimension that is Newton's step for the position of the edge. */
static void peel(const ps_obstacle *problem, ps_step_space *space) {
    const ps_level *level = level_of(problem);
    double *residual = problem->residual;
    intptr_t count = 0;
    for (int32_t i = 0; i < level->n; i++)
        if (side_held(problem, level, i) * residual[i] > 0)
            space->released[count++] = i;
    for (intptr_t m = 0; m < count; m++)
        residual[space->released[m]] *= space->boldness;
    for (intptr_t next = 0; next < count; next++) {
        int32_t i = space->released[next];
        double side = side_held(problem, level, i), couplings = 0;
        for (int pass = 0; pass < 2; pass++)
            PS_FOR_ROW(k, level, i) {
                int32_t j = level->indices[k];
                if (level->values[k] >= 0 || side_held(problem, level, j) != side ||
                    side * residual[j] > 0)
                    continue;
                if (pass == 0)
                    couplings += level->values[k];
                else if (side * (residual[j] += residual[i] * level->values[k] / couplings) > 0)
                    space->released[count++] = j;
            }
    }
    space->released_count = count;
}

bool ps_solve_free_set(ps_run *run, const ps_obstacle *problem, ps_step_space *space, double tol,
                       int most_cycles) {
    intptr_t n = level_of(problem)->n;
    double curvatures[PS_MOST_DIRECTIONS], errors[ERROR_COUNT], to_beat = INFINITY, floor = 0;
    bool converging = true;
    for (int cycle = 0, last_gain = 0; converging && cycle < most_cycles; cycle++) {
        int slot = find_direction(run, problem, space, cycle, curvatures);
        space->cycles++;
        move_job move = {problem, space->directions[slot], space->products[slot], 0};
        double slope = ps_dot(run->team, n, move.direction, problem->residual);
        curvatures[slot] = ps_dot(run->team, n, move.direction, move.product);
        move.length = slope / curvatures[slot];
        if (!isfinite(move.length)) {
            converging = slope == 0;
            break;
        }
        ps_reduce(run->team, move_rows, &move, n, 8, errors, 0, ERROR_COUNT);
        if (cycle == 0)
            floor = DEEPEST_REDUCTION * errors[FREE_ERROR];
        if (errors[FREE_RESIDUAL] <= tol ||
            errors[FREE_ERROR] <= fmax(floor, space->boldness * errors[ACTIVE_SET_ERROR]))
            break;
        if (errors[FREE_ERROR] < to_beat)
            to_beat = LEAST_GAIN * errors[FREE_ERROR], last_gain = cycle;
        converging = cycle - last_gain < GAIN_WINDOW;
    }
    peel(problem, space);
    ps_project_box(run->team, n, problem->x, problem->x, problem->lower, problem->upper);
    return converging;
}
