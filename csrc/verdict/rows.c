#include "verdict/rows.h"

enum { MOST_PROBES = 8 };
static const double NOISE_ERRORS = 8;
static const double TRACE = 1e-11; /* of a row's first value */

/* What row i has left over what it may have. Below 1 the figure is only a bound. */
static inline double excess(const ps_row_test *t, intptr_t i) {
    const ps_run *run = t->terms->run;
    double value = run->box.kind == PS_INEQUALITIES && t->f[i] < 0 ? 0 : fabs(t->f[i]);
    double gap = ps_gap_to_bound(run, t->x, t->f, i), left = ps_least(gap, value);
    if (left == 0)
        return 0;
    double absolute = t->standard->absolute, tight = t->standard->relative;
    double terms = ps_terms_of(t->terms, i, left <= absolute ? value / t->relative : INFINITY);
    if (value <= t->relative * terms && left <= absolute)
        return 0;
    double floored = t->floored ? ps_terms_of(t->floored, i, INFINITY) : 0;
    if (terms == 0 && floored == 0)
        floored = t->unmoved;
    double rounding = ps_most(t->rounding * terms, ps_least(t->rounding * floored, t->most_stray));
    if (t->noise)
        rounding = ps_most(rounding, ps_least(NOISE_ERRORS * t->noise[i],
                                              PS_MOST_NOISE * ps_most(terms, floored)));
    double own = ps_most(ps_most(t->relative * terms, tight * floored), rounding);
    if (t->first)
        own = ps_most(own, TRACE * fabs(t->first[i]));
    double of_value = ps_most(value / own, left / ps_most(absolute, rounding));
    if (gap == INFINITY)
        return of_value;
    double size = ps_size_of(t->floored ? t->floored : t->terms, i);
    double allowed =
        ps_least(ps_most(tight, t->rounding) * size, ps_most(absolute, t->rounding * size));
    return ps_least(of_value, gap / allowed);
}

static void test_range(const void *arguments, intptr_t begin, intptr_t end, double *totals) {
    const ps_row_test t = *(const ps_row_test *)arguments;
    double failures = 0, largest = 0;
    const double *probed = t.terms->probed, *f = t.f;
    const double absolute = t.standard->absolute, share = t.relative / PS_PROBE_LENGTH;
    const ps_box box = t.terms->run->box;
    for (intptr_t i = begin; i < end; i++) {
        /* The usual rows, at the speed of memory. */
        if (box.kind == PS_COMPLEMENTARITY && f[i] > 0 && t.x[i] == ps_bound_at(box.lower, i))
            continue;
        if (probed && fabs(f[i]) <= ps_least(absolute, share * fabs(probed[i] - f[i])) &&
            fabs(probed[i]) < INFINITY)
            continue;
        double factor = excess(&t, i);
        if (!(factor <= 1))
            failures++, largest = ps_most(largest, ps_least(factor, 1e300));
    }
    totals[0] = failures, totals[1] = largest;
}

ps_tally ps_apply_test(const ps_row_test *t) {
    ps_run *run = t->terms->run;
    double totals[2];
    intptr_t weight = 3;
    if (ps_terms_are_exact(run) && run->rows > PS_SMALLEST_FIELD)
        weight += (intptr_t)(ps_entry_count(&run->problem->matrix) / (double)run->rows / 4);
    ps_reduce(run->team, test_range, t, run->rows, weight, totals, 1, 1);
    return (ps_tally){totals[0], totals[1]};
}

ps_tally ps_apply_with_probes(const ps_row_test *t, ps_terms *terms) {
    if (!terms->probes)
        ps_probe_terms(terms);
    return ps_probe_further(t, terms, ps_apply_test(t), (ps_tally){0});
}

ps_tally ps_probe_further(const ps_row_test *t, ps_terms *terms, ps_tally now, ps_tally allowed) {
    for (int idle = 0; !ps_is_within(now, allowed) && terms->probes < MOST_PROBES;) {
        bool some_hold = now.failures < (double)terms->run->total_rows;
        int patience = !ps_probe_is_defined(terms) || some_hold ? 2 : terms->run->total_n > 1;
        if (idle >= patience || !ps_probe_terms(terms))
            break;
        ps_tally next = ps_apply_test(t);
        idle = next.failures < now.failures ? 0 : idle + 1;
        now = next;
    }
    return now;
}

ps_finding ps_unmet(const ps_row_test *t, ps_tally found) {
    const ps_run *run = t->terms->run;
    intptr_t i = 0;
    while (i < run->rows && excess(t, i) < found.largest)
        i++;
    intptr_t row = ps_first_place(run->ranks, i < run->rows ? i : -1);
    return (ps_finding){PS_UNMET, row < 0 ? run->total_rows - 1 : row, 1 / found.largest};
}
