#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "checks.h"
#include "platform/platform.h"
#include "runtime/team.h"

static char description[200];
static int checks, failures;

void describe(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(description, sizeof description, format, arguments);
    va_end(arguments);
}

bool check(bool holds, const char *condition, const char *file, int line) {
    checks++;
    if (!holds) {
        failures++;
        printf("%s:%d: %s: not %s\n", file, line, description, condition);
    }
    return holds;
}

int main(void) {
    setvbuf(stdout, NULL, _IONBF, 0); /* so that a crash loses nothing */
    describe("the machine");
    CHECK(ps_available_cores() >= 1);
    CHECK(ps_available_memory(0) > 1e6 && isfinite(ps_available_memory(0)));
    ps_stack_range stack = ps_thread_stack();
    uintptr_t room = (uintptr_t)&stack - stack.lowest;
    CHECK(stack.size >= 1 << 20 && room < stack.size && room > stack.size / 2);

    ps_instruction_set widest = ps_make_team(PS_AVX512, 1).instruction_set;
    for (ps_instruction_set set = PS_BASELINE; set <= widest; set++) {
        check_kernels(set);
        check_methods(set);
    }
    check_threads();
    check_unwinding();
    check_reader();
    printf("%d checks, %d failed; instruction sets up to %s\n", checks, failures,
           ps_instruction_set_name(widest));
    return failures > 0;
}
