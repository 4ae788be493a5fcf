/* Matches rows to columns by disjoint augmenting paths (Pothen and Fan 1990), scanning the rows in
 * alternate directions from one phase to the next (Duff, Kaya and Ucar 2011). */
#include "linalg/sparse/transversal.h"

#include "linalg/matrix.h"

enum { NONE = -1 };

typedef struct {
    ps_context *context;
    const ps_matrix *matrix;
    int32_t *row_of, *column_of;
    int32_t *seen_in;      /* the last phase that passed through a column */
    int32_t *found_taken;  /* how many entries of a row are known to lie in matched columns */
    int32_t *path, *tried; /* by depth: the row, and how many of its entries were followed */
    int32_t phase;
    intptr_t steps;
} matching;

static int32_t free_column(matching *m, int32_t row) {
    const ps_matrix *a = m->matrix;
    for (int64_t k; (k = a->starts[row] + m->found_taken[row]) < a->starts[row + 1];) {
        if (a->values[k] != 0 && m->row_of[a->indices[k]] == NONE)
            return a->indices[k];
        m->found_taken[row]++;
    }
    return NONE;
}

static int32_t unseen_column(matching *m, intptr_t depth) {
    const ps_matrix *a = m->matrix;
    int64_t first = a->starts[m->path[depth]], end = a->starts[m->path[depth] + 1];
    while (m->tried[depth] < end - first) {
        int64_t k = m->phase % 2 ? first + m->tried[depth] : end - 1 - m->tried[depth];
        m->tried[depth]++;
        if (a->values[k] != 0 && m->seen_in[a->indices[k]] != m->phase)
            return a->indices[k];
    }
    return NONE;
}

/* The last row takes the free column, and each row before it the one that its successor held. */
static void shift_along_path(matching *m, intptr_t depth, int32_t column) {
    for (; depth >= 0; depth--) {
        int32_t row = m->path[depth], held = m->column_of[row];
        m->column_of[row] = column, m->row_of[column] = row;
        column = held;
    }
}

static bool augment(matching *m, int32_t root) {
    m->path[0] = root, m->tried[0] = 0;
    for (intptr_t depth = 0; depth >= 0;) {
        ps_poll_rows(m->context, m->steps++);
        int32_t column = free_column(m, m->path[depth]);
        if (column != NONE) {
            shift_along_path(m, depth, column);
            return true;
        }
        column = unseen_column(m, depth);
        if (column == NONE) {
            depth--;
            continue;
        }
        m->seen_in[column] = m->phase;
        depth++;
        m->path[depth] = m->row_of[column], m->tried[depth] = 0;
    }
    return false;
}

static bool match_every_row(matching *m) {
    intptr_t n = m->matrix->rows, left = 0;
    for (int32_t i = 0; i < n; i++) {
        m->row_of[i] = m->column_of[i] = ps_entry(m->matrix, i, i) != 0 ? i : NONE;
        left += m->row_of[i] == NONE;
    }
    for (m->phase = 1; left > 0; m->phase++) {
        intptr_t left_before = left;
        for (int32_t i = 0; i < n; i++) {
            if (m->column_of[i] != NONE)
                continue;
            left -= augment(m, i);
            if (left == left_before) /* the first search of a phase is barred from nothing */
                return false;
        }
    }
    return true;
}

bool ps_has_transversal(ps_context *context, const ps_matrix *sparse) {
    intptr_t n = sparse->rows;
    int32_t *work = ps_allocate_zeros(context, 6 * (double)n, sizeof *work);
    matching m = {context,      sparse,       work,         work + n,
                  work + 2 * n, work + 3 * n, work + 4 * n, work + 5 * n};
    bool complete = match_every_row(&m);
    ps_free(context, work);
    return complete;
}
