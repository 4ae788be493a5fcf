#include "jacobian/groups.h"

intptr_t ps_longest_row(const ps_matrix *pattern) {
    int64_t longest = 0;
    for (intptr_t i = 0; i < pattern->rows; i++)
        if (pattern->starts[i + 1] - pattern->starts[i] > longest)
            longest = pattern->starts[i + 1] - pattern->starts[i];
    return (intptr_t)longest;
}

bool ps_group_columns(ps_run *run, ps_groups *groups, const ps_matrix *pattern, intptr_t most) {
    ps_context *context = run->context;
    intptr_t n = pattern->columns, colours = 0;
    if (ps_longest_row(pattern) > most)
        return false;
    groups->pattern = *pattern;
    groups->pattern.values = NULL;
    const ps_matrix columns = ps_transpose(context, &groups->pattern, &groups->storage[0]);
    ps_sparse table = ps_reserve_sparse(context, &groups->storage[1], n, n, (double)n);
    int32_t *colour = table.indices;
    int64_t *barred_for = table.starts; /* until the colours are known */
    for (intptr_t j = 0; j < n; j++) {
        for (int64_t k = columns.starts[j]; k < columns.starts[j + 1]; k++) {
            const int64_t *row = pattern->starts + columns.indices[k];
            for (int64_t m = row[0]; m < row[1] && pattern->indices[m] < j; m++)
                barred_for[colour[pattern->indices[m]]] = j;
        }
        int32_t first = 0;
        while (first < colours && barred_for[first] == j)
            first++;
        colour[j] = first;
        if (first == colours)
            barred_for[colours++] = -1;
        if (colours > most)
            return false;
        ps_poll_rows(context, j);
    }
    for (intptr_t j = 0; j <= n; j++)
        table.starts[j] = j;
    table.matrix.columns = groups->colours = colours;
    table.matrix.values = NULL;
    groups->colour = colour;
    groups->columns = columns;
    groups->members = ps_transpose(context, &table.matrix, &groups->storage[2]);
    return true;
}

ps_matrix ps_band_pattern(ps_run *run, intptr_t below, intptr_t above, ps_buffer *buffer) {
    intptr_t n = run->n;
    ps_sparse band =
        ps_reserve_sparse(run->context, buffer, n, n, (double)n * (double)(below + above + 1));
    int64_t count = 0;
    for (intptr_t i = 0; i < n; i++) {
        for (intptr_t j = i > below ? i - below : 0; j <= i + above && j < n; j++)
            band.indices[count++] = (int32_t)j;
        band.starts[i + 1] = count;
    }
    return band.matrix;
}
