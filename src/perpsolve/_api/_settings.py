"""Checks the keywords that all entry points share, and a method's options."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._binding._arrays import as_matrix, finite_array, real_array
from .._binding._core import OWN_UNITS, Ranks
from .._binding._domain import DomainErrors, checked_domain_errors
from .._binding._methods import METHODS, OptionType, Parameter, ProblemClass, refuse_method
from .._binding._problem import Problem
from .._binding._table import in_range
from .._blocks import PartialScale
from .._types import Array, Function
from ._workspace import Workspace

_NO_LIMIT = -1
_LARGEST_COUNT = 2**62
_SIZED = (OptionType.ARRAY, OptionType.SCALING, OptionType.MAP)


class Settings(NamedTuple):
    method: str
    tol: float | Array | None  # an array has an entry for each row
    max_iter: int  # -1 for no limit, as is max_nfev
    max_nfev: int
    time_limit: float
    callback: Function | None
    verbose: bool
    options: dict[str, Any] | None  # floats, flat arrays, and functions of one array
    domain_errors: DomainErrors = None
    workspace: Workspace | None = None
    x_scale: Array | None = None  # in the shape given
    # Not keywords: `root` sets them. The absolute and the relative tolerance of `tol=None`, and
    # the relative error of F where it is known.
    own_units: tuple[float, float] = OWN_UNITS
    precision: float = 0.0
    ranks: Ranks | None = None  # with `comm`

    def check_rows(self, rows: int) -> None:
        if isinstance(self.tol, np.ndarray) and self.tol.size != rows:
            raise ValueError(f"tol has {self.tol.size} entries, but there are {rows} rows")

    def scale_for(self, problem: Problem) -> Array:
        """Flat, with 0 for the unknowns that the user does not call x, such as multipliers."""
        scale, shape = np.zeros(problem.x0.size), problem.shown_shape or problem.shape
        given, size = np.asarray(self.x_scale), math.prod(shape)
        try:
            scale[:size] = (given if given.size == size else np.broadcast_to(given, shape)).ravel()
        except ValueError:
            raise ValueError(f"x_scale has shape {given.shape}, but x has {shape}") from None
        return scale


KEYWORDS = Settings._fields[: Settings._fields.index("own_units")]


def checked_settings(
    n: int | None,
    method: str,
    tol: ArrayLike | None,
    max_iter: int | None,
    max_nfev: int | None,
    time_limit: float | None,
    callback: Function | None,
    verbose: bool,
    options: Mapping[str, Any] | None,
    domain_errors: Any = None,
    workspace: Workspace | None = None,
    x_scale: ArrayLike | None = None,
) -> Settings:
    """Without n, the options that must fit it are left out."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"unknown method {method!r}; the methods are {', '.join(METHODS)}")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    if workspace is not None and not isinstance(workspace, Workspace):
        raise TypeError(f"workspace must be a Workspace, not {type(workspace).__name__}")
    return Settings(
        method,
        None if tol is None else _checked_tol(tol),
        _NO_LIMIT if max_iter is None else checked_count(max_iter, "max_iter", 0),
        _NO_LIMIT if max_nfev is None else checked_count(max_nfev, "max_nfev", 1),
        math.inf if time_limit is None else _not_negative(time_limit, "time_limit"),
        callback,
        verbose,
        None if options is None else _checked_options(method, options, n),
        checked_domain_errors(domain_errors),
        workspace,
        None if x_scale is None else _checked_scale(x_scale),
    )


def check_before_sizing(problem_class: ProblemClass | None, x0: Any, *keywords: Any) -> Settings:
    """For the classes whose size is found by calling the user's functions, which misuse must not.

    A variational inequality has an unknown for each constraint too, so x0 does not give its n,
    and its settings must be checked again once that is known.
    """
    n = None if problem_class == ProblemClass.VI else finite_array(x0, "x0").size
    settings = checked_settings(n, *keywords)
    if problem_class is not None:
        refuse_method(settings.method, problem_class)
    return settings


def _real(value: Any, name: str) -> float:
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    return float(value)


