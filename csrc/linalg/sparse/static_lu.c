/* Left-looking supernodal elimination (Ng and Peyton 1993): A = L D^-1 U, with D the diagonal of
 * both L and U. U' has the pattern of L. Where changing the signs of some rows makes A symmetric,
 * as for the KKT matrix of a quadratic program, U' is L and only one of them is computed. */
#include "linalg/sparse/static_lu.h"

#include <string.h>

#include "linalg/lapack.h"
#include "linalg/sparse/panels.h"
#include "linalg/sparse/symmetriser.h"

enum { NONE = -1, SMALLEST_GEMM = 1500, LONG_COLUMN = 100, TALL_PANEL = 256 };

/* What the stabler order may cost: a factor on the work, and multiplications for each row. */
static const double STABILITY_FACTOR = 3, STABILITY_WORK = 1000;

struct ps_static_lu {
    ps_context *context;
    ps_matrix matrix, transposed;
    ps_pattern pattern;
    int triangles;
    double *values[2];              /* of L and U' */
    double *sign;                   /* of each row of the matrix */
    double *reciprocal, *magnitude; /* of each pivot, and of the terms that it is the sum of */
    double *work, *product;
    int32_t *position; /* of each row in the panel at hand */
    /* Lists of the panels that update each one, and from which row. */
    int32_t *waiting, *next, *reached;
    gemm *gemm;
};

/* Signs that make the rows symmetric, or else ones. */
static bool find_signs(ps_static_lu *lu, const bool *bounded) {
    bool symmetric =
        ps_find_symmetriser(lu->context, &lu->matrix, &lu->transposed, bounded, lu->sign);
    for (intptr_t i = 0; i < lu->matrix.rows; i++)
        symmetric &= fabs(fabs(lu->sign[i]) - 1) <= PS_ASYMMETRY;
    for (intptr_t i = 0; i < lu->matrix.rows; i++)
        lu->sign[i] = symmetric ? copysign(1, lu->sign[i]) : 1;
    return symmetric;
}

/* A multiplier's pivot is tiny until its variables are eliminated, and a tiny pivot wipes out
 * digits of its neighbours. So multipliers go last, as in the normal equations, where that is
 * affordable. */
static ps_pattern plan(ps_static_lu *lu, const ps_matrix *graph, const bool *bounded) {
    ps_pattern sparsest = ps_plan_elimination(lu->context, graph, NULL, INFINITY);
    bool *late = ps_allocate(lu->context, (double)graph->rows, sizeof *late), any = false;
    for (intptr_t i = 0; i < graph->rows; i++) {
        bool weak = !bounded[i] && ps_entry(&lu->matrix, i, i) == 0;
        any |= late[i] = lu->sign[i] < 0 || weak;
        late[i] |= graph->starts[i + 1] - graph->starts[i] > LONG_COLUMN;
    }
    if (!any)
        return sparsest;
    double affordable = STABILITY_FACTOR * sparsest.work + STABILITY_WORK * (double)graph->rows;
    ps_pattern stabler = ps_plan_elimination(lu->context, graph, late, affordable);
    return stabler.work <= affordable ? stabler : sparsest;
}

ps_static_lu *ps_new_static_lu(ps_context *context, const ps_matrix *matrix, const bool *bounded) {
    intptr_t n = matrix->rows;
    ps_static_lu *lu = ps_allocate(context, 1, sizeof *lu);
    *lu = (ps_static_lu){context, *matrix, ps_transpose(context, matrix, &(ps_buffer){0})};
    lu->sign = ps_allocate_zeros(context, 4 * (double)n, sizeof(double));
    lu->reciprocal = lu->sign + n, lu->magnitude = lu->sign + 2 * n, lu->work = lu->sign + 3 * n;
    lu->position = ps_allocate(context, 4 * (double)n, sizeof(int32_t));
    lu->waiting = lu->position + n, lu->next = lu->waiting + n, lu->reached = lu->next + n;
    lu->triangles = find_signs(lu, bounded) ? 1 : 2;
    ps_matrix graph = ps_graph_of(context, matrix, &lu->transposed);
    lu->pattern = plan(lu, &graph, bounded);
    ps_form_panels(context, &graph, &lu->pattern);
    lu->values[0] =
        ps_allocate(context, lu->triangles * (double)lu->pattern.entries, sizeof(double));
    lu->values[1] = lu->values[0] + (lu->triangles - 1) * lu->pattern.entries;
    lu->product = ps_allocate(
        context, ((double)lu->pattern.tallest + PS_WIDEST_PANEL) * PS_WIDEST_PANEL, sizeof(double));
    lu->gemm = context->host->find_routine ? (gemm *)context->host->find_routine("dgemm") : NULL;
    return lu;
}

