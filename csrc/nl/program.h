/* A model's expressions, as straight-line code: each node follows its operands on one tape. */
#ifndef PS_NL_PROGRAM_H
#define PS_NL_PROGRAM_H

#include "nl.h"

typedef struct {
    int32_t operation;
    int32_t condition; /* of an if-then-else */
    union {
        struct {
            int32_t left, right; /* counted from the expression's start; equal if unary */
        };
        int32_t source;
        double constant;
    };
} ps_nl_node;

/* Its value is that of its last node. */
typedef struct {
    int64_t start;
    int32_t length;
} ps_nl_expression;

/* List i is items[start[i]] to items[start[i + 1] - 1]. */
typedef struct {
    int64_t *start;
    int32_t *items;
} ps_nl_lists;

/* A source is a variable, or variable_count + i for the i-th defined variable in the file's order.
 * A defined variable uses only earlier sources. */
struct ps_nl_program {
    ps_nl_node *nodes;
    int32_t longest_expression, defined_count;
    ps_nl_expression *rows, *defined;

    /* See structure.c. */
    ps_nl_lists gradient_sources; /* for each defined variable */
    uint8_t *is_expanded;         /* for each defined variable */
    ps_nl_lists reached;          /* for each row: the defined variables under it, latest first */
};

#endif
