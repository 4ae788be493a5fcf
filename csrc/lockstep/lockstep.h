/* A quick Newton method for many small problems at once, by reverse communication: the caller
 * takes the points that the problems wait for, evaluates them all in one call, and answers. */
#ifndef PS_LOCKSTEP_H
#define PS_LOCKSTEP_H

#include "runtime/team.h"

enum { PS_LOCKSTEP_MOST_UNKNOWNS = 64 };

/* Any order of serving the first three gives the same results. The cheapest is to serve
 * PS_WANTS_VALUE only when no problem is at the other two, since the problems then step together.
 */
typedef enum {
    PS_WANTS_VALUE,
    PS_WANTS_DIFFERENCE, /* also a value of F */
    PS_WANTS_JACOBIAN,
    PS_FINISHED, /* solved */
    PS_LEFT      /* the quick method does not suit it, or it has reached a limit */
} ps_stage;

/* Entry i of problem k is first[k * by_problem + i * by_entry]; a stride of 0 shares it. */
typedef struct {
    const double *first;
    intptr_t by_problem, by_entry;
} ps_stack;

/* All memory is the caller's. */
typedef struct {
    ps_kind kind;
    intptr_t n, count;
    ps_stack x0, lower, upper;
    const double *row_tol;
    double relative_tol, precision; /* as in ps_settings and ps_host */
    bool has_jacobian;
    int64_t max_iter, max_nfev; /* negative: none */
    ps_team *team;

    int8_t *stages;
    double *points;      /* a row for each problem: where it wants F or the Jacobian */
    const int64_t *nfev; /* counted by the caller, who may need several calls for one answer */
    void *work;          /* of ps_lockstep_bytes */
} ps_lockstep;

/* An entry or a row for each problem: its solution, or its best point. */
typedef struct {
    double *x, *f, *residual;
    int64_t *nit, *remarks;
} ps_lockstep_results;

intptr_t ps_lockstep_bytes(intptr_t n, intptr_t count);
void ps_start_lockstep(const ps_lockstep *all);

/* A row of F, or a Jacobian by rows, for each of `problems`, which rise. Those that are not at the
 * stage are passed over. */
void ps_answer(const ps_lockstep *all, ps_stage stage, intptr_t count, const int64_t *problems,
               const double *rows);

void ps_report_lockstep(const ps_lockstep *all, const ps_lockstep_results *results);

/* ---- Between lockstep.c and its kernels ---- */

/* Piece k is the problems from k `length` on, a multiple of any number of lanes. */
typedef struct {
    const ps_lockstep *all;
    intptr_t length;
    ps_stage stage;
    intptr_t count;
    const int64_t *problems;
    const double *rows;
    const ps_lockstep_results *results;
} ps_lockstep_job;

PS_DECLARE_VARIANTS(void, ps_start_packs, (const void *, intptr_t));
PS_DECLARE_VARIANTS(void, ps_answer_packs, (const void *, intptr_t));
PS_DECLARE_VARIANTS(void, ps_report_packs, (const void *, intptr_t));

enum { PS_LOCKSTEP_PIECES = 8 };

/* For each problem: vectors of n beside its Jacobian, and single numbers. */
enum { PS_LOCKSTEP_VECTORS = 11, PS_LOCKSTEP_NUMBERS = 18, PS_WIDEST_PACK = 8 };

#endif
