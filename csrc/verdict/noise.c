#include "verdict/noise.h"

/* Uneven, since equal steps of a rounded function often have equal differences. */
static const double PLACES[] = {1, 2.37, 3.19, 4.83, 5.91};
enum { COUNT = sizeof PLACES / sizeof *PLACES };

/* Relative. The second is for rows that do not notice the first. */
static const double SPACINGS[] = {1e-6, 1e-4};
static const double LOPSIDED = 10; /* a side that is noisier by more holds a jump */
static const double SINGLE = 0x1p-24, BEYOND_DOUBLE = 1e-10;

/* The weight of a sample in the third divided difference of the four from `first` on. */
static double weight_of(int sample, int first) {
    if (sample < first || sample > first + 3)
        return 0;
    double product = 1;
    for (int other = first; other <= first + 3; other++)
        product *= other == sample ? 1 : PLACES[sample] - PLACES[other];
    return 2 / product; /* which makes the squares sum to about 1 */
}

/* Writes the noise on one side of the point, or NaN for a row that is flat there. */
static void sample_side(const ps_terms *terms, double spacing, double *noise, double *work) {
    ps_run *run = terms->run;
    double *near = work, *far = work + run->rows;
    for (int k = 0; k < COUNT; k++) {
        ps_evaluate_near(terms, 0, spacing * PLACES[k], true);
        for (intptr_t i = 0; i < run->rows; i++) {
            double change = run->spare.f[i] - terms->f[i];
            near[i] = (k ? near[i] : 0) + weight_of(k, 0) * change;
            far[i] = (k ? far[i] : 0) + weight_of(k, 1) * change;
            noise[i] = (k ? noise[i] : 0) + (change != 0);
        }
    }
    for (intptr_t i = 0; i < run->rows; i++)
        noise[i] = noise[i] > 0 ? fmax(fabs(near[i]), fabs(far[i])) : NAN;
}

/* A row's own few samples can be small by chance, so it gets at least the mean relative noise; and
 * where that is far above double precision, single precision. */
static void share_noise(const ps_terms *terms, double *noise) {
    intptr_t rows = terms->run->rows, count = 0;
    double sum = 0;
    for (intptr_t i = 0; i < rows; i++)
        if (noise[i] >= 0 && ps_probed_terms(terms, i) > 0)
            sum += fmin(noise[i] / ps_probed_terms(terms, i), SINGLE), count++;
    double totals[] = {sum, (double)count};
    ps_pool(terms->run->ranks, totals, 2, 0);
    double shared = totals[1] > 0 ? totals[0] / totals[1] : 0;
    for (intptr_t i = 0; i < rows; i++)
        noise[i] =
            fmax(noise[i], (shared > BEYOND_DOUBLE ? SINGLE : shared) * ps_probed_terms(terms, i));
}

double *ps_measure_noise(const ps_terms *terms) {
    ps_run *run = terms->run;
    intptr_t rows = run->rows;
    int64_t most = run->settings->max_nfev;
    if (most >= 0 && most - run->nfev < 4 * COUNT)
        return NULL;
    double *noise = ps_doubles(run, 5 * (double)rows), *ahead = noise + rows,
           *behind = ahead + rows;
    bool again = true;
    for (int s = 0; s < 2 && again; s++) {
        sample_side(terms, SPACINGS[s], ahead, behind + rows);
        sample_side(terms, -SPACINGS[s], behind, behind + rows);
        again = false;
        for (intptr_t i = 0; i < rows; i++) {
            if (s == 0 || !(noise[i] > 0))
                noise[i] =
                    isfinite(ahead[i] + behind[i])
                        ? fmin(fmax(ahead[i], behind[i]), LOPSIDED * fmin(ahead[i], behind[i]))
                        : NAN;
            again |= !(noise[i] > 0) && terms->f[i] != 0;
        }
        again = ps_any(run->ranks, again);
    }
    share_noise(terms, noise);
    return noise;
}
