#include "verdict/terms.h"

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

/* Between 3/4 and 1 in size, so that a dominant entry of a row never cancels. Signs alternate in
 * direction 0, which suits stencils, and are as good as random in the others. */
static inline double share_of(intptr_t j, int k) {
    uint32_t bits = ((uint32_t)j + 1) * (0x9e3779b1u + 0x632be5abu * 2 * (uint32_t)k);
    bits = (bits ^ bits >> 15) * 0x85ebca6bu;
    int32_t sign = 1 - 2 * (int32_t)((k ? bits >> 31 : (uint32_t)j) & 1);
    return (double)(sign * (int32_t)(0x3000 + (bits >> 16 & 0xfff))) * 0x1p-14;
}

void ps_evaluate_near(const ps_terms *terms, int k, double length, bool turns) {
    ps_run *run = terms->run;
    double *argument = ps_argument(run);
    bool needs_x = !argument || run->problem->project || run->problem->jacobian_follows_function;
    ps_target out =
        needs_x ? ps_target_of(run, &run->spare) : ps_make_target(run->n, argument, NULL);
    double steps[PS_PROBE_PERIOD];
    for (intptr_t j = 0; j < PS_PROBE_PERIOD && j < run->n; j++)
        steps[j] = length * share_of((ps_offset(run->ranks) + j) % PS_PROBE_PERIOD, k);
    /* Unknowns on a bound of 0 could move only one way, and so spoil the alternation of a field. */
    bool rests = k == 0 && run->total_n >= PS_PROBE_PERIOD;
    ps_probe_job job = {run->box, terms->x, run->x0, terms->floors, steps, turns, rests, out};
    ps_sweep(run->team, PS_PICK(run->team, ps_probe_kernel), &job, run->n, 3);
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
