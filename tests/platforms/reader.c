/* The .nl reader, where it leans on the C library or on the width of an integer. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "checks.h"
#include "nl.h"
#include "rounding.h"

/* One row: the expression of one variable is 0. */
static ps_nl_model *read_row(const char *expression, ps_nl_error *error) {
    char text[400];
    snprintf(text, sizeof text,
             "g3 1 1 0\r\n1 1 0 0 1\r\n1 0\n0 0\n1 0 0\n0 0 0 1\n0 0 0 0 0\n1 0\n0 0\n0 0 0 0 0\n"
             "C0\n%s\nr\n4 0\nb\n3\nk0\nJ0 1\n0 0\n",
             expression);
    return ps_nl_read(text, strlen(text), error);
}

static double value_at(const char *expression, double x) {
    describe("the expression %s", expression);
    ps_nl_error error;
    ps_nl_model *model = read_row(expression, &error);
    if (!CHECK(model != NULL))
        return NAN;
    const int32_t first = 0;
    double one = 1, f;
    CHECK(ps_nl_function(1, &x, &f, &(ps_nl_system){model, 1, 1, &first, &first, &one, &one}) == 0);
    ps_nl_free(model);
    return f;
}

void check_reader(void) {
    CHECK(value_at("o2\nv0\nn2.2250738585072014e-308", 1) == 0x1p-1022);
    CHECK(value_at("o2\nv0\nn9007199254740993.0000001", 1) == 0x1p53 + 2);
    CHECK(value_at("o2\nv0\nn8589934592", 1) == 0x1p33);
    CHECK(value_at("o0\nv0\nn1e-4294967296", 1) == 1);
    CHECK(fabs(value_at("o43\no44\nv0", 0.75) - 0.75) < 1e-15);

    describe("rounding in decimal");
    CHECK(ps_nl_round(2.675, 2) == 2.67 && ps_nl_truncate(0.29, 2) == 0.29);

    describe("an index beyond 32 bits");
    ps_nl_error error;
    CHECK(!read_row("v4294967296", &error) && error.status == PS_NL_CORRUPT);
    CHECK(strstr(error.message, "line 12") && strstr(error.message, "4294967296"));
}
