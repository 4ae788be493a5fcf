/* Between the caller's rows, one for each problem, and the packs' vectors, one lane for each. */
#include "core/verifier.h"
#include "lockstep/pack.h"

PS_INLINE intptr_t vectors_in_pack(intptr_t n) {
    return PS_LOCKSTEP_NUMBERS + (PS_LOCKSTEP_VECTORS + n) * n;
}

/* Bounds that all share are read from the first pack, which stays in the cache. */
PS_INLINE pack pack_at(const ps_lockstep *all, intptr_t piece, intptr_t first) {
    intptr_t n = all->n, length = vectors_in_pack(n);
    vec *base = (vec *)((char *)all->work + -(uintptr_t)all->work % sizeof(vec));
    vec *common = base + PS_LOCKSTEP_PIECES * length + PS_LOCKSTEP_NUMBERS;
    vec *v = common + first / PS_LANES * length, *rest = v + (5 + n) * n;
    return (pack){
        .all = all,
        .n = n,
        .first = first,
        .s = (pack_state *)(v - PS_LOCKSTEP_NUMBERS),
        .point = v,
        .x = v + n,
        .f = v + 2 * n,
        .jacobian = v + 3 * n,
        .target = v + (3 + n) * n,
        .weights = v + (4 + n) * n,
        .lower = all->lower.by_problem ? rest : common + (5 + n) * n,
        .upper = all->upper.by_problem ? rest + n : common + (6 + n) * n,
        .best_x = rest + 2 * n,
        .best_f = rest + 3 * n,
        .first_f = rest + 4 * n,
        .open = rest + 5 * n,
        .value = base + piece * length,
        .scratch = base + piece * length + n,
    };
}

PS_INLINE intptr_t end_of_piece(const ps_lockstep_job *job, intptr_t piece) {
    intptr_t end = (piece + 1) * job->length;
    return end < job->all->count ? end : job->all->count;
}

/* Copies entries begin .. end - 1 of every lane's point to the caller's rows. */
PS_INLINE void show_points(const pack *p, intptr_t begin, intptr_t end) {
    intptr_t n = p->n, lanes = p->all->count - p->first;
    double *restrict rows = p->all->points + p->first * n;
    for (intptr_t j = begin; j < end && lanes >= PS_LANES; j++)
        for (int lane = 0; lane < PS_LANES; lane++)
            rows[lane * n + j] = p->point[j][lane];
    for (intptr_t j = begin; j < end && lanes < PS_LANES; j++)
        for (int lane = 0; lane < lanes; lane++)
            rows[lane * n + j] = p->point[j][lane];
}

void PS_VARIANT(ps_start_packs)(const void *arguments, intptr_t piece) {
    const ps_lockstep_job *job = arguments;
    const ps_lockstep *all = job->all;
    PS_FOR_LANES(first, lanes, piece * job->length, end_of_piece(job, piece)) {
        pack p = pack_at(all, piece, first);
        /* Stale memory could hold subnormal numbers, which would slow the other lanes. */
        memset(p.s, 0, (size_t)((char *)(p.weights + p.n) - (char *)p.s));
        p.s->residual = p.s->best_residual = vsplat(NAN);
        for (intptr_t j = 0; j < p.n; j++) {
            if (all->lower.by_problem || first == 0)
                p.lower[j] = entries_of(&p, all->lower, j);
            if (all->upper.by_problem || first == 0)
                p.upper[j] = entries_of(&p, all->upper, j);
            p.point[j] = p.x[j] = start_of(&p, j);
            p.f[j] = p.value[j] = vsplat(NAN);
            p.first_f[j] = p.open[j] = vsplat(0);
        }
        set_stage(&p, vfirst(lanes), PS_WANTS_VALUE);
        show_points(&p, 0, p.n);
    }
}

/* The packs do not fit the nearer caches, and are read in no order that the CPU could foresee. */
PS_INLINE void fetch_next(const pack *p, ps_stage stage) {
    intptr_t n = p->n, next = vectors_in_pack(n), step = PS_WIDEST_PACK / PS_LANES;
    bool one_column = stage == PS_WANTS_DIFFERENCE;
    const vec *end = one_column ? p->jacobian : p->weights + n;
    for (const vec *v = (const vec *)p->s; v < end; v += step)
        __builtin_prefetch(v + next, 1);
    for (intptr_t i = 0, j = (intptr_t)p->s->column[0]; one_column && j < n && i < n; i++)
        __builtin_prefetch(p->jacobian + next + i * n + j, 1);
}

