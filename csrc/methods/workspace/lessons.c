#include "methods/workspace/lessons.h"

#include <string.h>

#include "runtime/workspace.h"

static const char KEY = 0;

static void *kept_memory(ps_context *context, void *memory, double count, size_t size) {
    return memory ? memory : ps_backdate(ps_allocate(context, count, size), PS_KEPT);
}

static void free_pattern(ps_context *context, ps_jacobian *jacobian) {
    ps_free(context, jacobian->pattern.memory);
    for (size_t k = 0; k < sizeof jacobian->groups.storage / sizeof(ps_buffer); k++)
        ps_free(context, jacobian->groups.storage[k].memory);
    *jacobian = (ps_jacobian){0};
}

static void free_solver(ps_solver *solver) {
    void *list = NULL;
    ps_store_solver(solver, &list);
    ps_free_detached(list);
}

static void start_afresh(ps_run *run, ps_lessons *lessons) {
    if (lessons->solver)
        free_solver(lessons->solver);
    free_pattern(run->context, &lessons->jacobian);
    ps_free(run->context, lessons->solution);
    ps_free(run->context, lessons->sides);
    *lessons = (ps_lessons){.n = run->n, .rows = run->rows, .kind = run->box.kind};
}

static bool is_same_pattern(const ps_matrix *a, const ps_matrix *b) {
    return memcmp(a->starts, b->starts, (size_t)(a->rows + 1) * sizeof *a->starts) == 0 &&
           memcmp(a->indices, b->indices, (size_t)a->starts[a->rows] * sizeof *a->indices) == 0;
}

/* A pattern that was found is tested at every use, but one that is given must be the same. */
static void recall_pattern(ps_jacobian *jacobian, ps_jacobian *kept) {
    const ps_run *run = jacobian->run;
    bool suits =
        kept->grouped && (kept->source == PS_GIVEN_PATTERN
                              ? jacobian->source == PS_GIVEN_PATTERN &&
                                    is_same_pattern(&kept->groups.pattern, &run->problem->pattern)
                              : jacobian->source == PS_GUESSED_BAND);
    if (!suits) {
        free_pattern(run->context, kept);
        return;
    }
    jacobian->source = kept->source;
    jacobian->grouped = true;
    jacobian->groups = kept->groups;
    jacobian->pattern = kept->pattern;
    jacobian->calls = kept->calls;
    *kept = (ps_jacobian){0};
}

void ps_recall(ps_newton *newton) {
    ps_run *run = newton->run;
    void **slot = ps_kept(run->context, &KEY);
    if (!slot)
        return;
    if (!*slot)
        *slot = ps_backdate(ps_allocate_zeros(run->context, 1, sizeof(ps_lessons)), PS_KEPT);
    ps_lessons *lessons = *slot;
    if (lessons->taken)
        return;
    if (lessons->solver)
        ps_resume_solver(lessons->solver, run);
    if (lessons->n != run->n || lessons->rows != run->rows || lessons->kind != run->box.kind)
        start_afresh(run, lessons);
    lessons->taken = true;
    newton->lessons = lessons;
    if (lessons->solver)
        newton->solver = lessons->solver;
    newton->jacobian.calls = lessons->jacobian.calls;
    recall_pattern(&newton->jacobian, &lessons->jacobian);
}

/* The caller's pattern does not outlive the solve. */
static void copy_given_pattern(ps_jacobian *jacobian) {
    ps_matrix *pattern = &jacobian->groups.pattern;
    int64_t entries = pattern->starts[pattern->rows];
    ps_sparse copy = ps_reserve_sparse(jacobian->run->context, &jacobian->pattern, pattern->rows,
                                       pattern->columns, (double)entries);
    memcpy(copy.starts, pattern->starts, (size_t)(pattern->rows + 1) * sizeof *copy.starts);
    memcpy(copy.indices, pattern->indices, (size_t)entries * sizeof *copy.indices);
    pattern->starts = copy.starts, pattern->indices = copy.indices;
}

static void keep_buffer(ps_buffer *buffer) {
    if (buffer->memory)
        ps_backdate(buffer->memory, PS_KEPT);
}

static void memorise_pattern(ps_jacobian *jacobian, ps_jacobian *kept) {
    if (jacobian->grouped &&
        jacobian->groups.pattern.starts == jacobian->run->problem->pattern.starts)
        copy_given_pattern(jacobian);
    *kept = (ps_jacobian){.source = jacobian->source,
                          .calls = jacobian->calls,
                          .groups = jacobian->groups,
                          .grouped = jacobian->grouped,
                          .pattern = jacobian->pattern};
    keep_buffer(&kept->pattern);
    for (size_t k = 0; k < sizeof kept->groups.storage / sizeof(ps_buffer); k++)
        keep_buffer(&kept->groups.storage[k]);
}

static void memorise_solution(ps_run *run, ps_lessons *lessons) {
    const double *x = run->current.x;
    double n = (double)run->n;
    if (run->problem->function) {
        ps_free(run->context, lessons->solution);
        lessons->solution = NULL;
    } else {
        lessons->solution = kept_memory(run->context, lessons->solution, n, sizeof *x);
        memcpy(lessons->solution, x, (size_t)run->n * sizeof *x);
    }
    if (!ps_is_complementarity(run))
        return;
    lessons->sides = kept_memory(run->context, lessons->sides, n, sizeof *lessons->sides);
    for (intptr_t j = 0; j < run->n; j++)
        lessons->sides[j] = x[j] == ps_lower(run, j) ? -1 : x[j] == ps_upper(run, j);
}

void ps_memorise(ps_newton *newton, bool solved) {
    ps_lessons *lessons = newton->lessons;
    ps_run *run = newton->run;
    if (!ps_kept(run->context, &KEY))
        return;
    memorise_pattern(&newton->jacobian, &lessons->jacobian);
    lessons->method = solved ? run->method : NULL;
    if (lessons->method)
        memorise_solution(run, lessons);
    void *list = NULL;
    ps_store_solver(newton->solver, &list);
    ps_attach(run->context, &list, PS_KEPT);
    lessons->solver = newton->solver;
    lessons->taken = false;
}