/* Rows of the matrix go to U', and its columns to L. The diagonal is read from the former only. */
static void load(ps_static_lu *lu, const ps_panel *panel) {
    const ps_pattern *p = &lu->pattern;
    for (int32_t r = 0; r < panel->height; r++)
        lu->position[panel->rows[r]] = r;
    for (int side = 0; side < lu->triangles; side++) {
        const ps_matrix *a = side == lu->triangles - 1 ? &lu->matrix : &lu->transposed;
        double *column = lu->values[side] + panel->offset;
        memset(column, 0, (size_t)panel->width * (size_t)panel->height * sizeof *column);
        for (int32_t j = panel->first; j < panel->first + panel->width;
             j++, column += panel->height)
            for (int64_t k = a->starts[p->order[j]]; k < a->starts[p->order[j] + 1]; k++)
                if (p->place[a->indices[k]] >= j)
                    column[lu->position[p->place[a->indices[k]]]] =
                        lu->sign[p->order[j]] * a->values[k];
    }
}

static inline void subtract(int32_t n, double *restrict y, double factor,
                            const double *restrict x) {
    for (int32_t i = 0; i < n; i++)
        y[i] -= factor * x[i];
}

/* Applies `count` rows of an earlier panel, from row `top` on, to one triangle of a later one. */
static void update(ps_static_lu *lu, const ps_panel *from, int top, int count, const ps_panel *to,
                   int side) {
    int height = from->height, tall = height - top, width = from->width;
    double *own = lu->values[side] + from->offset + top;
    const double *other = lu->values[1 - side] + from->offset + top;
    const double *reciprocal = lu->reciprocal + from->first;
    const int32_t *rows = from->rows + top;
    double *factors = lu->product, *product = factors + PS_WIDEST_PANEL * PS_WIDEST_PANEL;
    for (int c = 0; c < width; c++)
        for (int j = 0; j < count; j++)
            factors[j * width + c] = other[(intptr_t)c * height + j] * reciprocal[c];
    bool by_blas = lu->gemm && width > 2 && (double)tall * count * width >= SMALLEST_GEMM;
    if (by_blas)
        lu->gemm("N", "N", &tall, &count, &width, &(double){-1}, own, &height, factors, &width,
                 &(double){0}, product, &tall);
    for (int j = 0; j < count; j++) {
        double *column =
            lu->values[side] + to->offset + (intptr_t)(rows[j] - to->first) * to->height;
        double *change = width == 1 ? own : product + (by_blas ? (intptr_t)j * tall : 0);
        if (width > 1 && !by_blas) {
            memset(change + j, 0, (size_t)(tall - j) * sizeof *change);
            for (int c = 0; c < width; c++)
                subtract(tall - j, change + j, factors[j * width + c],
                         own + (intptr_t)c * height + j);
        }
        double factor = width == 1 ? -factors[j] : 1;
        for (int i = j; i < tall; i++)
            column[lu->position[rows[i]]] += factor * change[i];
    }
}

