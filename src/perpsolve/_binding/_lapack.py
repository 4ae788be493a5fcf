"""Reads the signatures of SciPy's BLAS and LAPACK routines, whose integers have 32 or 64 bits."""

import ctypes
import re

# What csrc/linalg/lapack.c calls, with a letter for each pointer: to char, integer or double.
ARGUMENTS = {
    "dgetrf": "iidiii",
    "dlaswp": "idiiiii",
    "dpotrf": "cidii",
    "dtrsm": "cccciiddidi",
    "dgemm": "cciiiddididdi",
    "dsyrk": "cciiddiddi",
}

_INTEGER_BYTES = {"int": 4, "int32_t": 4, "int64_t": 8, "long": ctypes.sizeof(ctypes.c_long)}
_SCIPYS_DOUBLE = re.compile(r"__pyx_t_\w+cython_(blas|lapack)_d\b")


def name_in_core(name: str, signature: str) -> str | None:
    """As `ps_host.find_routine` is asked for it; None for a signature that is not known."""
    signature = _SCIPYS_DOUBLE.sub("double", signature)
    for integer, size in _INTEGER_BYTES.items():
        pointers = {"c": "char *", "i": f"{integer} *", "d": "double *"}
        if signature == f"void ({', '.join(pointers[letter] for letter in ARGUMENTS[name])})":
            return name if size == 4 else f"{name}_64"
    return None
