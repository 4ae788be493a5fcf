from collections.abc import Callable
from typing import Any

from .._result import Result
from .._types import Array, Bound, Function
from ._arrays import Matrix

EQUATIONS: int
COMPLEMENTARITY: int
INEQUALITIES: int

class Problem:
    kind: int
    x0: Array
    shape: tuple[int, ...]
    rows: int
    lower: Bound
    upper: Bound
    fun: Any
    args: tuple[Any, ...]
    first_value: Any
    irregular: Function | None
    least_squares: bool
    domain_errors: tuple[type[Exception], ...] | None
    jac: Any
    pattern: Matrix | None
    project: Function | None
    matrix: Matrix | None
    offset: Array
    weights: Array | None
    primal: int
    constraint_jacobian: Function | None
    shown_shape: tuple[int, ...] | None
    unpack: Callable[[Array, Array], dict[str, Any]] | None
    name_of: Callable[[int], str] | None
    def present(self, x: Array, f: Array) -> dict[str, Any]: ...
    def function_at(self, x: Array) -> tuple[Array, Any]: ...
    def jacobian_at(self, x: Array) -> Any: ...

class Model:
    def _solve(self, x0: Any, lower: Any, upper: Any, **keywords: Any) -> Result: ...

def nonlinear(
    kind: int,
    fun: Any,
    x0: Any,
    lower: Any,
    upper: Any,
    args: Any,
    jac: Any,
    jac_sparsity: Any,
    square: bool = True,
) -> Problem: ...
def equations(
    fun: Any,
    x0: Any,
    lower: Any,
    upper: Any,
    project: Any,
    args: Any,
    jac: Any,
    jac_sparsity: Any,
    square: bool = True,
) -> Problem: ...
def linear(M: Any, q: Any, lower: Any, upper: Any, x0: Any) -> Problem: ...
def checked_pattern(sparsity: Any, rows: int, columns: int) -> Matrix: ...
