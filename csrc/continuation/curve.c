#include "continuation/curve.h"

#include <string.h>

#include "kernels/random.h"

/* For a Jacobian that is singular to rounding, relative to its rows. */
static const double SINGULAR_SHIFT = 1e-12;

bool ps_evaluate_next(ps_arc *arc) {
    ps_curve *c = (ps_curve *)arc;
    if (!ps_all_finite(arc->next, arc->size))
        return false;
    for (intptr_t k = 0; k <= c->last; k++)
        arc->next[k] = ps_clip(arc->next[k], c->lower[k], c->upper[k]);
    *c->parameter = arc->next[c->last];
    bool finite = ps_evaluate_at(c->run, arc->next);
    ps_swap_points(&c->run->current, &c->run->trial);
    return finite;
}

static ps_matrix copy_matrix(ps_context *context, const ps_matrix *from, ps_buffer *buffer) {
    size_t count = (size_t)ps_entry_count(from);
    ps_matrix copy = *from;
    double *values;
    if (from->format == PS_DENSE) {
        copy.values = values = ps_reserve(context, buffer, (double)count, sizeof *values);
    } else {
        ps_sparse to = ps_reserve_sparse(context, buffer, from->rows, from->columns, (double)count);
        memcpy(to.starts, from->starts, (size_t)(from->rows + 1) * sizeof *to.starts);
        memcpy(to.indices, from->indices, count * sizeof *to.indices);
        copy = to.matrix, values = to.values;
    }
    memcpy(values, from->values, count * sizeof *values);
    return copy;
}

/* An operator is written out, since branch points show in the sign of a determinant. */
bool ps_copy_jacobian(ps_curve *c) {
    ps_context *context = c->run->context;
    ps_evaluate_jacobian(&c->jacobian);
    ps_sparse given = {c->jacobian.matrix};
    ps_mark mark = ps_mark_memory(context);
    bool known = given.matrix.format != PS_OPERATOR ||
                 ps_sparse_copy(c->run, &c->jacobian.matrix, NULL, &given);
    if (known)
        c->matrix = copy_matrix(context, &given.matrix, &c->matrix_memory);
    ps_release(context, mark);
    return known;
}

/* By a parabola through F here and at these two distances in p. */
static bool difference_parameter(ps_curve *c, double first, double second) {
    ps_run *run = c->run;
    double p = *c->parameter, *f[] = {c->by_parameter, c->work};
    double places[] = {p + first, p + second};
    bool finite = true;
    for (int k = 0; k < 2 && finite; k++) {
        *c->parameter = places[k];
        finite = places[k] >= c->span[0] && places[k] <= c->span[1] &&
                 ps_call(run, run->current.x, f[k]);
    }
    *c->parameter = p;
    double a = places[0] - p, b = places[1] - p;
    for (intptr_t i = 0; finite && i < c->n; i++) {
        double here = run->current.f[i];
        f[0][i] = (f[0][i] - here) / a * (b / (b - a)) - (f[1][i] - here) / b * (a / (b - a));
    }
    return finite;
}

static bool differentiate_by_parameter(ps_curve *c) {
    double p = fabs(*c->parameter), length = ps_span_length(c), precision = ps_precision(c->run);
    double size = c->span[0] > 0 || c->span[1] < 0 ? fmin(p, length) : c->parameter_size;
    double h = fmin(fmax(cbrt(precision) * size, 1e4 * precision * p), length / 8);
    return difference_parameter(c, h, -h) || difference_parameter(c, h, 2 * h) ||
           difference_parameter(c, -h, -2 * h);
}

bool ps_differentiate(ps_curve *c) {
    if (!ps_copy_jacobian(c) || !differentiate_by_parameter(c))
        return false;
    const double *x = c->run->current.x;
    double reach = fmax(fabs(*c->parameter), fmin(ps_covered(c, c->last), c->parameter_size));
    for (intptr_t i = 0; i < c->n; i++) {
        ps_row row = ps_row_of(&c->matrix, i);
        double terms = fabs(c->by_parameter[i]) * reach, sized = 0;
        for (intptr_t k = 0; k < row.count; k++) {
            terms += fabs(row.values[k] * x[ps_column_at(row, k)]);
            sized += fabs(row.values[k]) * c->sizes[ps_column_at(row, k)];
        }
        c->terms[i] = terms, c->x_terms[i] = sized;
        sized += fabs(c->by_parameter[i]) * c->parameter_size;
        c->row_factors[i] = 1 / (sized > 0 ? sized : c->most_terms[i] > 0 ? c->most_terms[i] : 1);
    }
    return true;
}

/* Pivots are chosen by size, so rows and columns need like units. The sparse engine scales a costly
 * matrix itself, and would lose its symmetry. */
