/* Chooses a level's coarse unknowns, and the weights that interpolate the others from them.
 *
 * Source: strong couplings and the weights are those of Ruge and Stueben (1987). Where two strongly
 * coupled fine unknowns share no coarse one, the second lends one to the first, as in the F-F1
 * interpolation of De Sterck, Falgout, Nolting and Yang (2008).
 *
 * Departure: the coarse unknowns are a greedy independent set, taken in one pass in the order of
 * the numbering, which finest.c has made a front.
 */
#include "methods/multilevel/hierarchy.h"

/* Just above the usual 1/4, which is the ratio of the diagonal couplings of stretched bilinear
 * elements, and those should be weak. */
static const double STRONG = 0.3;
static const double ANCHORING = 0.1; /* couplings that sum to less of the diagonal anchor a row */
static const double SMALL_WEIGHT = 0.2;
enum { MOST_CANDIDATES = 32, MOST_WEIGHTS = 6, UNDECIDED = -3, CHOSEN = 0 };

/* With longer rows, as in three dimensions, the set-up dominates. They keep fewer weights, and pass
 * on only couplings of twice the threshold. */
enum { CROWDED_ROW = 16, MOST_CROWDED_WEIGHTS = 4 };

/* An entry is strong if it is below its row's threshold. Marks the anchored unknowns. */
static void find_thresholds(ps_level *level, double *thresholds) {
    for (intptr_t i = 0; i < level->n; i++) {
        double least = 0, sum = 0;
        PS_FOR_ROW(k, level, i) {
            double value = level->values[k];
            least = value < least ? value : least;
            sum += value < 0 ? value : 0;
        }
        thresholds[i] = STRONG * least;
        level->coarse[i] = -sum * level->inverse[i] > ANCHORING ? UNDECIDED : PS_ANCHORED;
    }
}

static bool depends_on(const ps_level *level, const double *thresholds, intptr_t i, intptr_t j) {
    PS_FOR_ROW(k, level, i)
        if (level->indices[k] == j)
            return level->values[k] < thresholds[i];
    return false;
}

/* The unknown to make coarse for the sake of i, or -1 if it already depends on one. */
static intptr_t choose_for(const ps_level *level, const double *thresholds, intptr_t i) {
    intptr_t strongest = i;
    double least = thresholds[i];
    PS_FOR_ROW(k, level, i) {
        int32_t j = level->indices[k];
        if (level->coarse[j] == CHOSEN && level->values[k] < thresholds[i])
            return -1;
        if (level->coarse[j] == UNDECIDED && level->values[k] < least)
            least = level->values[k], strongest = j;
    }
    /* Against a flow, choosing i would serve none of the unknowns still to come. */
    return strongest == i || depends_on(level, thresholds, strongest, i) ? i : strongest;
}

static intptr_t split(ps_run *run, ps_level *level, const double *thresholds) {
    int32_t count = 0;
    for (intptr_t i = 0; i < level->n; i++) {
        ps_poll_rows(run->context, i);
        if (level->coarse[i] != UNDECIDED)
            continue;
        intptr_t chosen = choose_for(level, thresholds, i);
        level->coarse[i] = PS_FINE;
        if (chosen >= 0)
            level->coarse[chosen] = CHOSEN, count++;
    }
    level->origins = PS_NEW(run, int32_t, count);
    for (int32_t i = 0, next = 0; i < level->n; i++)
        if (level->coarse[i] == CHOSEN) {
            level->origins[next] = i;
            level->coarse[i] = next++;
        }
    return count;
}

/* The coarse unknowns that one row may interpolate from. */
typedef struct {
    int count;
    int32_t members[MOST_CANDIDATES + 1];
    double weights[MOST_CANDIDATES + 1];
    uint8_t *slots; /* of each unknown in the arrays above; slot 0 takes what belongs to none */
} candidates;

static void admit(candidates *set, int32_t j, double weight) {
    if (set->count == MOST_CANDIDATES)
        return;
    set->slots[j] = (uint8_t)++set->count;
    set->members[set->count] = j;
    set->weights[set->count] = weight;
}

