"""A checked batch of problems, which can be cut into chunks and sent to another process."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._binding._arrays import (
    as_matrix,
    bound_array,
    empty_bounds,
    finite_array,
    leaves_no_value,
    real_array,
)
from .._binding._compiled import Compiled, as_function
from .._binding._problem import COMPLEMENTARITY
from .._types import Array


@dataclass(frozen=True)
class Job:
    kind: int
    shape: tuple[int, ...]  # of one problem's x
    # A problem to a row: x0, lower and upper; q and a dense M; a compiled function's data.
    stacks: dict[str, Array]
    keywords: dict[str, Any]  # shared by all
    fun: Any = None
    # An entry to a problem: the args of a Python function, or the matrices that are not dense.
    columns: list[Any] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.stacks["x0"])

    def __getitem__(self, rows: slice) -> "Job":
        stacks = {name: stack[rows] for name, stack in self.stacks.items()}
        return replace(self, stacks=stacks, columns=[column[rows] for column in self.columns])

    def __reduce__(self) -> tuple[Any, ...]:
        stacks = {name: _compact(stack) for name, stack in self.stacks.items()}
        columns = [_compact(column) for column in self.columns]
        return Job, (self.kind, self.shape, stacks, self.keywords, self.fun, columns)

    @property
    def free_of_python(self) -> bool:
        return self.fun is None or type(as_function(self.fun, "fun")) is Compiled


@dataclass(frozen=True)
class _SharedRow:
    """Pickles once a row that all problems share, which NumPy would write out for each."""

    stack: Array

    def __reduce__(self) -> tuple[Any, ...]:
        return np.broadcast_to, (self.stack[:1], self.stack.shape)


def _compact(stack: Any) -> Any:
    shared = type(stack) is np.ndarray and len(stack) > 1 and stack.strides[0] == 0
    return _SharedRow(stack) if shared else stack


def nonlinear_job(
    kind: int, fun: Any, x0: Any, lower: Any, upper: Any, args: Any, keywords: dict[str, Any]
) -> Job:
    compiled = type(as_function(fun, "fun")) is Compiled
    x0 = finite_array(x0, "x0")
    if x0.ndim == 0:
        raise ValueError("x0 must have a leading axis, with a start for each problem")
    count, args = len(x0), args if isinstance(args, tuple) else (args,)
    stacks = {"x0": _rows(x0), **_bounds(lower, upper, x0.shape)}
    columns = [_column(arg, count, f"args[{i}]") for i, arg in enumerate(args)]
    if compiled and len(columns) > 1:
        raise TypeError("a compiled fun takes one array in args, whose rows it gets as its data")
    if compiled and columns:
        stacks["data"] = _rows(real_array(columns.pop(), "args[0]"))
    return Job(kind, x0.shape[1:], stacks, keywords, fun, columns)


def linear_job(M: Any, q: Any, lower: Any, upper: Any, x0: Any, keywords: dict[str, Any]) -> Job:
    q = finite_array(q, "q")
    if q.ndim not in (1, 2):
        raise ValueError(f"q must have shape (problems, n) or (n,), not {q.shape}")
    n = q.shape[-1]
    listed = isinstance(M, list | tuple) and any(map(_is_special, M))
    if not listed and not _is_special(M):
        M = finite_array(M, "M")
    stacked = listed or M.ndim == 3
    if q.ndim == 1 and not stacked:
        raise ValueError("M or q must have a leading axis, with an entry for each problem")
    count = len(q) if q.ndim == 2 else len(M)
    if stacked and len(M) != count:
        raise ValueError(f"M has {len(M)} matrices, but q has {count} rows")
    start = finite_array(0 if x0 is None else x0, "x0")
    stacks = {"q": _spread(q, (count, n), "q"), "x0": _spread(start, (count, n), "x0")}
    stacks |= _bounds(lower, upper, (count, n))
    if isinstance(M, np.ndarray):
        if M.ndim > 3 or M.shape[-2:] != (n, n):
            raise ValueError(f"M has shape {M.shape}, but must end in {(n, n)} to fit q")
        stacks["M"] = np.broadcast_to(M.reshape(*M.shape[:-2], n * n), (count, n * n))
        return Job(COMPLEMENTARITY, (n,), stacks, keywords)
    for name, matrix in [(f"M[{k}]", one) for k, one in enumerate(M)] if listed else [("M", M)]:
        as_matrix(matrix, n, n, name).require_finite(name)
    return Job(COMPLEMENTARITY, (n,), stacks, keywords, None, [M if listed else [M] * count])


def _is_special(matrix: Any) -> bool:
    return sparse.issparse(matrix) or isinstance(matrix, LinearOperator)


def _rows(array: Array) -> Array:
    return array.reshape(len(array), math.prod(array.shape[1:]))


def _spread(array: Array, shape: tuple[int, ...], name: str) -> Array:
    """Broadcast to a contiguous row for each problem, without copying a row that all share."""
    try:
        full = np.broadcast_to(array, shape)
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, which does not fit {shape}") from None
    distinct = _rows(np.ascontiguousarray(full[:1] if full.strides[0] == 0 else full))
    return np.broadcast_to(distinct, (shape[0], distinct.shape[1]))


def _bounds(lower: Any, upper: Any, shape: tuple[int, ...]) -> dict[str, Array]:
    """A bound that is one number for all has one column."""
    stacks = {}
    for name, given, absent in (("lower", lower, -math.inf), ("upper", upper, math.inf)):
        bound = bound_array(given, absent, name)
        stacks[name] = _spread(bound, shape if bound.ndim else (shape[0], 1), name)
    low, high = np.broadcast_arrays(*stacks.values())
    if (empty := leaves_no_value(low, high)).any():
        k, i = np.argwhere(empty)[0]
        raise empty_bounds(f"index {i} of problem {k}", low[k, i], high[k, i])
    return stacks


def _column(arg: Any, count: int, name: str) -> Any:
    # These convert too, but would lose their mask, or cease to be a number or a function.
    keeps_its_type = isinstance(arg, np.ma.MaskedArray | np.generic) or callable(arg)
    arg = np.asarray(arg) if hasattr(arg, "__array__") and not keeps_its_type else arg
    if not isinstance(arg, list | tuple | range) and not (isinstance(arg, np.ndarray) and arg.ndim):
        return [arg] * count
    if len(arg) != count:
        raise ValueError(
            f"{name} has {len(arg)} entries, but there are {count} problems; "
            "bind an array that all share with functools.partial"
        )
    return arg
