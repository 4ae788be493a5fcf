/* The parts of the test program that .ci/platforms builds and runs for each platform. */
#ifndef CHECKS_H
#define CHECKS_H

#include "perpsolve.h"

/* A failure is printed with the latest description, and the program goes on. */
#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
bool check(bool holds, const char *condition, const char *file, int line);
void describe(const char *format, ...);

void check_methods(ps_instruction_set set);
void check_kernels(ps_instruction_set set);
void check_threads(void);
void check_unwinding(void);
void check_reader(void);

#endif
