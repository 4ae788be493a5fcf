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

/* Row `own` of the augmented matrix, from a row of A or of A'. */
static void append_row(ps_sparse *out, const ps_matrix *a, intptr_t own, double diagonal,
                       ps_row row, intptr_t (*place_of)(const ps_matrix *, intptr_t)) {
    int64_t count = out->starts[own];
    bool pending = true;
    for (intptr_t k = 0; k < row.count || pending; count++) {
        intptr_t place = k < row.count ? place_of(a, row.indices[k]) : INTPTR_MAX;
        bool is_diagonal = pending && own < place;
        out->indices[count] = (int32_t)(is_diagonal ? own : place);
        out->values[count] = is_diagonal ? diagonal : row.values[k++];
        pending &= !is_diagonal;
    }
    out->starts[own + 1] = count;
}

ps_matrix ps_augmented_matrix(ps_context *context, const ps_matrix *a, ps_bound of_rows,
                              ps_bound of_columns, ps_buffer *buffer) {
    intptr_t order = a->rows + a->columns;
    ps_buffer temporary = {0};
    ps_matrix transposed = ps_transpose(context, a, &temporary);
    ps_sparse out =
        ps_reserve_sparse(context, buffer, order, order, (double)(2 * a->starts[a->rows] + order));
    for (intptr_t own = 0, i = 0, j = 0; own < order; own++) {
        if (i < a->rows && ps_augmented_row(a, i) == own) {
            append_row(&out, a, own, ps_bound_at(of_rows, i), ps_row_of(a, i), ps_augmented_column);
            i++;
        } else {
            append_row(&out, a, own, ps_bound_at(of_columns, j), ps_row_of(&transposed, j),
                       ps_augmented_row);
            j++;
        }
    }
    ps_free(context, temporary.memory);
    return out.matrix;
}