/* Passes the coupling to the fine unknown j on to the candidates that j depends on. */
static void distribute(const ps_level *level, candidates *set, int32_t j, double threshold,
                       double coupling) {
    int found = 0;
    uint8_t slots[MOST_CANDIDATES + 1];
    double values[MOST_CANDIDATES + 1], sum = 0;
    PS_FOR_ROW(k, level, j) {
        slots[found] = set->slots[level->indices[k]];
        values[found] = level->values[k];
        found += (slots[found] != 0) & (values[found] < SMALL_WEIGHT * threshold);
    }
    for (int m = 0; m < found; m++)
        sum += values[m];
    double factor = coupling / sum;
    for (int m = 0; m < found; m++)
        set->weights[slots[m]] += factor * values[m];
    if (found)
        return;
    int32_t lent = -1;
    PS_FOR_ROW(k, level, j)
        if (level->coarse[level->indices[k]] >= 0 && level->values[k] < threshold)
            threshold = level->values[k], lent = level->indices[k];
    if (lent >= 0)
        admit(set, lent, coupling);
}

/* Appends the largest weights of the set to the interpolation, and empties it. */
static int64_t keep_largest(ps_level *level, candidates *set, int most, int64_t end) {
    double largest = 0;
    for (int m = 1; m <= set->count; m++) {
        set->slots[set->members[m]] = 0;
        largest = set->weights[m] > largest ? set->weights[m] : largest;
    }
    for (; set->count > most; set->count--) {
        int smallest = 1;
        for (int m = 2; m <= set->count; m++)
            smallest = set->weights[m] < set->weights[smallest] ? m : smallest;
        set->weights[smallest] = set->weights[set->count];
        set->members[smallest] = set->members[set->count];
    }
    for (int m = 1; m <= set->count; m++)
        if (set->weights[m] >= SMALL_WEIGHT * largest) {
            level->interpolation.indices[end] = level->coarse[set->members[m]];
            level->interpolation.values[end++] = (float)(set->weights[m] / largest);
        }
    set->count = 0;
    return end;
}

static void find_weights(ps_run *run, ps_level *level, const double *thresholds, intptr_t coarse) {
    double most = (double)coarse + MOST_WEIGHTS * (double)(level->n - coarse);
    ps_weights *weights = &level->interpolation;
    *weights = (ps_weights){PS_NEW(run, int64_t, level->n + 1), PS_NEW(run, int32_t, most),
                            PS_NEW(run, float, most)};
    candidates set = {.slots = PS_ZEROS(run, uint8_t, level->n)};
    bool crowded = level->starts[level->n] > CROWDED_ROW * level->n;
    int64_t end = weights->starts[0] = 0;
    for (intptr_t i = 0; i < level->n; weights->starts[++i] = end) {
        ps_poll_rows(run->context, i);
        if (level->coarse[i] >= 0) {
            weights->indices[end] = level->coarse[i];
            weights->values[end++] = 1;
        }
        if (level->coarse[i] != PS_FINE)
            continue;
        PS_FOR_ROW(k, level, i)
            if (level->coarse[level->indices[k]] >= 0 && level->values[k] < thresholds[i])
                admit(&set, level->indices[k], -level->values[k]);
        PS_FOR_ROW(k, level, i) {
            int32_t j = level->indices[k];
            if (level->coarse[j] == PS_FINE && level->values[k] < (crowded ? 2 : 1) * thresholds[i])
                distribute(level, &set, j, thresholds[j], -level->values[k]);
        }
        end = keep_largest(level, &set, crowded ? MOST_CROWDED_WEIGHTS : MOST_WEIGHTS, end);
    }
    ps_free(run->context, set.slots);
}

static ps_weights transpose(ps_run *run, const ps_weights *weights, intptr_t rows,
                            intptr_t columns) {
    int64_t count = weights->starts[rows];
    ps_weights result = {PS_ZEROS(run, int64_t, columns + 2), PS_NEW(run, int32_t, count),
                         PS_NEW(run, float, count)};
    for (int64_t k = 0; k < count; k++)
        result.starts[(intptr_t)weights->indices[k] + 2]++;
    for (intptr_t j = 0; j < columns; j++)
        result.starts[j + 2] += result.starts[j + 1];
    for (intptr_t i = 0; i < rows; i++)
        PS_FOR_ROW(k, weights, i) {
            int64_t place = result.starts[weights->indices[k] + 1]++;
            result.indices[place] = (int32_t)i;
            result.values[place] = weights->values[k];
        }
    return result;
}

intptr_t ps_coarsen(ps_run *run, ps_level *level) {
    double *thresholds = level->correction; /* idle until the first cycle */
    level->coarse = PS_NEW(run, int32_t, level->n);
    find_thresholds(level, thresholds);
    intptr_t count = split(run, level, thresholds);
    find_weights(run, level, thresholds, count);
    level->restriction = transpose(run, &level->interpolation, level->n, count);
    return count;
}
