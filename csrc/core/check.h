/* Checks of what a caller passes, and the class of a problem. */
#ifndef PS_CHECK_H
#define PS_CHECK_H

#include "core/run.h"

/* Whether a sparse matrix has rising starts, and indices that are in range and rising. */
bool ps_is_canonical(const ps_matrix *matrix);

ps_class ps_classify(const ps_problem *problem);

/* What is wrong with the call, or NULL. Sets *index where the fault has one. */
const char *ps_find_fault(const ps_problem *problem, const double *x0, const ps_settings *settings,
                          intptr_t *index);

#endif
