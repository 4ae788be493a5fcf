#include "verdict/terms.h"

#include <string.h>

double ps_sum_terms(const ps_terms *terms, intptr_t i, double enough) {
    const ps_problem *problem = terms->run->problem;
    const ps_matrix *matrix = &problem->matrix;
    if (i >= matrix->rows) { /* x s - w of a weighted LCP */
        intptr_t j = i - matrix->rows, partner = j + problem->pairs;
        return problem->weights[j] + ps_size_of(terms, j) * fabs(terms->x[partner]) +
               fabs(terms->x[j]) * ps_size_of(terms, partner);
    }
    ps_row row = ps_row_of(matrix, i);
    double sum = fabs(problem->offset[i]);
    for (intptr_t k = 0; k < row.count && sum < enough; k++)
        sum += fabs(row.values[k]) * ps_size_of(terms, ps_column_at(row, k));
    return sum;
}

enum { PERIOD = 256 };

typedef struct {
    const ps_terms *terms;
    bool turns, rests;
    double *out, *copy;
    const double *steps; /* relative, repeating with PERIOD */
} displacement;

/* Between 3/4 and 1 in size, so that a dominant entry of a row never cancels. Signs alternate in
 * direction 0, which suits stencils, and are as good as random in the others. */
static inline double share_of(intptr_t j, int k) {
    uint32_t bits = ((uint32_t)j + 1) * (0x9e3779b1u + 0x632be5abu * 2 * (uint32_t)k);
    bits = (bits ^ bits >> 15) * 0x85ebca6bu;
    int32_t sign = 1 - 2 * (int32_t)((k ? bits >> 31 : (uint32_t)j) & 1);
    return (double)(sign * (int32_t)(0x3000 + (bits >> 16 & 0xfff))) * 0x1p-14;
}

/* Without bounds, in a form that the compiler vectorises. False if x would overflow. */
static bool displace_freely(const displacement *job, intptr_t begin, intptr_t end) {
    const ps_floors floors = job->terms->floors;
    for (intptr_t first = begin, count; first < end; first += count) {
        count = PERIOD - first % PERIOD < end - first ? PERIOD - first % PERIOD : end - first;
        const double *restrict x = job->terms->x + first, *restrict start =
                                                              job->terms->run->x0 + first;
        const double *restrict steps = job->steps + first % PERIOD;
        double *restrict out = job->out + first;
        for (intptr_t j = 0; j < count; j++) {
            double floor = ps_least(fabs(start[j]), floors.largest) +
                           (start[j] == 0 ? floors.of_zero_start : 0);
            out[j] = x[j] + steps[j] * ps_most(fabs(x[j]), floor);
        }
        if (!ps_all_finite(out, count))
            return false;
        if (job->copy != job->out)
            memcpy(job->copy + first, out, (size_t)count * sizeof *out);
    }
    return true;
}

static void displace(const void *arguments, intptr_t begin, intptr_t end, double *totals) {
    const displacement job = *(const displacement *)arguments;
    const ps_terms terms = *job.terms;
    const ps_box box = terms.run->box;
    (void)totals;
    if (terms.run->problem_class == PS_CLASS_EQUATIONS && !terms.floors.each &&
        displace_freely(&job, begin, end))
        return;
    for (intptr_t j = begin; j < end; j++) {
        double lower = ps_most(ps_bound_at(box.lower, j), -0x1.fp1023);
        double upper = ps_least(ps_bound_at(box.upper, j), 0x1.fp1023);
        double x = terms.x[j], step = job.steps[j % PERIOD] * ps_size_of(&terms, j);
        if (job.rests && x == 0 && (lower == 0 || upper == 0))
            step = 0;
        if (job.turns && (x + step > upper || x + step < lower))
            step = upper - x > x - lower ? fabs(step) : -fabs(step);
        job.out[j] = job.copy[j] = ps_clip(x + step, ps_least(lower, x), ps_most(upper, x));
    }
}

void ps_evaluate_near(const ps_terms *terms, int k, double length, bool turns) {
    ps_run *run = terms->run;
    double *argument = ps_argument(run);
    bool needs_x = !argument || run->problem->project || run->problem->jacobian_follows_function;
    double *out = needs_x ? ps_writable(run, &run->spare) : argument;
    double steps[PERIOD];
    for (intptr_t j = 0; j < PERIOD && j < run->n; j++)
        steps[j] = length * share_of((ps_offset(run->ranks) + j) % PERIOD, k);
    /* Unknowns on a bound of 0 could move only one way, and so spoil the alternation of a field. */
    bool rests = k == 0 && run->total_n >= PERIOD;
    displacement job = {terms, turns, rests, out, argument ? argument : out, steps};
    ps_sweep(run->team, displace, &job, run->n, 3);
    if (run->problem->project)
        ps_evaluate(run, &run->spare);
    else
        ps_fill_alone(run, &run->spare);
}

void ps_keep_terms(ps_terms *terms) {
    if (!terms->probed)
        return;
    double *kept =
        terms->earlier ? terms->earlier : ps_doubles(terms->run, (double)terms->run->rows);
    for (intptr_t i = 0; i < terms->run->rows; i++)
        kept[i] = ps_probed_terms(terms, i);
    terms->earlier = kept;
    terms->probed = NULL;
}

bool ps_probe_terms(ps_terms *terms) {
    ps_run *run = terms->run;
    if (ps_terms_are_exact(run) || !ps_may_call(run))
        return false;
    ps_keep_terms(terms);
    int k = terms->probes++;
    ps_evaluate_near(terms, k, k % 2 ? -PS_PROBE_LENGTH : PS_PROBE_LENGTH, true);
    terms->probed = run->spare.f;
    return true;
}
