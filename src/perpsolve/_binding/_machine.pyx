"""What this machine lends to the core: its instruction set, and SciPy's BLAS and LAPACK."""

import os

from scipy.linalg import cython_blas, cython_lapack

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.string cimport strcmp, strcpy

from perpsolve._binding._c cimport (
    ps_instruction_set,
    ps_instruction_set_name,
    ps_make_team,
    ps_routine,
    ps_team,
    ps_team_size,
)

from perpsolve._binding._lapack import ARGUMENTS, name_in_core

INSTRUCTION_SETS = ("baseline", "avx2", "avx512")

cdef ps_instruction_set widest


def limit_instruction_set(name):
    """Use nothing wider than `name` from now on."""
    global widest
    if name not in INSTRUCTION_SETS:
        raise ValueError(f"PERPSOLVE_ISA must be one of {INSTRUCTION_SETS}, not {name!r}")
    widest = <ps_instruction_set><int>INSTRUCTION_SETS.index(name)


limit_instruction_set(os.environ.get("PERPSOLVE_ISA") or "avx512")


cdef ps_instruction_set widest_instruction_set() noexcept nogil:
    return widest


cdef ps_team make_team() noexcept nogil:
    return ps_make_team(widest, 0)


def instruction_set():
    return ps_instruction_set_name(make_team().instruction_set).decode()


def threads():
    cdef ps_team team = make_team()
    return ps_team_size(&team)


ctypedef struct Routine:
    char name[16]
    ps_routine address

cdef Routine routines[6]  # one for each of ARGUMENTS
cdef int routine_count


def lend_routines(capsules):
    """Lend the core those routines, by name, whose signature is known. No solve may be running."""
    global routine_count
    cdef const char *signature
    routine_count = 0
    for name in ARGUMENTS:
        signature = PyCapsule_GetName(capsules[name])
        if signature == NULL or not (known := name_in_core(name, signature.decode())):
            continue
        strcpy(routines[routine_count].name, known.encode())
        routines[routine_count].address = <ps_routine>PyCapsule_GetPointer(
            capsules[name], signature
        )
        routine_count += 1


lend_routines(cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)


cdef ps_routine find_routine(const char *name) noexcept nogil:
    cdef int i
    for i in range(routine_count):
        if strcmp(name, routines[i].name) == 0:
            return routines[i].address
    return NULL
