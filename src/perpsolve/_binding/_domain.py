"""Exceptions that mean "outside my domain", and the notes that they get when they are raised."""

from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

# None stands for the errors of arithmetic alone, and () for none at all.
DomainErrors: TypeAlias = tuple[type[Exception], ...] | None

# How `math` words a ValueError, before Python 3.14 and since.
_MATH_WORDS = (
    "math domain error",
    "expected a positive input",
    "expected a nonnegative input",
    "expected a finite input",
    "expected a number ",
    "expected argument value ",
    "expected a noninteger or positive integer",
)
# How SciPy's interpolators say that a point lies outside their table.
_TABLE_WORDS = ("the interpolation range", "requested xi is out of bounds")
_TRIAL_NOTE = (
    "perpsolve: this was raised at a trial point. If it means that x is outside the function's "
    "domain, name its type in domain_errors to have the step shortened, or give bounds."
)


def checked_domain_errors(given: Any) -> DomainErrors:
    if given is None:
        return None
    types = tuple(given) if isinstance(given, tuple | list | set | frozenset) else (given,)
    for kind in types:
        if not (isinstance(kind, type) and issubclass(kind, Exception)):
            raise TypeError(f"domain_errors must hold subclasses of Exception, not {kind!r}")
    return types


def is_domain_error(error: BaseException, own: DomainErrors) -> bool:
    if own == ():
        return False
    if isinstance(error, (ArithmeticError, *(own or ()))):
        return True
    words = error.args[0] if type(error) is ValueError and error.args else None
    return isinstance(words, str) and (
        words.startswith(_MATH_WORDS) or any(part in words for part in _TABLE_WORDS)
    )


def real_where_defined(value: Any, own: DomainErrors = None) -> Any:
    """A real F that turns complex has left its domain, as a negative number's root does."""
    with suppress(TypeError, ValueError):  # what is no array at all is refused elsewhere
        if own != () and np.iscomplexobj(value):
            return np.where(np.imag(value) == 0, np.real(value), np.nan)
    return value


def note_trial(error: BaseException) -> None:
    if _TRIAL_NOTE not in getattr(error, "__notes__", ()):  # a nested solve may have added it
        error.add_note(_TRIAL_NOTE)


def note_start(error: BaseException) -> None:
    error.add_note(
        "perpsolve: this was raised at the start, where there is no step to shorten. "
        "Start inside the function's domain."
    )


def note_failure(error: BaseException, result: Any) -> BaseException:
    error.add_note(
        "perpsolve: this was raised at a trial point, and the step was shortened; but the solve "
        f"then failed. {result['message']} The exception's `result` holds the best point."
    )
    vars(error).setdefault("result", result)
    return error
