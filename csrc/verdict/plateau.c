/* The row is followed to where it stops being 0. From a root it rises steadily. A value that has
 * faded away comes back in a stair: the least double, or the last bit of its terms. */
#include "verdict/plateau.h"

enum { BISECTIONS = 40 };
static const double SHRINKINGS[] = {0.5, 0.06, 0.004};
static const double STEADY_RISE = 1.5, CLEAR_RISE = 16, NEAR_UNDERFLOW = 1e-290;

/* The one that was largest at the start, since a row that began at its rounding shows little. */
static intptr_t choose_row(const ps_case *c, bool *was_zero) {
    intptr_t row = -1;
    double largest = -1;
    for (intptr_t i = 0; i < c->run->rows; i++)
        if (c->state[i] == PS_OPEN && c->standard->first[i] > largest)
            largest = c->standard->first[i], row = i;
    double overall = ps_max_over(c->run->ranks, largest);
    *was_zero = overall == 0;
    return ps_first_place(c->run->ranks, largest == overall ? row : -1);
}

static double value_at(const ps_case *c, intptr_t row, const double *other, double share) {
    return ps_value_in_row(c->run, ps_probe_between(c, other, share), row);
}

/* The row has this value at the share `outside` of the way from the other point to x. */
static bool comes_back_in_a_stair(const ps_case *c, intptr_t row, const double *other,
                                  double outside, double value) {
    double inside = 1, edge = value;
    for (int k = 0; k < BISECTIONS; k++) { /* x may have gone on by many orders of magnitude */
        double middle = outside > 0 ? sqrt(inside * outside) : inside * inside / 4;
        double found = value_at(c, row, other, middle);
        if (found == 0)
            inside = middle;
        else
            outside = middle, edge = found;
    }
    if (value_at(c, row, other, outside - 8 * (inside - outside)) / edge >= STEADY_RISE)
        return false;
    /* Behind a root that rounding hides, the row changes sign or rises well above its stair. */
    double places[] = {1 + 4 * (1 - outside), 1 + 11 * (1 - outside), 2};
    bool comes_back = false, moved = false;
    for (size_t k = 0; k < sizeof places / sizeof *places && !comes_back; k++) {
        double rise = value_at(c, row, other, places[k]) / edge;
        if (!isfinite(rise))
            return true;
        comes_back = rise < 0 || rise > CLEAR_RISE;
        moved = memcmp(c->run->own[PS_PROBED].x, c->point->x, (size_t)c->run->n * sizeof *other);
    }
    return !(fabs(edge) > NEAR_UNDERFLOW) || (!comes_back && ps_any(c->run->ranks, moved));
}

bool ps_has_faded(const ps_case *c) {
    ps_run *run = c->run;
    bool was_zero;
    intptr_t row = choose_row(c, &was_zero);
    double *other = ps_zeros(run, run->n), value = 0, share = 0;
    for (intptr_t j = 0; !was_zero && j < run->n; j++)
        other[j] = ps_start_of(run, c->standard->start, j);
    for (size_t k = 0; value == 0 && k < (was_zero ? sizeof SHRINKINGS / sizeof share : 1); k++)
        value = value_at(c, row, other, share = was_zero ? SHRINKINGS[k] : 0);
    bool faded = value != 0 && comes_back_in_a_stair(c, row, other, share, value);
    ps_free(run->context, other);
    return faded;
}
