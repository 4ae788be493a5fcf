/* Reads AMPL's .nl files (Gay 2005, "Writing .nl Files") and evaluates their rows and Jacobian.
 * A model is not changed after it is read, so any number of threads may evaluate it at once. */
#ifndef PS_NL_H
#define PS_NL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { PS_NL_MAX_OPTIONS = 9, PS_NL_MESSAGE_SIZE = 320 };

typedef enum { PS_NL_OK, PS_NL_CORRUPT, PS_NL_UNSUPPORTED, PS_NL_NO_MEMORY } ps_nl_status;

typedef struct {
    ps_nl_status status;
    char message[PS_NL_MESSAGE_SIZE]; /* opens with the line, or the byte in a binary file */
} ps_nl_error;

enum { PS_NL_EQUATION, PS_NL_INEQUALITY, PS_NL_FREE_ROW, PS_NL_COMPLEMENTARITY };

/* Which bounds of its variable take part in a complementarity condition. */
enum { PS_NL_USES_LOWER = 1, PS_NL_USES_UPPER = 2 };

typedef struct ps_nl_program ps_nl_program;

typedef struct {
    int32_t variable_count, row_count, objective_count;
    uint8_t *objective_varies; /* for each objective: it depends on a variable */

    /* The client's settings, which a .sol file repeats. */
    int32_t option_count, options[PS_NL_MAX_OPTIONS];
    bool has_bound_tolerance;
    double bound_tolerance;

    /* One entry a variable. */
    double *start, *lower, *upper;
    uint8_t *in_expression; /* it occurs elsewhere than in the rows' linear parts */
    uint8_t *is_integer;
    double *variable_scaling; /* the suffix scaling_factor; 0 where it is not given */

    /* One entry a row. A row's value is its expression - right_side + its linear part. */
    uint8_t *kind, *is_linear, *bounds_used;
    int32_t *partner; /* the variable that the row complements, or -1 */
    double *right_side, *row_scaling;

    /* The Jacobian's pattern in canonical CSR form, holding the linear parts. */
    int64_t *row_start;
    int32_t *column;
    double *coefficient;

    ps_nl_program *program;
} ps_nl_model;

/* Reads a whole file from memory. Returns NULL, with the cause in `error`, if it cannot. */
ps_nl_model *ps_nl_read(const char *bytes, size_t size, ps_nl_error *error);
void ps_nl_free(ps_nl_model *model);

/* A function made of a model's rows: F[i] = scale[i] * (row rows[i]), or 0 where rows[i] is -1.
 * Variable j of the model is unit[j] * x[position[j]], or 0 where position[j] is -1. The other
 * positions count up from 0. The caller owns the arrays. */
typedef struct {
    const ps_nl_model *model;
    intptr_t row_count, variable_count;
    const int32_t *rows, *position;
    const double *scale, *unit;
} ps_nl_system;

/* Both take a ps_nl_system as `system`. They return 0, or -1 if `n` is not its variable_count or
 * memory ran out. A value outside an operator's domain comes back as NaN. The Jacobian's values
 * follow the model's pattern, cut down to the system's rows and variables. */
int ps_nl_function(intptr_t n, const double *x, double *f, void *system);
int ps_nl_jacobian(intptr_t n, const double *x, double *values, void *system);

#endif
