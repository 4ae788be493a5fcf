/* Symbolic factorisation with the elimination tree (Liu 1990). Row i of the factor has an entry in
 * each column on the paths from its entries in the matrix up to i. */
#include "linalg/sparse/panels.h"

#include <string.h>

#include "linalg/sparse/ordering.h"

enum { NONE = -1 };
static const double PADDING = 0.15; /* the share of zeros that a panel may store */

ps_matrix ps_graph_of(ps_context *context, const ps_matrix *a, const ps_matrix *transposed) {
    intptr_t n = a->rows;
    int64_t *starts = ps_allocate(context, (double)n + 1, sizeof *starts), count = 0;
    int32_t *indices = ps_allocate(context, 2 * (double)a->starts[n] + 1, sizeof *indices);
    for (intptr_t i = 0; i < n; i++) {
        ps_poll_rows(context, i);
        starts[i] = count;
        int64_t k = a->starts[i], l = transposed->starts[i];
        while (k < a->starts[i + 1] || l < transposed->starts[i + 1]) {
            int32_t one = k < a->starts[i + 1] ? a->indices[k] : INT32_MAX;
            int32_t other = l < transposed->starts[i + 1] ? transposed->indices[l] : INT32_MAX;
            k += one <= other;
            l += other <= one;
            indices[count] = one < other ? one : other;
            count += indices[count] != i;
        }
    }
    starts[n] = count;
    return (ps_matrix){PS_SPARSE, n, n, NULL, starts, indices};
}

static void grow_tree(ps_context *context, const ps_matrix *graph, ps_pattern *p,
                      int32_t *ancestor) {
    for (int32_t i = 0; i < graph->rows; i++)
        p->place[p->order[i]] = i;
    for (int32_t i = 0; i < graph->rows; i++) {
        ps_poll_rows(context, i);
        p->parent[i] = ancestor[i] = NONE;
        for (int64_t k = graph->starts[p->order[i]]; k < graph->starts[p->order[i] + 1]; k++)
            for (int32_t j = p->place[graph->indices[k]], up; j != NONE && j < i; j = up) {
                up = ancestor[j];
                ancestor[j] = i;
                if (up == NONE)
                    p->parent[j] = i;
            }
    }
}

/* Renumbers so that every subtree is contiguous, which brings chains of columns together. */
static void postorder(int32_t n, ps_pattern *p, int32_t *size) {
    int32_t *end = p->counts, roots_end = n;
    memset(size, 0, (size_t)n * sizeof *size);
    for (int32_t j = 0; j < n; j++) {
        size[j]++;
        if (p->parent[j] != NONE)
            size[p->parent[j]] += size[j];
    }
    for (int32_t j = n - 1; j >= 0; j--) {
        int32_t *room = p->parent[j] == NONE ? &roots_end : &end[p->parent[j]];
        end[j] = *room - 1;
        p->place[end[j]] = p->order[j];
        *room -= size[j];
    }
    memcpy(p->order, p->place, (size_t)n * sizeof *p->order);
}

ps_pattern ps_plan_elimination(ps_context *context, const ps_matrix *graph, const bool *late,
                               double most_work) {
    intptr_t n = graph->rows;
    int32_t *memory = ps_allocate(context, 5 * (double)n, sizeof *memory), *seen = memory + 4 * n;
    ps_pattern p = {memory, memory + n, memory + 2 * n, memory + 3 * n, .panel_of = seen};
    ps_order_by_degree(context, graph, late, p.order);
    grow_tree(context, graph, &p, seen);
    postorder((int32_t)n, &p, seen);
    grow_tree(context, graph, &p, seen);
    for (int32_t i = 0; i < n && p.work <= most_work; i++) {
        p.counts[i] = 1;
        seen[i] = i;
        for (int64_t k = graph->starts[p.order[i]]; k < graph->starts[p.order[i] + 1]; k++)
            for (int32_t j = p.place[graph->indices[k]]; j < i && seen[j] != i; j = p.parent[j]) {
                seen[j] = i;
                p.work += ++p.counts[j];
            }
        ps_poll_rows(context, i);
    }
    p.work = p.work <= most_work ? p.work : INFINITY;
    return p;
}

/* The panel that begins at a column: a chain of the tree, while few zeros are stored. */
static ps_panel panel_from(const ps_pattern *p, int32_t first) {
    int32_t width = 1;
    double nonzeros = p->counts[first];
    for (int32_t j = first + 1; width < PS_WIDEST_PANEL && p->parent[j - 1] == j; j++, width++) {
        nonzeros += p->counts[j];
        double stored = (width + 1) * (p->counts[j] + 0.5 * width);
        if (nonzeros < (1 - PADDING) * stored)
            break;
    }
    return (ps_panel){first, width, p->counts[first + width - 1] + width - 1};
}

void ps_form_panels(ps_context *context, const ps_matrix *graph, ps_pattern *p) {
    int32_t n = (int32_t)graph->rows;
    double heights = 0;
    p->panels = ps_allocate(context, n, sizeof *p->panels);
    for (int32_t j = 0; j < n; p->count++) {
        ps_panel *panel = &p->panels[p->count];
        *panel = panel_from(p, j);
        panel->offset = p->entries;
        p->entries += (int64_t)panel->width * panel->height;
        p->tallest = panel->height > p->tallest ? panel->height : p->tallest;
        heights += panel->height;
        while (j < panel->first + panel->width)
            p->panel_of[j++] = p->count;
    }
    int32_t *rows = ps_allocate(context, heights, sizeof *rows);
    for (ps_panel *panel = p->panels; panel < p->panels + p->count; panel++) {
        panel->rows = rows;
        rows += panel->height;
        for (panel->height = 0; panel->height < panel->width; panel->height++)
            panel->rows[panel->height] = panel->first + panel->height;
    }
    for (int32_t i = 0; i < n; i++) {
        for (int64_t k = graph->starts[p->order[i]]; k < graph->starts[p->order[i] + 1]; k++)
            for (int32_t j = p->place[graph->indices[k]]; j != NONE && j < i;) {
                ps_panel *panel = &p->panels[p->panel_of[j]];
                if (panel->rows[panel->height - 1] >= i)
                    break;
                panel->rows[panel->height++] = i;
                j = p->parent[panel->first + panel->width - 1];
            }
        ps_poll_rows(context, i);
    }
}
