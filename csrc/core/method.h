/* What a method is, and how one is run: alone, as a rung of a ladder, or on a subproblem. */
#ifndef PS_METHOD_H
#define PS_METHOD_H

#include "core/gate.h"
#include "core/options.h"

typedef struct {
    const char *name;
    unsigned classes; /* the ps_class values that it solves */
    /* Starts from run->current, which is evaluated and is not accurate. It may return
     * PS_REFUTED only after checking a certificate. */
    ps_reason (*iterate)(ps_run *run);
    const ps_parameter *const *parameters; /* ends with NULL */
    ps_patience patience;                  /* when the user names the method */
    ps_patience published_patience;
    bool takes_undefined_start; /* the driver then moves such a start inside the bounds */
} ps_method;

/* Runs a method from run->current within the solve's limits, and frees what it allocated. Returns
 * its reason, or PS_NO_MEMORY. */
ps_reason ps_attempt(ps_run *run, const ps_method *method, ps_patience patience);

/* Makes x, or the best point so far, the current point. False, with no change, where F is not
 * finite at x. */
bool ps_restart(ps_run *run, const double *x);
void ps_return_to_best(ps_run *run);

typedef struct {
    const ps_problem *problem;
    const ps_method *method;
    double accuracy;
    ps_patience patience;
    const ps_option *options;
    intptr_t option_count;
} ps_subproblem;

/* Solves a subproblem from x, and overwrites x, and f unless it is NULL, with the best point. It
 * shares the run's memory, threads and time limit, but none of its counts. Its function may call
 * the gate of the outer run. */
ps_reason ps_solve_subproblem(ps_run *run, ps_subproblem subproblem, double *x, double *f);

/* Sets a run up, with the settings' tol as its accuracy, and evaluates its start. */
void ps_open_run(ps_run *run, ps_context *context, const ps_problem *problem, const double *x0,
                 const ps_settings *settings);
void ps_evaluate_start(ps_run *run);

#endif
