/* Sparsity patterns: groups of columns that one evaluation can difference together. */
#ifndef PS_GROUPS_H
#define PS_GROUPS_H

#include "linalg/matrix.h"

/* Columns of one colour share no row. */
typedef struct {
    ps_matrix pattern;
    intptr_t colours;
    int32_t *colour;            /* of each column */
    ps_matrix members, columns; /* the columns of each colour, and the rows of each column */
    ps_buffer storage[3];
} ps_groups;

/* The greedy colouring of Curtis, Powell and Reid (1974). False if it needs more than `most`. */
bool ps_group_columns(ps_run *run, ps_groups *groups, const ps_matrix *pattern, intptr_t most);

ps_matrix ps_band_pattern(ps_run *run, intptr_t below, intptr_t above, ps_buffer *buffer);

intptr_t ps_longest_row(const ps_matrix *pattern);

#endif
