#include "linalg/saddle.h"

ps_matrix ps_saddle_matrix(ps_context *context, const ps_matrix *a, double diagonal,
                           ps_buffer *buffer) {
    intptr_t n = a->columns, order = n + a->rows;
    ps_buffer temporary = {0};
    ps_matrix transposed = ps_transpose(context, a, &temporary);
    ps_sparse out =
        ps_reserve_sparse(context, buffer, order, order, (double)(2 * a->starts[a->rows] + order));
    for (intptr_t i = 0; i < order; i++) {
        const ps_matrix *part = i < n ? &transposed : a;
        const int64_t *starts = part->starts + (i < n ? i : i - n);
        int64_t count = out.starts[i] + (i < n), end = count + starts[1] - starts[0];
        int64_t on_diagonal = i < n ? count - 1 : end;
        for (int64_t k = starts[0]; k < starts[1]; k++, count++) {
            out.indices[count] = part->indices[k] + (int32_t)(i < n ? n : 0);
            out.values[count] = i < n ? -part->values[k] : part->values[k];
        }
        out.indices[on_diagonal] = (int32_t)i;
        out.values[on_diagonal] = diagonal;
        out.starts[i + 1] = end + (i >= n);
    }
    ps_free(context, temporary.memory);
    return out.matrix;
}

static void interleave(const ps_matrix *a, ps_augmented *out) {
    int32_t next = 0, j = 0;
    for (intptr_t i = 0; i < a->rows; i++) {
        ps_row row = ps_row_of(a, i);
        while (row.count > 0 && j < row.indices[row.count / 2])
            out->column_place[j++] = next++;
        out->row_place[i] = next++;
    }
    while (j < a->columns)
        out->column_place[j++] = next++;
}

/* Row `own` of the augmented matrix, from a row of A or of A'. */
static void append_row(ps_sparse *out, int32_t own, double diagonal, ps_row row,
                       const int32_t *places) {
    int64_t count = out->starts[own];
    bool pending = true;
    for (intptr_t k = 0; k < row.count || pending; count++) {
        int32_t place = k < row.count ? places[row.indices[k]] : INT32_MAX;
        bool is_diagonal = pending && own < place;
        out->indices[count] = is_diagonal ? own : place;
        out->values[count] = is_diagonal ? diagonal : row.values[k++];
        pending &= !is_diagonal;
    }
    out->starts[own + 1] = count;
}

void ps_augment(ps_context *context, const ps_matrix *a, ps_bound of_rows, ps_bound of_columns,
                ps_augmented *out) {
    intptr_t order = a->rows + a->columns;
    if (order >= INT32_MAX)
        ps_out_of_memory(context, INFINITY);
    out->row_place = ps_reserve(context, &out->places, (double)order, sizeof(int32_t));
    out->column_place = out->row_place + a->rows;
    interleave(a, out);
    ps_buffer temporary = {0};
    ps_matrix transposed = ps_transpose(context, a, &temporary);
    ps_sparse whole = ps_reserve_sparse(context, &out->entries, order, order,
                                        (double)(2 * a->starts[a->rows] + order));
    for (int32_t own = 0, i = 0, j = 0; own < order; own++) {
        if (i < a->rows && out->row_place[i] == own) {
            append_row(&whole, own, ps_bound_at(of_rows, i), ps_row_of(a, i), out->column_place);
            i++;
        } else {
            append_row(&whole, own, ps_bound_at(of_columns, j), ps_row_of(&transposed, j),
                       out->row_place);
            j++;
        }
    }
    ps_free(context, temporary.memory);
    out->matrix = whole.matrix;
}
