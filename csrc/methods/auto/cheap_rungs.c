/* The first rungs of `auto`: the methods that form no Jacobian, where one would be costly.
 *
 * A large system of equations begins with Broyden's steps, which cope with bad scales and strong
 * curvature. Anderson's method needs fewer evaluations for a contraction, which the first trial
 * reveals, and for complementarity. It is left early if it does not gain, and Broyden's steps go on
 * from its best point. Only then is anything spent on finding a pattern. */
#include "methods/auto/ladder.h"
#include "methods/derivative_free/pand.h"
#include "methods/derivative_free/secant_steps.h"

enum {
    SMALLEST_WITHOUT_JACOBIAN = 30, /* from here on, n differences cost more than a whole solve */
    SMALLEST_COSTLY = 300           /* and from here on, more than several solves */
};

static const ps_rung ANDERSON = {.method = &PS_ANDERSON, .patience = {1000, 15, 0.3}};
static const ps_rung BRIEF_ANDERSON = {.method = &PS_ANDERSON, .patience = {1000, 4, 0.5}};
static const ps_rung OPENING = {.method = &PS_PAND_BR_YIELDING, .patience = {300, 60, 0.5}};
static const ps_rung BROYDEN = {.method = &PS_PAND_BR_LIMITED, .patience = {300, 30, 0.3}};
/* It costs less than the one dense Jacobian that would come next. */
static const ps_rung PATIENT_ANDERSON = {.method = &PS_ANDERSON, .patience = {500, 200, 0.5}};
static const ps_rung SPECTRAL = {.method = &PS_PAND_SR, .patience = {1000, 40, 0.5}};
static const ps_rung KRYLOV = {.method = &PS_NEWTON_KRYLOV_BRIEFLY, .patience = {100, 4, 0.5}};

static bool try_secants(ps_ladder *ladder) {
    ps_run *run = ladder->run;
    bool complementarity = ps_is_complementarity(run);
    if (!complementarity) {
        bool solved = ps_climb(ladder, OPENING);
        if (solved || run->reason != PS_CONTRACTS)
            return solved;
    }
    if (ps_climb(ladder, complementarity ? BRIEF_ANDERSON : ANDERSON))
        return true;
    ps_return_to_best(run);
    return ps_climb(ladder, BROYDEN);
}

bool ps_try_cheap_rungs(ps_ladder *ladder) {
    ps_run *run = ladder->run;
    bool only_values = !ps_has_jacobian(run) && run->problem->pattern.format == PS_ABSENT;
    bool has_solver = ps_given(run, &PS_LINEAR_SOLVER);
    bool preconditioned = ps_given(run, &PS_PRECONDITIONER) && !has_solver;
    bool large = run->total_n > PS_LARGEST_FULL_MEMORY;
    if (only_values && run->total_n >= SMALLEST_WITHOUT_JACOBIAN && !preconditioned &&
        !has_solver && (large ? try_secants(ladder) : ps_climb(ladder, ANDERSON)))
        return true;
    bool resumed = ps_resume(ladder);
    bool costly = !preconditioned && run->total_n >= SMALLEST_COSTLY && only_values &&
                  (run->ranks || ps_lacks_structure(&ps_newton_of(ladder)->jacobian));
    if (costly && large && resumed) /* spectral steps would stall where Broyden's did */
        ps_return_to_start(ladder);
    if (costly && ps_climb(ladder, SPECTRAL))
        return true;
    ps_resume(ladder);
    if ((costly || preconditioned) && ps_climb(ladder, KRYLOV))
        return true;
    if (!costly || !large)
        return false;
    ps_return_to_start(ladder);
    return ps_climb(ladder, PATIENT_ANDERSON);
}
