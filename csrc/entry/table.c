#include "entry/table.h"

#include <string.h>

#include "driver/plans.h"
#include "methods/deflation/deflation.h"
#include "methods/methods.h"

static const ps_method *const METHODS[] = {
    &PS_AUTO,     &PS_BROYDEN,    &PS_PAND_SR,        &PS_PAND_BR,
    &PS_PSANE,    &PS_MODULUS,    &PS_INEXACT_LM,     &PS_BROYDEN_KKT,
    &PS_ANDERSON, &PS_NEWTON,     &PS_NEWTON_KRYLOV,  &PS_JOSEPHY_NEWTON,
    &PS_LEMKE,    &PS_ACTIVE_SET, &PS_INTERIOR_POINT, &PS_MULTILEVEL,
};

const ps_method *ps_method_at(int index) {
    return (size_t)index < sizeof METHODS / sizeof *METHODS ? METHODS[index] : NULL;
}

const ps_method *ps_find_method(const char *name) {
    const ps_method *method;
    for (int i = 0; name && (method = ps_method_at(i)); i++)
        if (strcmp(method->name, name) == 0)
            return method;
    return name && strcmp(PS_DEFLATION.name, name) == 0 ? &PS_DEFLATION : NULL; /* not listed */
}
