/* Rows with the same neighbours are found by a hash (Ashcraft 1995). It is not checked: a group has
 * the neighbours of all its rows, so a false match would only cost fill. */
#include "linalg/sparse/compression.h"

#include <string.h>

static inline uint64_t hash_of(int32_t node) {
    uint64_t z = ((uint64_t)node + 1) * 0x9e3779b97f4a7c15;
    return (z ^ z >> 29) * 0xbf58476d1ce4e5b9;
}

/* These two return the number of groups. */
static int32_t group_twins(ps_context *context, const ps_matrix *graph, const bool *late,
                           int32_t *group_of) {
    int32_t n = (int32_t)graph->rows, count = 0;
    uint64_t *hashes = ps_allocate(context, n, sizeof *hashes);
    for (int32_t i = 0; i < n; i++) {
        ps_poll_rows(context, i);
        uint64_t hash = hash_of(i) + (late && late[i]);
        ps_row row = {graph->starts[i + 1] - graph->starts[i], NULL,
                      graph->indices + graph->starts[i]};
        for (intptr_t k = 0; k < row.count; k++)
            hash += hash_of(row.indices[k]);
        hashes[i] = hash;
        int32_t twin = i;
        for (intptr_t k = 0; k < row.count; k++) {
            int32_t j = row.indices[k] < i ? row.indices[k] : i;
            twin = ((hashes[j] == hash) & (j < twin)) ? j : twin;
        }
        group_of[i] = twin < i ? group_of[twin] : count++;
    }
    ps_free(context, hashes);
    return count;
}

static int32_t group_mates(int32_t n, const int32_t *mates, const int32_t *blocks,
                           int32_t *group_of) {
    int32_t count = 0;
    for (int32_t i = 0; i < n; i++) {
        int32_t mate = mates[i];
        bool joins = mate != PS_NO_NODE && mate < i && (!blocks || blocks[mate] == blocks[i]);
        group_of[i] = joins ? group_of[mate] : count++;
    }
    return count;
}

ps_compressed ps_compress(ps_context *context, const ps_nodes *nodes) {
    int32_t n = (int32_t)nodes->matrix->rows;
    int32_t *group_of = ps_allocate_zeros(context, 2.0 * n, sizeof *group_of),
            *weights = group_of + n;
    ps_compressed out = {.weights = weights, .group_of = group_of};
    ps_matrix graph = ps_graph_of(context, nodes->matrix, nodes->node_of_column, &out.blocks);
    int32_t count = nodes->mates ? group_mates(n, nodes->mates, out.blocks, group_of)
                                 : group_twins(context, &graph, nodes->late, group_of);
    if (!nodes->mates && count > 0.9 * n) /* not worth a pass */
        for (count = 0; count < n; count++)
            group_of[count] = count;
    for (int32_t i = 0; i < n; i++)
        weights[group_of[i]]++;
    out.graph = count == n ? graph : ps_contract(context, &graph, group_of, count, NULL, NULL);
    if (count < n)
        ps_free(context, (void *)graph.starts), ps_free(context, (void *)graph.indices);
    return out;
}
