"""Recognises compiled functions: SciPy's LowLevelCallable, ctypes pointers and Numba cfuncs."""

import ctypes
import re
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np
from scipy import LowLevelCallable

from .._types import Array

SIGNATURE = "int f(intptr_t n, const double *x, double *f, void *data)"

_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_ssize_t, *[ctypes.c_void_p] * 3)
_FUNCTION_POINTER: Any = _PROTOTYPE.__base__
_POINTER = r"(?:double|void)\*"
_SHAPE = re.compile(rf"(\w+)\((\w+),{_POINTER},{_POINTER},\w+\*\)")

# Bytes, by the names of C and of ctypes without their spaces. Integers are compared by size, since
# ctypes has one name for two types of one size: on Windows, its int is called long.
_SIGNED = {
    "int": ctypes.sizeof(ctypes.c_int),
    "int32_t": 4,
    "int64_t": 8,
    **dict.fromkeys(("long", "longint"), ctypes.sizeof(ctypes.c_long)),
    **dict.fromkeys(("longlong", "longlongint"), ctypes.sizeof(ctypes.c_longlong)),
    **dict.fromkeys(
        ("ssize_t", "Py_ssize_t", "intptr_t", "npy_intp", "ptrdiff_t"),
        ctypes.sizeof(ctypes.c_ssize_t),
    ),
}


def _capsule_reader(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.PYFUNCTYPE(result, ctypes.py_object, *arguments)((name, ctypes.pythonapi))


_capsule_pointer = _capsule_reader("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.c_char_p)
_capsule_context = _capsule_reader("PyCapsule_GetContext", ctypes.c_void_p)


class Compiled:
    __slots__ = ("address", "data", "owner")

    def __init__(self, address: int, data: int, owner: object) -> None:
        self.address, self.data = address, data
        self.owner = owner  # keeps the code and its data alive

    def with_data(self, data: int) -> "Compiled":
        return Compiled(self.address, data, self.owner)


class StopRequested(Exception):
    """A compiled function that Python called has asked to stop; the solve returns `STOPPED`."""


def call_compiled(function: Compiled, x: Array, size: int) -> Array:
    """The `size` values of the function, which are NaN outside its domain."""
    x, out = np.ascontiguousarray(x), np.empty(size)
    answer = _PROTOTYPE(function.address)(x.size, x.ctypes.data, out.ctypes.data, function.data)
    if answer < 0:
        raise StopRequested
    return np.full(size, np.nan) if answer else out


def as_function(function: Any, name: str) -> Any:
    """A `Compiled` for compiled code, and a Python callable as it is."""
    if type(function) is FunctionType or type(function) is Compiled:
        return function
    if type(function).__name__ == "CFunc":  # Numba's, which need not be installed
        pointer_class: Any = type(function.ctypes)
        _check_class(pointer_class, name)
        return Compiled(function.address, 0, function)
    native = getattr(function, "_low_level", function)
    if isinstance(native, LowLevelCallable):
        _check_signature(native.signature, name)
        capsule = tuple.__getitem__(native, 0)
        address = _capsule_pointer(capsule, native.signature.encode())
        return Compiled(address, _capsule_context(capsule) or 0, function)
    if isinstance(native, _FUNCTION_POINTER):
        if native.argtypes is not None:
            _check_prototype(native.restype, tuple(native.argtypes), name)
        if not native:
            raise ValueError(f"{name} is a null function pointer")
        return Compiled(ctypes.c_size_t.from_buffer(native).value, 0, function)
    if not callable(function):
        raise TypeError(f"{name} must be callable, not {type(function).__name__}")
    return function


@cache
def _check_signature(signature: str, name: str) -> None:
    shape = _SHAPE.fullmatch(re.sub(r"\bconst\b|\s", "", signature))
    if not (shape and _SIGNED.get(shape[1]) == _SIGNED["int"] and _holds_a_size(shape[2])):
        raise TypeError(f"a compiled {name} must have the signature {SIGNATURE}, not {signature}")


def _holds_a_size(integer: str) -> bool:
    signed = re.sub(r"^u(nsigned)?", "", integer)
    return integer == "size_t" or _SIGNED.get(signed) == _SIGNED["intptr_t"]


@cache
def _check_prototype(result: Any, arguments: tuple[Any, ...], name: str) -> None:
    _check_signature(f"{_c_name(result)} ({', '.join(map(_c_name, arguments))})", name)


@cache
def _check_class(pointer_class: Any, name: str) -> None:
    _check_prototype(pointer_class._restype_, pointer_class._argtypes_, name)


def _c_name(ctype: Any) -> str:
    if getattr(ctype, "_type_", None) in ("i", "l", "q"):
        return f"int{8 * ctypes.sizeof(ctype)}_t"
    name = getattr(ctype, "__name__", "void")
    if name.startswith("LP_"):
        return name.removeprefix("LP_").removeprefix("c_") + " *"
    return name.removeprefix("c_").replace("_p", " *")
