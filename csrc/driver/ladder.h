/* A ladder runs the rungs of a table on one run, within one budget. */
#ifndef PS_LADDER_H
#define PS_LADDER_H

#include "driver/restated.h"
#include "methods/newton/newton.h"

extern const ps_parameter PS_EFFORT;

/* What a rung may ask of the problem. They are found only when asked for, the cheapest first. */
typedef enum {
    /* The ladder sets these as it goes. */
    PS_CONTRACTION = 1 << 0, /* the first step showed a slow fixed-point iteration */
    PS_RESUMED = 1 << 1,     /* the last rung began at an earlier one's best point */
    PS_SEARCHED = 1 << 2,    /* all active sets have been tried */

    PS_SERIAL = 1 << 3, /* not on ranks, where no matrix can be formed */
    PS_AS_POSED = 1 << 4,
    PS_WORKSPACE = 1 << 5,
    PS_LEAST_SQUARES_WANTED = 1 << 6,
    PS_OWN_SOLVER = 1 << 7,
    PS_PRECONDITIONED = 1 << 8,
    PS_ONLY_VALUES = 1 << 9, /* no Jacobian, pattern, preconditioner or solver is given */
    PS_ENTRIES = 1 << 10,    /* M is no operator */
    PS_PIVOTABLE = 1 << 11,  /* or is one that is small enough to write out */
    PS_GRID = 1 << 12,       /* M suits multigrid */
    PS_TRIDIAGONAL = 1 << 13,
    PS_POSITIVE = 1 << 14, /* all of its diagonal */
    PS_NEGATIVE = 1 << 15,
    PS_GOOD_START = 1 << 16, /* F pushes few unknowns off their bounds */
    PS_GAME = 1 << 17,
    PS_UNSTRUCTURED = 1 << 18 /* only values, and probing has found no pattern */
} ps_trait;

typedef enum {
    PS_HERE,
    PS_FROM_START,
    PS_FROM_BEST,
    PS_FROM_BEST_IF_NEAR, /* if that is nearly a solution, and else from the start */
    PS_FROM_RANDOM        /* again and again, as restarts.c decides */
} ps_start;

/* A rung runs its `method`, or its Newton-like `iteration`; with neither it only moves. */
typedef struct {
    unsigned classes;      /* the ps_class values that it is for; 0 for all */
    intptr_t least, most;  /* unknowns; 0 for no limit */
    unsigned when, unless; /* traits */
    ps_start start;
    const ps_method *method;
    ps_iteration *iteration;
    ps_style style;
    ps_patience patience;
    double (*iterations)(const ps_run *run); /* at an effort of 1, in place of the patience */
    bool then_newton;                        /* which finishes from where the rung ends */
    const char *note;
} ps_rung;

typedef struct {
    const ps_rung *first;
    size_t count;
    bool roam;       /* they need effort, and are pointless once only rounding is left */
    bool unbudgeted; /* they end by their own patience alone */
} ps_rungs;

enum { PS_MOST_MINIMA = 32 };

typedef struct {
    ps_run *run;
    ps_review *review;
    ps_restated *restated; /* NULL as posed */
    ps_newton *newton;     /* that the Newton-like rungs share; NULL until ps_newton_of */
    const double *start;
    double first_norm, effort;
    int64_t first_iteration;
    int64_t last_iteration, last_call; /* the budget */
    unsigned known, traits;
    ps_reason reason; /* of the last rung */
    bool lacked_memory, from_restart;
    int rounding_stalls;           /* rungs that ended where only rounding keeps `tol` unmet */
    int minimum_count, repeats;    /* descents since the last that ended at a new minimum */
    double minima[PS_MOST_MINIMA]; /* the norms at which descents have ended */
} ps_ladder;

/* For a run that is at its `start`. */
void ps_open_ladder(ps_ladder *ladder, ps_review *review, ps_restated *restated,
                    const double *start);

/* Leaves what it has learnt in the caller's workspace. */
void ps_close_ladder(ps_ladder *ladder);

/* Runs each rung that suits, until the solve is over or the problem is refuted. */
void ps_climb(ps_ladder *ladder, ps_rungs rungs);

void ps_move_to(ps_ladder *ladder, ps_start start);

/* ---- traits.c ---- */

ps_newton *ps_newton_of(ps_ladder *ladder);
bool ps_suits(ps_ladder *ladder, const ps_rung *rung);

/* ---- restarts.c ---- */

typedef struct {
    int count;
    uint64_t seed;
    double radius;
} ps_restarts;

/* Moves to the next random point, and varies the rung for it. False when enough have been tried. */
bool ps_draw_restart(ps_ladder *ladder, ps_restarts *restarts, ps_rung *rung);

#endif
