/* The pattern of the factors of a sparse matrix that is eliminated along its diagonal. */
#ifndef PS_PANELS_H
#define PS_PANELS_H

#include "linalg/matrix.h"

enum { PS_WIDEST_PANEL = 48 };

/* Adjacent columns of the factor that share their rows, stored densely by columns. */
typedef struct {
    int32_t first, width, height;
    int32_t *rows; /* rising, and beginning with its own columns */
    int64_t offset;
} ps_panel;

typedef struct {
    int32_t *order, *place;   /* the unknown at each place of the elimination, and the inverse */
    int32_t *counts, *parent; /* by place: the entries of its column, and the first of them */
    double work;              /* multiplications for one triangle */

    ps_panel *panels;
    int32_t *panel_of; /* each place */
    int32_t count, tallest;
    int64_t entries;
} ps_pattern;

/* The pattern of A + A' without the diagonal. */
ps_matrix ps_graph_of(ps_context *context, const ps_matrix *a, const ps_matrix *transposed);

/* Fills the members down to `work`, and gives up with infinite work beyond `most_work`. `late` is
 * as in ps_order_by_degree. */
ps_pattern ps_plan_elimination(ps_context *context, const ps_matrix *graph, const bool *late,
                               double most_work);

/* Fills the rest. */
void ps_form_panels(ps_context *context, const ps_matrix *graph, ps_pattern *pattern);

#endif
