#include "verdict/runaway.h"

static const double GROWTH = 16;

static bool is_any_swamped(const ps_case *c, const double *terms, double errors,
                           const double *first_terms) {
    bool swamped = false;
    for (intptr_t i = 0; i < c->run->rows && !swamped; i++) {
        double first = ps_unpack_size(c->standard->first[i]);
        swamped = first > 0 && terms[i] > PS_SWAMPED * first &&
                  errors * terms[i] > PS_LOST * first && !ps_rests(c->run, c->point, i) &&
                  (!first_terms || terms[i] > GROWTH * first_terms[i]);
    }
    return ps_any(c->run->ranks, swamped);
}

bool ps_may_have_run_away(const ps_case *c, const double *terms, double errors) {
    ps_run *run = c->run;
    if (!is_any_swamped(c, terms, errors, NULL))
        return false;
    /* Terms that were as large at the start are an offset. */
    ps_point *start = &run->own[PS_FAR_PROBE];
    memcpy(ps_writable(run, start), c->standard->start, (size_t)run->n * sizeof *start->x);
    if (!ps_evaluate(run, start))
        return true;
    double *first_terms = ps_measure_terms(&(ps_case){run, c->standard, start}, ps_terms_step(run));
    bool swamped = is_any_swamped(c, terms, errors, first_terms);
    ps_free(run->context, first_terms);
    return swamped;
}
