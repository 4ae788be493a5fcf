/* A search of all active sets, for small LCPs that no path reaches.
 *
 * A node puts some variables at a bound and frees others. That is a linear feasibility problem: if
 * it has no point the node is dropped, and else the pair furthest from complementarity is decided
 * next. Unlike a list of bases, this also finds solutions whose free block is singular.
 */
#include <string.h>

#include "methods/lcp/farkas.h"
#include "methods/lcp/lcp.h"

enum { AT_LOWER, BETWEEN, AT_UPPER, STATES };
static const double VIOLATED = 1e-9; /* relative to the largest of q */

typedef struct {
    intptr_t variable;
    int first_state, tried;
} decision;

/* The bounds on x_i, and those on y_i that give F_i its sign. False if there is no such state. */
static bool impose(ps_feasibility *node, const ps_lcp *lcp, intptr_t i, int state) {
    node->lower[i] = state == AT_UPPER ? lcp->upper[i] : lcp->lower[i];
    node->upper[i] = state == AT_LOWER ? lcp->lower[i] : lcp->upper[i];
    node->lower[lcp->n + i] = state == AT_LOWER ? 0 : -1;
    node->upper[lcp->n + i] = state == AT_UPPER ? 0 : 1;
    return state == BETWEEN || isfinite(node->lower[i]);
}

static bool is_feasible(const ps_feasibility *node, const ps_lcp *lcp) {
    double violation = 0;
    for (intptr_t i = 0; i < lcp->n; i++)
        violation -= node->z[lcp->n + i] * node->f[lcp->n + i];
    return violation <= VIOLATED * ps_max_norm(lcp->n, lcp->q);
}

static decision furthest_pair(const ps_feasibility *node, const ps_lcp *lcp) {
    decision next = {-1};
    double furthest = 0;
    for (intptr_t i = 0; i < lcp->n; i++) {
        double x = node->z[i], f = node->f[lcp->n + i];
        double miss = ps_clip(f, x - lcp->upper[i], x - lcp->lower[i]);
        if (fabs(miss) > furthest) {
            furthest = fabs(miss);
            next = (decision){i, miss == f ? BETWEEN : miss > 0 ? AT_LOWER : AT_UPPER};
        }
    }
    return next;
}

static bool is_decided(const decision *decisions, intptr_t depth, intptr_t i) {
    while (depth > 0 && decisions[depth - 1].variable != i)
        depth--;
    return depth > 0;
}

/* Moves to the next state of the deepest decision that has one left. False if none has. */
static bool next_node(ps_run *run, ps_feasibility *node, const ps_lcp *lcp, decision *decisions,
                      intptr_t *depth) {
    while (*depth > 0) {
        decision *last = &decisions[*depth - 1];
        if (last->tried == STATES) {
            ps_reset_feasibility(run, node, lcp, last->variable);
            --*depth;
        } else if (impose(node, lcp, last->variable,
                          (last->first_state + last->tried++) % STATES)) {
            return true;
        }
    }
    return false;
}

static ps_reason iterate(ps_run *run) {
    ps_lcp lcp;
    if (!ps_scale_lcp(run, &lcp))
        return PS_UNDEFINED_PRODUCT;
    ps_feasibility node = ps_new_feasibility(run, &lcp);
    decision *decisions = ps_allocate(run->context, (double)run->n, sizeof *decisions);
    intptr_t depth = 0;
    bool complete = true;
    do {
        if (!ps_running(run))
            return ps_outcome(run);
        bool decided = ps_solve_feasibility(run, &node, &PS_LEMKE_BRIEFLY, (ps_patience){0});
        bool feasible = is_feasible(&node, &lcp);
        if (!feasible || !ps_evaluate_scaled(run, &lcp, node.z)) {
            complete &= decided && !feasible;
            ps_stay(run);
            continue;
        }
        ps_advance(run, 1);
        decision next = furthest_pair(&node, &lcp);
        if (next.variable >= 0 && !is_decided(decisions, depth, next.variable))
            decisions[depth++] = next;
        else
            complete = false;
    } while (next_node(run, &node, &lcp, decisions, &depth));
    if (ps_is_accurate(run, &run->current))
        return PS_ACCURATE;
    return complete ? PS_NO_ACTIVE_SET : PS_LOST_IN_ROUNDING;
}

const ps_method PS_ENUMERATION = {"enumeration", PS_ANY_LCP, iterate};
