/* Probing refines a pattern whose columns are blocks of unknowns. It starts from one block. Each
 * round colours the blocks, cuts each into four parts, and moves one part of all the blocks of a
 * colour at a time: a row whose value changes depends on that part. For a Jacobian that needs c
 * colours this takes about 2 c log2(n) evaluations. */
#include "jacobian/probe.h"

#include <string.h>

#include "jacobian/differences.h"
#include "kernels/random.h"

enum { PARTS = 4, FEWEST_TELLING_BLOCKS = 24 };
static const double PROBE_STEP = 1e-4; /* relative; large, so that weak dependence shows */
static const double MOST_ENTRIES = 5e7;

typedef struct {
    ps_run *run;
    ps_groups *groups;
    double *base, *moved, *x, *base_f, *f;
    ps_buffer marks, finer;
} probe;

/* Sets the unknowns of one part of each block of a colour. */
static void set_part(probe *p, intptr_t colour, int part, intptr_t width, const double *from) {
    const ps_matrix *members = &p->groups->members;
    for (int64_t k = members->starts[colour]; k < members->starts[colour + 1]; k++) {
        intptr_t first = ((intptr_t)members->indices[k] * PARTS + part) * width;
        for (intptr_t j = first; j < first + width && j < p->run->n; j++)
            p->x[j] = from[j];
    }
}

/* Marks the parts that each entry of groups->columns depends on. Returns the number of marks, or
 * -1 where F is not finite. */
static int64_t mark_parts(probe *p, intptr_t width, uint8_t *marks) {
    const ps_matrix *members = &p->groups->members, *blocks = &p->groups->columns;
    int64_t count = 0;
    memset(marks, 0, (size_t)blocks->starts[blocks->rows]);
    for (intptr_t colour = 0; colour < members->rows; colour++)
        for (int part = 0; part < PARTS && part * width < p->run->n; part++) {
            set_part(p, colour, part, width, p->moved);
            if (!ps_call(p->run, p->x, p->f))
                return -1;
            set_part(p, colour, part, width, p->base);
            for (int64_t m = members->starts[colour]; m < members->starts[colour + 1]; m++) {
                intptr_t block = members->indices[m];
                if ((block * PARTS + part) * width >= p->run->n)
                    continue;
                for (int64_t k = blocks->starts[block]; k < blocks->starts[block + 1]; k++)
                    if (p->f[blocks->indices[k]] != p->base_f[blocks->indices[k]])
                        marks[k] |= (uint8_t)(1 << part), count++;
            }
        }
    return count;
}

/* One round, to blocks of this width. */
static bool refine(probe *p, intptr_t width, ps_buffer *buffer, ps_matrix *pattern) {
    ps_run *run = p->run;
    const ps_matrix *blocks = &p->groups->columns;
    uint8_t *marks = ps_reserve(run->context, &p->marks, (double)blocks->starts[blocks->rows], 1);
    int64_t count = mark_parts(p, width, marks);
    if (count < 0 || (double)count > MOST_ENTRIES)
        return false;
    intptr_t parts = (run->n + width - 1) / width;
    ps_sparse finer = ps_reserve_sparse(run->context, &p->finer, parts, run->rows, (double)count);
    count = 0;
    for (intptr_t j = 0; j < parts; j++) {
        for (int64_t k = blocks->starts[j / PARTS]; k < blocks->starts[j / PARTS + 1]; k++)
            if (marks[k] >> (j % PARTS) & 1)
                finer.indices[count++] = blocks->indices[k];
        finer.starts[j + 1] = count;
    }
    finer.matrix.values = NULL;
    *pattern = ps_transpose(run->context, &finer.matrix, buffer);
    return parts < FEWEST_TELLING_BLOCKS || ps_longest_row(pattern) < parts;
}

bool ps_probe_pattern(ps_run *run, ps_groups *groups, ps_buffer *buffer, int64_t most_calls,
                      const double *sizes) {
    intptr_t n = run->n, width = 1;
    int64_t last_call = run->nfev + most_calls;
    probe p = {run, groups, ps_doubles(run, 3.0 * (double)n + 2.0 * (double)run->outputs)};
    p.moved = p.base + n, p.x = p.moved + n, p.base_f = p.x + n, p.f = p.base_f + run->outputs;
    uint64_t seed = 0;
    for (intptr_t j = 0; j < n; j++) { /* a generic point, where no derivative vanishes by chance */
        double step = PROBE_STEP * fmax(fabs(run->current.x[j]), sizes ? sizes[j] : 1);
        p.base[j] = ps_nudge(run, j, run->current.x[j], 10 * step * (1 + ps_uniform(&seed)));
        p.moved[j] = ps_nudge(run, j, p.base[j], step * (1 + ps_uniform(&seed)));
    }
    memcpy(p.x, p.base, (size_t)n * sizeof *p.x);
    ps_sparse whole = ps_reserve_sparse(run->context, buffer, run->rows, 1, (double)run->rows);
    for (intptr_t i = 0; i < run->rows; i++)
        whole.indices[i] = 0, whole.starts[i + 1] = i + 1;
    ps_matrix pattern = whole.matrix;
    while (width < n)
        width *= PARTS;
    bool found = ps_call(run, p.base, p.base_f);
    while (found && (width /= PARTS) > 0)
        found = ps_group_columns(run, groups, &pattern, (last_call - run->nfev) / PARTS) &&
                refine(&p, width, buffer, &pattern);
    ps_free(run->context, p.base);
    ps_free(run->context, p.marks.memory);
    ps_free(run->context, p.finer.memory);
    return found && ps_group_columns(run, groups, &pattern, most_calls);
}
