#include "verdict/judge.h"

#include <float.h>
#include <string.h>

#include "core/verifier.h"
#include "verdict/jump.h"

enum { LARGEST_BISECTED = 100 };
static const double MARGIN = 0.3, LARGEST_CUT = 1e-4; /* on the working tolerance */
static const double FADED = 1e-30;
static const double SMALL_START = 1e-4; /* without an absolute tolerance: it may be a root */
static const double CLOSE_SHORTFALL = 1e-2, LEAST_FALL = 1e-4;

static const char JUMP[] = "F changes sign across a jump, where it has no root";
static const char UNDERFLOW_ONLY[] = "F tends to 0 only as x runs away";

static double residual_of(const ps_run *run, const ps_point *point, intptr_t row) {
    return fabs(ps_natural_residual(run->problem, point->x, point->f, row));
}

static void close_case(ps_judge *judge, ps_grade grade) {
    judge->grade = grade;
    judge->run->current_is_best = true;
    judge->run->reviewer.below = -1;
    *judge->tol = INFINITY;
}

/* Makes a point the current one, as an iteration if the limit leaves one. */
static void go_to(ps_run *run, ps_point *point) {
    ps_swap_points(point, &run->trial);
    if (run->nit == run->settings->max_iter)
        ps_move(run);
    else
        ps_advance(run, 1);
}

static void refuse(ps_judge *judge, const ps_point *point, ps_finding finding) {
    double cut = fmax(MARGIN * finding.shortfall, LARGEST_CUT);
    *judge->tol = fmin(*judge->tol, point->residual > 0 ? cut * point->residual : -DBL_MIN);
    if (finding.row < 0)
        return;
    double value = fabs(ps_value_in_row(judge->run, point->f, finding.row));
    judge->aim = (ps_aim){finding.row, cut * value, finding.shortfall};
    if (value < FADED && judge->run->problem->function)
        judge->standard.origin.faded_row = finding.row;
}

static void look_at_step(ps_judge *judge) {
    ps_run *run = judge->run;
    const ps_point *point = &run->current;
    const ps_aim *aim = &judge->aim;
    bool due = point->residual <= *judge->tol || run->nit == 0 ||
               (aim->row >= 0 && fabs(ps_value_in_row(run, point->f, aim->row)) <= aim->value);
    if (!due)
        return;
    bool stepped = run->nit > 0 && run->history[run->nit].step != 0 && run->current_is_best &&
                   !isnan(run->trial.residual);
    ps_finding finding = ps_grade_step(run, &judge->standard, point, stepped ? &run->trial : NULL);
    if (finding.snapped)
        ps_swap_points(&run->current, &run->spare);
    if (finding.grade == PS_UNMET)
        refuse(judge, point, finding);
    else
        close_case(judge, finding.grade);
}

static bool may_jump(const ps_run *run) {
    return run->problem->function && run->n <= LARGEST_BISECTED && ps_is_square(run) &&
           !run->published && !run->ranks;
}

static ps_jump find_jump(ps_judge *judge, const ps_point *point, intptr_t row) {
    ps_run *run = judge->run;
    if (row < 0 || !may_jump(run) || residual_of(run, point, row) != fabs(point->f[row]))
        return PS_NO_JUMP;
    bool at_zero = run->n == 1 && fabs(point->x[0]) < 1e-3 * fmin(fabs(run->x0[0]), 1);
    ps_terms terms = ps_terms_at(run, point, (ps_floors){at_zero, run->n == 1 && point->x[0] == 0});
    return ps_find_jump(&terms, row);
}

static void report_jump(ps_judge *judge, intptr_t row) {
    ps_run *run = judge->run;
    judge->aim.row = row;
    run->remarks |= PS_AT_JUMP;
    run->reason = JUMP;
    if (run->spare.residual < ps_best(run)->residual)
        go_to(run, &run->spare);
}

static bool is_new_stall(ps_judge *judge, const ps_point *point) {
    if (isnan(point->residual) ||
        (point->residual > *judge->tol &&
         (point->norm == judge->stalls[0] || point->norm == judge->stalls[1])))
        return false;
    judge->stalls[point != ps_best(judge->run)] = point->norm;
    return true;
}

/* A small jump of the only row that is left ends the search: roots elsewhere are of no use. */
static void stop_at_small_jump(ps_judge *judge, const ps_point *point, ps_finding finding) {
    ps_run *run = judge->run;
    if (point != ps_best(run) || !(finding.shortfall > 0) ||
        find_jump(judge, point, finding.row) != PS_SMALL_JUMP)
        return;
    report_jump(judge, finding.row);
    if (judge->grade == PS_UNMET)
        ps_abort(run->context, PS_STALLED, JUMP);
}

static void look_at_stall(ps_judge *judge, ps_point *point) {
    ps_run *run = judge->run;
    if (judge->grade != PS_UNMET || !is_new_stall(judge, point))
        return;
    ps_finding finding = ps_grade_stall(run, &judge->standard, point);
    if (finding.grade == PS_UNMET) {
        if (point->residual <= run->reviewer.below)
            refuse(judge, point, finding);
        if (point == ps_best(run) && finding.row >= 0)
            judge->aim.row = finding.row, judge->aim.shortfall = finding.shortfall;
        stop_at_small_jump(judge, point, finding);
        return;
    }
    if (point != &run->current)
        ps_swap_points(point, &run->current);
    close_case(judge, finding.grade);
    if (finding.snapped) {
        go_to(run, &run->spare);
        run->current_is_best = true;
    }
}

