/* Every method of the table, on every class of problem that it declares. */
#include <string.h>

#include "checks.h"
#include "core/check.h"
#include "entry/table.h"
#include "grid.h"

/* Sides with more than 64 points, so that the widest vectors are used, and a part of one too. */
enum { SIDE = 9, SIDE_WITH_LEVELS = 61 };

static const double TOLERANCE = 1e-8, ROUNDING = 1e-14;

static void check_solve(const ps_method *method, ps_class problem_class, int side,
                        ps_instruction_set set) {
    describe("%s on class %d, side %d, %s", method->name, __builtin_ctz(problem_class), side,
             ps_instruction_set_name(set));
    grid g;
    open_grid(&g, problem_class, side, 0);
    CHECK(ps_classify(&g.problem) == problem_class);
    CHECK(violation(&g, g.x0) > 0.05);

    ps_settings settings = ps_default_settings();
    settings.method = method->name;
    settings.tol = TOLERANCE;
    settings.widest_instruction_set = set;
    ps_result result;
    if (CHECK(ps_solve(&g.problem, g.x0, &settings, &result) == PS_SOLVED)) {
        CHECK(violation(&g, result.x) <= TOLERANCE + ROUNDING);
        CHECK(result.nit > 0);
        CHECK(!strcmp(method->name, "auto") || !strcmp(method->name, result.method));
    }
    ps_free_result(&result);
    close_grid(&g);
}

void check_methods(ps_instruction_set set) {
    const ps_method *method;
    for (int i = 0; (method = ps_method_at(i)); i++) {
        unsigned reached = 0;
        for (unsigned bit = 1; bit <= PS_CLASS_RECTANGULAR; bit *= 2)
            if (method->classes & bit) {
                check_solve(method, (ps_class)bit, SIDE, set);
                reached |= bit;
            }
        describe("%s", method->name);
        CHECK(reached && reached == method->classes);
    }
    check_solve(ps_find_method("multilevel"), PS_CLASS_LCP, SIDE_WITH_LEVELS, set);
    check_solve(ps_find_method("active-set"), PS_CLASS_LCP, SIDE_WITH_LEVELS, set);
}
