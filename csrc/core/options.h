/* The parameters of methods. Each is declared once, beside its method; the binding reads these
 * declarations to check what the user passes. */
#ifndef PS_OPTIONS_H
#define PS_OPTIONS_H

#include "core/run.h"

typedef enum {
    PS_REAL,
    PS_INTEGER,
    PS_FLAG,
    PS_CHOICE,   /* an index into `choices` */
    PS_ARRAY,    /* a number, or n numbers */
    PS_SCALING,  /* a number, a diagonal or a square matrix; the core is given its inverse */
    PS_SEQUENCE, /* a function of k, called with n = 1, or a factor on the default sequence */
    PS_MAP,      /* a function from n numbers to n numbers */
    PS_SOLVER    /* only its presence matters: the host's `factor` is then the user's own */
} ps_option_type;

typedef struct {
    const char *name;
    ps_option_type type;
    double standard, published; /* the defaults, without and with `published` */
    /* For numbers, an interval such as "(0, 1]" or "[1, inf)"; for a choice, its words, such as
     * "exact krylov". */
    const char *range;
} ps_parameter;

extern const ps_parameter PS_PUBLISHED, PS_SEED;

/* What the user gave for the parameter, or NULL. */
const ps_option *ps_given(const ps_run *run, const ps_parameter *parameter);

/* The user's number, or the default. */
double ps_number(const ps_run *run, const ps_parameter *parameter);

/* Term k of the user's sequence, or else `standard`. */
double ps_term(ps_run *run, const ps_parameter *parameter, int64_t k, double standard);

/* Whether a number lies in the parameter's range. */
bool ps_in_range(const ps_parameter *parameter, double number);

#endif
