/* A row holds if it is within `absolute`, and within `relative` of its terms. The evidence, from
 * the cheapest on: the slopes that the method already has, the snapped point, and probes. */
#include "verdict/grade.h"

#include "core/verifier.h"
#include "verdict/excuses.h"
#include "verdict/field.h"
#include "verdict/slopes.h"
#include "verdict/snap.h"

static const ps_floors NO_FLOORS;

static ps_finding grade_with_snap(const ps_row_test *t, ps_terms *terms, const ps_point *point) {
    if (ps_terms_are_exact(terms->run) && ps_apply_test(t).failures == 0)
        return (ps_finding){PS_MET};
    ps_keep_terms(terms);
    if (ps_snapped_holds(*t, point))
        return (ps_finding){PS_MET, .snapped = true};
    ps_tally found = ps_apply_with_probes(t, terms);
    return found.failures == 0 ? (ps_finding){PS_MET} : ps_unmet(t, found);
}

static bool is_zero_in_fact(const ps_row_test *t, ps_terms *terms, const ps_point *point,
                            ps_finding finding, bool keeps_terms) {
    ps_run *run = terms->run;
    double size = ps_sunken_size(run, t->standard, point, finding);
    if (size == 0)
        return false;
    if (keeps_terms)
        ps_keep_terms(terms);
    else
        ps_free(run->context, terms->earlier);
    if (ps_snap(run, t->standard, point, size) && run->spare.residual == 0)
        return true;
    if (run->lends_vectors && run->spare.x) { /* probes do without it, and memory is scarce */
        run->context->host->free_vector(run->context->host->data, run->spare.x);
        run->spare.x = NULL;
    }
    return false;
}

static ps_finding grade(ps_run *run, const ps_standard *standard, const ps_point *point,
                        bool stalled) {
    if (point->residual == 0)
        return (ps_finding){PS_MET};
    if (!ps_terms_are_exact(run) && !ps_may_call(run))
        return (ps_finding){PS_UNMET, -1, 1};
    bool field = run->total_n >= PS_SMALLEST_FIELD;
    ps_terms terms = ps_terms_at(run, point, field ? ps_field_floors(run, point) : NO_FLOORS);
    double rounding =
        fmax(stalled ? PS_ROUNDING_ERRORS : 0, PS_PRECISION_ERRORS * ps_precision(run));
    ps_row_test t = {standard, &terms, point->x, point->f, standard->relative, rounding};
    ps_finding finding = {PS_MET};
    if (field && terms.floors.of_zero_start == 0 &&
        ps_jacobian_shows(&terms, standard->absolute, standard->relative))
        return finding;
    if (field) {
        finding = ps_grade_field(&t, &terms, point);
        if (terms.floors.of_zero_start > 0 && !(field = ps_rows_are_alike(&terms))) {
            terms = ps_terms_at(run, point, NO_FLOORS);
        } else if (is_zero_in_fact(&t, &terms, point, finding, stalled)) {
            return (ps_finding){PS_MET, .snapped = true};
        }
    }
    if (!field)
        finding = grade_with_snap(&t, &terms, point);
    return stalled && finding.grade == PS_UNMET ? ps_grade_with_excuses(t, &terms, point, field)
                                                : finding;
}

static ps_finding grade_fully(ps_run *run, const ps_standard *standard, const ps_point *point,
                              const ps_point *before, bool stalled) {
    ps_mark mark = ps_mark_memory(run->context);
    ps_finding finding = {PS_UNMET, ps_row_left_behind(run, &standard->origin, point)};
    if (finding.row < 0)
        finding =
            before && ps_step_shows(run, point, before, standard->absolute, standard->relative)
                ? (ps_finding){PS_MET}
                : grade(run, standard, point, stalled);
    if (ps_mark_memory(run->context) != mark)
        ps_release(run->context, mark);
    return finding;
}

ps_finding ps_grade_step(ps_run *run, const ps_standard *standard, const ps_point *point,
                         const ps_point *before) {
    if (ps_offset_shows(run, point, standard->absolute, standard->relative))
        return (ps_finding){PS_MET};
    bool saves = run->total_n < PS_SMALLEST_FIELD && run->problem->function;
    return grade_fully(run, standard, point, saves ? before : NULL, false);
}

ps_finding ps_grade_stall(ps_run *run, const ps_standard *standard, const ps_point *point) {
    return grade_fully(run, standard, point, NULL, true);
}