static void factor_panel(ps_static_lu *lu, const ps_panel *panel, double least, double relative) {
    intptr_t height = panel->height;
    for (int32_t c = 0; c < panel->width; c++) {
        int32_t j = panel->first + c, below = panel->height - c;
        double *column[2] = {lu->values[0] + panel->offset + c * height + c,
                             lu->values[1] + panel->offset + c * height + c};
        double sign = lu->sign[lu->pattern.order[j]], margin = relative * lu->magnitude[j];
        double pivot = *column[1] + sign * margin, noise = ps_most(least, margin);
        double reciprocal = 1 / (fabs(pivot) >= noise ? pivot : sign * noise);
        lu->reciprocal[j] = reciprocal;
        for (int32_t r = 1; r < below; r++)
            lu->magnitude[panel->rows[c + r]] += fabs(column[0][r] * column[1][r] * reciprocal);
        for (int side = 0; side < lu->triangles; side++)
            for (int32_t k = 1; k < panel->width - c; k++)
                subtract(below - k, column[side] + k * height + k, column[1 - side][k] * reciprocal,
                         column[side] + k);
    }
}

/* Puts a panel on the list of the one that its next unused row belongs to. */
static void pass_on(ps_static_lu *lu, int32_t index, int32_t reached) {
    const ps_panel *panel = &lu->pattern.panels[index];
    if (reached == panel->height)
        return;
    int32_t *list = &lu->waiting[lu->pattern.panel_of[panel->rows[reached]]];
    lu->reached[index] = reached;
    lu->next[index] = *list;
    *list = index;
}

void ps_factor_static_lu(ps_static_lu *lu, double least, double relative) {
    const ps_pattern *p = &lu->pattern;
    memset(lu->waiting, NONE, (size_t)p->count * sizeof *lu->waiting);
    memset(lu->magnitude, 0, (size_t)lu->matrix.rows * sizeof *lu->magnitude);
    for (int32_t index = 0; index < p->count; index++) {
        const ps_panel *panel = &p->panels[index];
        load(lu, panel);
        for (int32_t earlier = lu->waiting[index], next; earlier != NONE; earlier = next) {
            const ps_panel *from = &p->panels[earlier];
            int32_t top = lu->reached[earlier], end = top;
            while (end < from->height && from->rows[end] < panel->first + panel->width)
                end++;
            for (int side = 0; side < lu->triangles; side++)
                update(lu, from, top, end - top, panel, side);
            next = lu->next[earlier];
            pass_on(lu, earlier, end);
            if (from->height - top > TALL_PANEL)
                ps_poll(lu->context);
        }
        factor_panel(lu, panel, least, relative);
        pass_on(lu, index, panel->width);
        ps_poll_rows(lu->context, index);
    }
}

void ps_solve_static_lu(ps_static_lu *lu, const double *b, double *x) {
    const ps_pattern *p = &lu->pattern;
    double *y = lu->work, *part = lu->product;
    for (intptr_t j = 0; j < lu->matrix.rows; j++)
        y[j] = lu->sign[p->order[j]] * b[p->order[j]];
    for (const ps_panel *panel = p->panels; panel < p->panels + p->count; panel++) {
        const double *column = lu->values[0] + panel->offset;
        for (int32_t r = 0; r < panel->height; r++)
            part[r] = y[panel->rows[r]];
        for (int32_t c = 0; c < panel->width; c++, column += panel->height)
            subtract(panel->height - c - 1, part + c + 1,
                     part[c] * lu->reciprocal[panel->first + c], column + c + 1);
        for (int32_t r = 0; r < panel->height; r++)
            y[panel->rows[r]] = part[r];
    }
    for (int32_t index = p->count - 1; index >= 0; index--) {
        const ps_panel *panel = &p->panels[index];
        for (int32_t c = panel->width - 1; c >= 0; c--) {
            const double *column = lu->values[1] + panel->offset + (intptr_t)c * panel->height;
            double sums[2] = {y[panel->first + c], 0}; /* two, which overlap in the processor */
            int32_t r = panel->height - 1;
            for (; r > c + 1; r -= 2) {
                sums[0] -= column[r] * y[panel->rows[r]];
                sums[1] -= column[r - 1] * y[panel->rows[r - 1]];
            }
            if (r > c)
                sums[0] -= column[r] * y[panel->rows[r]];
            y[panel->first + c] = (sums[0] + sums[1]) * lu->reciprocal[panel->first + c];
        }
    }
    for (intptr_t j = 0; j < lu->matrix.rows; j++)
        x[p->order[j]] = y[j];
}