static void look_in_own_units(void *data, ps_occasion occasion) {
    ps_judge *judge = data;
    ps_run *run = judge->run;
    if (occasion == PS_AFTER_STEP) {
        look_at_step(judge);
        return;
    }
    look_at_stall(judge, &run->current);
    if (!run->current_is_best)
        look_at_stall(judge, &run->best);
}

static void look_row_by_row(void *data, ps_occasion occasion) {
    ps_judge *judge = data;
    ps_run *run = judge->run;
    (void)occasion;
    intptr_t i = 0;
    while (i < run->rows && residual_of(run, &run->current, i) <= run->settings->row_tol[i])
        i++;
    if (ps_all(run->ranks, i == run->rows))
        close_case(judge, PS_MET);
}

void ps_appoint_judge(ps_judge *judge, ps_run *run, ps_settings *settings) {
    judge->run = run, judge->tol = &settings->tol;
    judge->standard = (ps_standard){settings->tol, settings->relative_tol, {NAN, .faded_row = -1}};
    judge->grade = PS_UNMET, judge->aim = (ps_aim){-1}, judge->rescaled = false;
    judge->stalls[0] = judge->stalls[1] = NAN;
    run->judge = judge;
    if (settings->row_tol) {
        run->reviewer = (ps_reviewer){look_row_by_row, judge, 0};
        settings->tol = run->total_rows ? INFINITY : 0;
        for (intptr_t i = 0; i < run->rows; i++) {
            settings->tol = fmin(settings->tol, settings->row_tol[i]);
            run->reviewer.below = fmax(run->reviewer.below, settings->row_tol[i]);
        }
        settings->tol = -ps_max_over(run->ranks, -settings->tol);
        run->reviewer.below = ps_max_over(run->ranks, run->reviewer.below);
    } else if (settings->relative_tol > 0) {
        run->reviewer = (ps_reviewer){look_in_own_units, judge, settings->tol};
        if (isinf(settings->tol)) {
            double first = isnan(run->current.residual) ? 1 : run->current.residual;
            settings->tol = fmin(settings->relative_tol, MARGIN) * first;
            run->reviewer.below = first <= SMALL_START ? first : settings->tol;
        }
    }
}

void ps_show_start(ps_judge *judge, const ps_point *start) {
    ps_origin *origin = &judge->standard.origin;
    intptr_t rows = judge->run->rows;
    origin->residual = start->residual;
    if (judge->run->total_rows <= PS_MOST_ROWS_KEPT && !isnan(start->residual))
        origin->f = memcpy(judge->first_values, start->f, (size_t)rows * sizeof *start->f);
}

void ps_reopen(ps_judge *judge) {
    ps_run *run = judge->run;
    judge->grade = PS_UNMET;
    judge->aim.row = -1;
    *judge->tol = LARGEST_CUT * run->current.residual;
    run->reviewer.below = fmax(fmin(judge->standard.absolute, SMALL_START), run->current.residual);
}

void ps_judge_at_limit(ps_judge *judge, bool may_evaluate) {
    ps_run *run = judge->run;
    if (run->reviewer.look != look_in_own_units || judge->grade != PS_UNMET)
        return;
    if (run->total_n >= PS_SMALLEST_FIELD && ps_best(run)->residual > judge->standard.absolute)
        return; /* hardly ever at its rounding, and a look costs several vectors */
    if (ps_terms_are_exact(run) || (may_evaluate && ps_may_call(run))) {
        ps_review_stall(run);
        return;
    }
    /* With no evaluation left, the last review speaks, or else the fall from the start. */
    double residual = ps_best(run)->residual;
    bool shown = judge->aim.row >= 0 ? judge->aim.shortfall >= CLOSE_SHORTFALL
                                     : residual <= LEAST_FALL * run->history[0].residual;
    if (shown && residual <= fmin(judge->standard.absolute, run->reviewer.below)) {
        if (!run->current_is_best)
            ps_swap_points(&run->best, &run->current);
        close_case(judge, PS_CLOSE);
    }
}

void ps_find_cause(ps_judge *judge) {
    ps_run *run = judge->run;
    const ps_point *best = ps_best(run);
    intptr_t faded = judge->standard.origin.faded_row;
    if (run->remarks & PS_LEAST_SQUARES_FIT)
        return;
    if (faded >= 0 && fabs(ps_value_in_row(run, best->f, faded)) < FADED * FADED) {
        run->reason = UNDERFLOW_ONLY;
        return;
    }
    if (!may_jump(run) || isnan(best->residual))
        return;
    intptr_t row = ps_verify(run->team, run->problem, best->x, best->f, -1).worst;
    if (find_jump(judge, best, row) != PS_NO_JUMP)
        report_jump(judge, row);
}
