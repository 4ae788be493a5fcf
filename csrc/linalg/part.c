#include "linalg/part.h"

#include "linalg/krylov.h"

ps_part ps_make_part(ps_run *run, const ps_matrix *whole) {
    intptr_t both = run->n + run->rows;
    ps_part part = {run, whole};
    part.wide = ps_allocate(run->context, (double)both, sizeof(double) + 2 * sizeof(int32_t));
    part.tall = part.wide + run->n;
    part.row_place = (int32_t *)(part.wide + both);
    part.column_place = part.row_place + run->rows;
    part.kept = part.column_place + run->n;
    return part;
}

void ps_keep_all(ps_part *part) {
    part->rows = part->run->rows, part->columns = part->run->n;
    for (int32_t i = 0; i < part->rows; i++)
        part->row_place[i] = i;
    for (int32_t j = 0; j < part->columns; j++)
        part->column_place[j] = j;
}

void ps_gather(const int32_t *place, intptr_t count, const double *whole, double *out) {
    for (intptr_t i = 0; i < count; i++)
        if (place[i] >= 0)
            out[place[i]] = whole[i];
}

void ps_scatter(const int32_t *place, intptr_t count, const double *part, double *out) {
    for (intptr_t i = 0; i < count; i++)
        out[i] = place[i] >= 0 ? part[place[i]] : 0;
}

static inline double factor_at(const double *factors, intptr_t i) {
    return factors ? factors[i] : 1;
}

static inline bool has_diagonal(const ps_part *part, intptr_t i) {
    return part->diagonal && part->column_place[i] >= 0 && part->diagonal[i] != 0;
}

static ps_matrix extract_dense(ps_part *part) {
    const ps_matrix *whole = part->whole;
    double *out = ps_reserve(part->run->context, &part->storage,
                             (double)part->rows * (double)part->columns, sizeof *out);
    const int32_t *kept = part->kept;
    const double *by_column = part->column_factors;
    for (int32_t j = 0; j < whole->columns; j++)
        if (part->column_place[j] >= 0)
            part->kept[part->column_place[j]] = j;
    for (intptr_t i = 0; i < whole->rows; i++) {
        ps_poll_rows(part->run->context, i);
        if (part->row_place[i] < 0)
            continue;
        const double *from = whole->values + i * whole->columns;
        double *row = out + part->row_place[i] * part->columns;
        double factor = factor_at(part->row_factors, i);
        for (intptr_t k = 0; k < part->columns; k++)
            row[k] = factor * from[kept[k]] * factor_at(by_column, kept[k]);
        if (has_diagonal(part, i))
            row[part->column_place[i]] += part->diagonal[i];
    }
    return ps_dense_matrix(part->rows, part->columns, out);
}

static ps_matrix extract_sparse(ps_part *part) {
    const ps_matrix *whole = part->whole;
    ps_sparse out = ps_reserve_sparse(part->run->context, &part->storage, part->rows, part->columns,
                                      (double)(whole->starts[whole->rows] + whole->rows));
    int64_t count = 0;
    for (intptr_t i = 0; i < whole->rows; i++) {
        ps_poll_rows(part->run->context, i);
        if (part->row_place[i] < 0)
            continue;
        double factor = factor_at(part->row_factors, i);
        bool pending = has_diagonal(part, i);
        for (int64_t k = whole->starts[i], end = whole->starts[i + 1]; k < end || pending;) {
            intptr_t j = pending && (k == end || whole->indices[k] > i) ? i : whole->indices[k];
            double value = 0;
            if (k < end && whole->indices[k] == j)
                value = factor * whole->values[k++] * factor_at(part->column_factors, j);
            if (pending && j == i)
                value += part->diagonal[i], pending = false;
            if (part->column_place[j] >= 0 && value != 0) {
                out.indices[count] = part->column_place[j];
                out.values[count++] = value;
            }
        }
        out.starts[part->row_place[i] + 1] = count;
    }
    return out.matrix;
}

typedef struct {
    intptr_t count;
    const int32_t *place;
    const double *factors;
    double *vector;
} side;

static int apply_part(void *data, bool transpose, const double *v, double *out) {
    ps_part *part = data;
    side rows = {part->whole->rows, part->row_place, part->row_factors, part->tall};
    side columns = {part->whole->columns, part->column_place, part->column_factors, part->wide};
    side from = transpose ? rows : columns, to = transpose ? columns : rows;
    for (intptr_t j = 0; j < from.count; j++)
        from.vector[j] = from.place[j] < 0 ? 0 : v[from.place[j]] * factor_at(from.factors, j);
    if (!ps_multiply(part->run, part->whole, transpose, from.vector, to.vector))
        return 1;
    for (intptr_t i = 0; i < to.count; i++) {
        if (to.place[i] < 0)
            continue;
        out[to.place[i]] = to.vector[i] * factor_at(to.factors, i);
        if (part->diagonal && from.place[i] >= 0)
            out[to.place[i]] += part->diagonal[i] * v[from.place[i]];
    }
    return 0;
}

ps_matrix ps_part_as_operator(ps_part *part) {
    return ps_operator(part->rows, part->columns, apply_part, part);
}

ps_matrix ps_extract(ps_part *part) {
    if (part->whole->format == PS_OPERATOR)
        return ps_part_as_operator(part);
    return part->whole->format == PS_DENSE ? extract_dense(part) : extract_sparse(part);
}