static ps_matrix scaled_matrix(ps_curve *c) {
    c->scaled = c->matrix.format == PS_DENSE || !ps_is_costly_to_factor(&c->matrix);
    if (!c->scaled)
        return c->matrix;
    ps_matrix scaled = c->matrix;
    double *values =
        ps_reserve(c->run->context, &c->scaled_memory, ps_entry_count(&scaled), sizeof *values);
    scaled.values = values;
    for (intptr_t i = 0; i < c->n; i++) {
        ps_row row = ps_row_of(&c->matrix, i);
        for (intptr_t k = 0; k < row.count; k++)
            *values++ = c->row_factors[i] * (row.values[k] * c->sizes[ps_column_at(row, k)]);
    }
    return scaled;
}

static bool factor(ps_curve *c) {
    ps_matrix matrix = scaled_matrix(c);
    for (int k = 0; k < 2; k++) {
        bool any = c->shifted = k > 0;
        for (intptr_t i = 0; i < c->n; i++) {
            double unit = c->scaled ? 1 : 1 / (c->row_factors[i] * c->sizes[i]);
            c->shift[i] = c->sides[i] ? INFINITY : k * SINGULAR_SHIFT * unit;
            any |= c->sides[i] != 0;
        }
        if (ps_factor_with_shift(c->solver, &matrix, any ? c->shift : NULL, PS_GENERAL))
            return true;
    }
    return false;
}

/* Overwrites b with the change of x and m that changes F - m by b, at a fixed p. */
static bool solve(ps_curve *c, double *b) {
    intptr_t n = c->n;
    double *m = c->last > n ? b + n : NULL;
    for (intptr_t i = 0; i < n; i++) {
        if (m)
            m[i] = c->sides[i] ? -b[i] : 0;
        b[i] = c->sides[i] ? 0 : c->scaled ? b[i] * c->row_factors[i] : b[i];
    }
    if (!ps_solve_factored(c->solver, false, b))
        return false;
    for (intptr_t j = 0; c->scaled && j < n; j++)
        b[j] *= c->sizes[j];
    for (intptr_t i = 0; m && i < n; i++)
        if (c->sides[i])
            m[i] += ps_row_dot(c->run, &c->matrix, i, b);
    b[c->last] = 0;
    return true;
}

static bool differentiate_at_point(ps_curve *c) {
    ps_arc *arc = &c->arc;
    double *next = arc->next;
    arc->next = arc->point;
    bool known = ps_evaluate_next(arc) && ps_differentiate(c);
    arc->next = next;
    return known && ps_evaluate_next(arc);
}

static bool linearise(ps_arc *arc, double *rate) {
    ps_curve *c = (ps_curve *)arc;
    if (!(c->coasts ? differentiate_at_point(c) : ps_differentiate(c)) || !factor(c))
        return false;
    ps_combine(arc->team, c->n, rate, -1, c->by_parameter, 0, NULL);
    return solve(c, rate);
}

static bool find_correction(ps_arc *arc, double *change) {
    ps_curve *c = (ps_curve *)arc;
    for (intptr_t i = 0; i < c->n; i++)
        change[i] = (c->last > c->n ? arc->next[c->n + i] : 0) - c->run->current.f[i];
    return solve(c, change);
}

bool ps_perturb(ps_curve *c, const double *terms, double *response) {
    uint64_t seed = 0;
    for (intptr_t i = 0; i < c->n; i++) {
        double share = ps_uniform(&seed) - 0.5;
        response[i] = terms[i] * (share + copysign(0.5, share));
    }
    return solve(c, response);
}

int ps_orientation(const ps_curve *c) {
    return (c->arc.next_tangent[c->last] < 0 ? -1 : 1) * ps_determinant_sign(c->solver);
}

void ps_open_curve(ps_curve *c, ps_run *run, double *parameter, double low, double high) {
    static const ps_curve_functions FUNCTIONS = {ps_evaluate_next, linearise, find_correction};
    intptr_t n = run->n, last = run->box.kind == PS_COMPLEMENTARITY ? 2 * n : n;
    *c = (ps_curve){ps_make_arc(run, &FUNCTIONS, last + 1), run, n, last, parameter, {low, high}};
    double **by_row[] = {&c->by_parameter, &c->terms, &c->most_terms, &c->row_factors, &c->shift,
                         &c->guesses,      &c->sizes, &c->x_terms,    &c->most_x_terms};
    double **by_coordinate[] = {&c->lower, &c->upper,         &c->least, &c->most,
                                &c->slack, &c->blur,          &c->units, &c->weights,
                                &c->work,  &c->broad_weights, &c->bends};
    for (size_t k = 0; k < sizeof by_row / sizeof *by_row; k++)
        *by_row[k] = ps_zeros(run, n);
    for (size_t k = 0; k < sizeof by_coordinate / sizeof *by_coordinate; k++)
        *by_coordinate[k] = ps_zeros(run, last + 1);
    c->sides = ps_allocate_zeros(run->context, (double)n, 2);
    c->has_size = ps_allocate_zeros(run->context, (double)n, sizeof *c->has_size);
    c->sides_before = c->sides + n;
    c->arc.weights = c->weights, c->parameter_size = high - low;
    c->lower[last] = low, c->upper[last] = high;
    c->jacobian = ps_make_jacobian(run, false);
    c->jacobian.sizes = c->sizes;
    c->matrix_memory.birth = run->birth;
    c->solver = ps_new_solver(run);
}
