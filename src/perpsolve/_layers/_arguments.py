"""The checks and the result that the layers share."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._binding._compiled import Compiled, as_function
from .._types import Function


class _Unpacked(NamedTuple):
    x: Any
    success: Any
    residual: Any


class LayerResult(_Unpacked):
    """The outcome of a JAX or PyTorch layer, in that library's arrays.

    It is a named tuple of `x`, `success` and `residual`. `status` is read by its name alone.

    Attributes
    ----------
    x : array
        The solution, or else the best point, in the shape of the start. Only it is differentiable.
    success : array of bool
        Whether `x` solves the problem. If not, every derivative through `x` is NaN.
    residual : array
        As in `perpsolve.Result`.
    status : array of int
        Why the solve ended, as the value of a `perpsolve.Status`. It is None in a result that was
        made without one.
    """

    status: Any = None

    def __new__(cls, x: Any, success: Any, residual: Any, status: Any = None) -> "LayerResult":
        result = super().__new__(cls, x, success, residual)
        result.status = status
        return result

    def _replace(self, /, **changes: Any) -> "LayerResult":
        status = changes.pop("status", self.status)
        return LayerResult(*super()._replace(**changes), status)

    __replace__ = _replace

    # As a method it would make PyTorch take this for a plain named tuple, and drop the status.
    @property
    def _asdict(self) -> Any:
        return super()._asdict

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, status={self.status!r})"


TREE_FIELDS = (*LayerResult._fields, "status")


def tree_leaves(result: LayerResult) -> tuple[Any, ...]:
    """For a library's transformations, which need the same structure in every result.

    So a missing status takes the form of `success`: as an array it is 0 or an unknown -1, and as
    anything else, such as an axis for `vmap`, it is the same.
    """
    status = result.status
    if status is None:
        status = result.success
        is_array = hasattr(status, "__mul__") and str(getattr(status, "dtype", "")).endswith("bool")
        if is_array or isinstance(status, bool):
            status = status * 1 - 1
    return *result, status


def check_keywords(keywords: Mapping[str, Any]) -> None:
    """The rest are checked by the solve that they are passed on to."""
    if keywords.get("sensitivity"):
        raise TypeError("a layer takes no sensitivity: differentiate its x instead")
    if keywords.get("comm") is not None:
        raise TypeError("a layer takes no comm: its derivative needs the whole Jacobian")
    if not keywords.get("square", True):
        raise TypeError("a layer needs as many equations as unknowns, so it takes no square=False")


def user_functions(fun: Any, jac: Any, project: Any) -> dict[str, Function]:
    """Each by its name, with `jac=True` taken apart."""
    given = {"fun": fun, "jac": None if isinstance(jac, bool) else jac, "project": project}
    functions = {k: as_function(f, k) for k, f in given.items() if f is not None or k == "fun"}
    for name, function in functions.items():
        if isinstance(function, Compiled):
            raise TypeError(f"{name} must be written with the layer's library, not compiled")
    if jac is True:
        functions["fun"] = lambda *arguments: fun(*arguments)[0]
        functions["jac"] = lambda *arguments: fun(*arguments)[1]
    return functions


def as_tuple(args: Any) -> tuple[Any, ...]:
    return args if isinstance(args, tuple) else (args,)


def check_dtype(dtype: Any, name: str) -> None:
    if str(dtype).removeprefix("torch.") not in ("float32", "float64"):
        raise TypeError(f"{name} must be real, in single or double precision, not {dtype}")


def check_size(size: int, n: int, name: str) -> None:
    if size != n:
        raise ValueError(f"{name} has {size} value(s), but there are {n} unknown(s)")


def without_none(bound: Any, absent: float) -> Any:
    if isinstance(bound, list | tuple):
        return [without_none(entry, absent) for entry in bound]
    return absent if bound is None else bound


def bound_shape(given: tuple[int, ...], shape: tuple[int, ...], name: str) -> tuple[int, ...]:
    """The shape to which a bound is broadcast before it is flattened."""
    if given == (np.prod(shape),):
        return given
    if len(given) > len(shape) or any(
        a not in (1, b) for a, b in zip(given[::-1], shape[::-1], strict=False)
    ):
        raise ValueError(
            f"{name} has shape {given}, which does not fit the shape {shape} of the unknowns"
        )
    return shape


def matrix_parts(matrix: Any, n: int, name: str) -> tuple[Any, ...]:
    """Checks any matrix, and gives SciPy's as values, rows and columns, and others whole."""
    if isinstance(matrix, LinearOperator):
        raise TypeError(f"{name} of a layer must be a dense or sparse matrix, not a LinearOperator")
    shape = tuple(matrix.shape)
    if shape != (n, n) and not (len(shape) != 2 and np.prod(shape) == n * n and name == "jac"):
        raise ValueError(f"{name} has shape {shape}, but must have shape {(n, n)}")
    if not sparse.issparse(matrix):
        return (matrix,)
    entries = matrix.tocoo()
    return entries.data, entries.row, entries.col