def _not_negative(value: Any, name: str) -> float:
    number = _real(value, name)
    if not number >= 0:
        raise ValueError(f"{name} must be at least 0, not {value}")
    return number


def _checked_tol(tol: Any) -> float | Array:
    if type(tol) is float or not (isinstance(tol, list | tuple) or np.ndim(tol)):
        return _not_negative(tol, "tol")
    each = real_array(tol, "tol").flatten()
    if not (each >= 0).all():
        row = np.argmin(each >= 0)
        raise ValueError(f"tol must be at least 0, but tol[{row}] is {each[row]}")
    return each


def _checked_scale(x_scale: Any) -> Array:
    scale = finite_array(x_scale, "x_scale").copy()
    if not (scale > 0).all() and type(x_scale) is not PartialScale:
        raise ValueError(f"x_scale must be positive, but has the entry {scale.min()}")
    return scale


def checked_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_ | Integral) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def checked_count(value: Any, name: str, least: int) -> int:
    if not isinstance(value, Integral) and not _real(value, name).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return min(int(value), _LARGEST_COUNT)


def _checked_options(method: str, options: Mapping[str, Any], n: int | None) -> dict[str, Any]:
    if not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, not {type(options).__name__}")
    parameters = METHODS[method].parameters
    for name in options:
        if name not in parameters:
            raise ValueError(
                f"unknown option {name!r} for method {method!r}; "
                f"its options are: {', '.join(parameters) or 'none'}"
            )
    return {
        name: _checked_option(parameters[name], value, n or 0)
        for name, value in options.items()
        if value is not None and (n is not None or parameters[name].type not in _SIZED)
    }


def _checked_option(parameter: Parameter, value: Any, n: int) -> Any:
    name = f"option {parameter.name!r}"
    match parameter.type:
        case OptionType.FLAG:
            return float(checked_flag(value, name))
        case OptionType.CHOICE:
            choices = parameter.range.split()
            if not isinstance(value, str) or value not in choices:
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
            return float(choices.index(value))
        case OptionType.ARRAY:
            array = finite_array(value, name)
            if array.size != n and array.ndim > 0:
                raise ValueError(f"{name} must be a number or {n} numbers, not {array.size}")
            return array.flatten() if array.ndim else float(array)
        case OptionType.SCALING:
            return checked_inverse(value, n, name)
        case OptionType.SEQUENCE if callable(value):
            return lambda k: _not_negative(value(int(k[0])), f"a term of {name}")
        case OptionType.MAP if isinstance(value, np.ndarray | LinearOperator) or sparse.issparse(
            value
        ):
            return as_matrix(value, n, n, name).value.__matmul__
        case OptionType.MAP | OptionType.SOLVER:
            if not callable(value):
                raise TypeError(f"{name} must be callable, not {type(value).__name__}")
            return value
    return _in_range(parameter, _real(value, name), name)


def _in_range(parameter: Parameter, number: float, name: str) -> float:
    if parameter.type == OptionType.INTEGER and not number.is_integer():
        raise ValueError(f"{name} must be a whole number, not {number}")
    span = parameter.range or "(-inf, inf)"
    if not in_range(span, number):
        raise ValueError(f"{name} must lie in {span}, not {number}")
    return number


def checked_inverse(value: Any, n: int, name: str) -> float | Array:
    """The inverse of a number, a diagonal or a square matrix, as a float or a flat array."""
    array = finite_array(value.toarray() if sparse.issparse(value) else value, name)
    if array.shape not in ((), (n,), (n, n)):
        raise ValueError(
            f"{name} must be a number, or have shape {(n,)} or {(n, n)}, not {array.shape}"
        )
    try:
        with np.errstate(all="ignore"):
            inverse = real_array(np.linalg.inv(array) if array.ndim == 2 else 1 / array, name)
    except np.linalg.LinAlgError:
        inverse = np.array(np.inf)
    if not np.isfinite(inverse).all():
        raise ValueError(f"{name} must not be singular")
    return inverse.ravel() if array.ndim else float(inverse)