static intptr_t first_row_from(const ps_lockstep_job *job, intptr_t problem) {
    intptr_t low = 0, high = job->count;
    while (low < high) {
        intptr_t middle = low + (high - low) / 2;
        if (job->problems[middle] < problem)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Moves the pack's rows, from *row on, into the lanes of `to`, and returns those that it wanted. */
PS_INLINE vec_mask read_rows(const ps_lockstep_job *job, const pack *p, intptr_t *row, vec *to,
                             intptr_t length) {
    const double *sources[PS_LANES];
    unsigned wanted = 0;
    for (int lane = 0; lane < PS_LANES; lane++) {
        bool present = *row < job->count && job->problems[*row] == p->first + lane;
        sources[lane] = job->rows + (present ? *row : 0) * length;
        wanted |= (unsigned)(present && p->all->stages[p->first + lane] == (int8_t)job->stage)
                  << lane;
        *row += present;
    }
    vec_mask mask = vmask_of(wanted);
    for (intptr_t i = 0; i < length; i++) {
        vec entries = {0};
        for (int lane = 0; lane < PS_LANES; lane++)
            entries[lane] = sources[lane][i];
        vset(to + i, mask, entries);
    }
    return mask;
}

static void answer_difference(const pack *p, vec_mask mask) {
    vec before = p->s->column;
    vec_mask whole = ps_take_difference(p, mask);
    ps_take_jacobian(p, whole);
    intptr_t j = (intptr_t)before[0];
    if (vany(whole | (before != (double)j) | (p->s->column != (double)(j + 1))))
        show_points(p, 0, p->n);
    else
        show_points(p, j, j + 2);
}

void PS_VARIANT(ps_answer_packs)(const void *arguments, intptr_t piece) {
    const ps_lockstep_job *job = arguments;
    const int64_t *problems = job->problems;
    intptr_t n = job->all->n, end = first_row_from(job, end_of_piece(job, piece));
    for (intptr_t row = first_row_from(job, piece * job->length); row < end;) {
        intptr_t first = (intptr_t)problems[row] & -PS_LANES;
        pack p = pack_at(job->all, piece, first);
        if (row + PS_LANES < end && problems[row + PS_LANES] < first + 3 * PS_LANES)
            fetch_next(&p, job->stage);
        if (job->stage == PS_WANTS_DIFFERENCE) {
            answer_difference(&p, read_rows(job, &p, &row, p.value, n));
            continue;
        }
        if (job->stage == PS_WANTS_VALUE) {
            ps_take_values(&p, read_rows(job, &p, &row, p.value, n));
        } else {
            vec_mask mask = read_rows(job, &p, &row, p.jacobian, n * n);
            vec_mask finite = vall_finite(n * n, p.jacobian);
            ps_ask_for_differences(&p, mask & ~finite);
            ps_take_jacobian(&p, mask & finite);
        }
        show_points(&p, 0, n);
    }
}

void PS_VARIANT(ps_report_packs)(const void *arguments, intptr_t piece) {
    const ps_lockstep_job *job = arguments;
    const ps_lockstep *all = job->all;
    const ps_lockstep_results *results = job->results;
    PS_FOR_LANES(first, lanes, piece * job->length, end_of_piece(job, piece)) {
        const pack p = pack_at(all, piece, first);
        vec size = {0}, distance = {0};
        for (intptr_t j = 0; j < p.n; j++) {
            vec start = start_of(&p, j);
            size = vmax(vabs(start), size);
            distance = vmax(vabs(p.x[j] - start), distance);
        }
        for (intptr_t lane = 0, k = first; lane < lanes; lane++, k++) {
            bool earlier =
                all->stages[k] != PS_FINISHED && p.s->best_residual[lane] < p.s->residual[lane];
            for (intptr_t j = 0; j < p.n; j++) {
                results->x[k * p.n + j] = (earlier ? p.best_x : p.x)[j][lane];
                results->f[k * p.n + j] = (earlier ? p.best_f : p.f)[j][lane];
            }
            results->residual[k] = earlier ? p.s->best_residual[lane] : p.s->residual[lane];
            results->nit[k] = (int64_t)p.s->nit[lane];
            bool excused = all->relative_tol > 0 && results->residual[k] > all->row_tol[0];
            results->remarks[k] = (excused ? PS_AT_ROUNDING : 0) |
                                  (ps_is_far(distance[lane], size[lane]) ? PS_FAR_FROM_START : 0);
        }
    }
}
