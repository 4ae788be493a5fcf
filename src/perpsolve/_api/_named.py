"""An entry point's call in named blocks or complex numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._blocks import Layout, Translation
from .._result import Result
from .._sensitivity._operator import Operator
from .._types import Array, Function


def solve_named(
    entry: Function, arguments: Mapping[str, Any], paired: bool, square: bool = True
) -> Result:
    translation = Translation(arguments, paired, square)
    return restored(translation, entry(**translation.flat))


def restored(translation: Translation, result: Result) -> Result:
    if (flat := result.get("sensitivity")) is not None and not translation.is_bare:
        result["sensitivity"] = NamedOperator(flat, translation.unknowns, translation.parameters)
    return translation.restore(result)


class NamedOperator(Operator):
    """It also multiplies a dict, in which a missing block is 0, and then answers in blocks."""

    def __init__(self, flat: Any, rows: Layout | None, columns: Layout | None) -> None:
        super().__init__(float, flat.shape)
        self._flat, self._rows, self._columns = flat, rows, columns

    def _matmat(self, vectors: Array) -> Array:
        return self._flat @ vectors

    def _adjoint(self) -> "NamedOperator":
        return NamedOperator(self._flat.T, self._columns, self._rows)

    _transpose = _adjoint

    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, Mapping):
            return super().__matmul__(other)
        if self._columns is None:
            raise TypeError("args[0] is no dict, so its change must be an array")
        product = np.ravel(self._flat @ self._columns.spread(other, 0.0, "the dict"))
        return product if self._rows is None else self._rows.unpack(product)

    def __repr__(self) -> str:
        return "<{}x{} LinearOperator>".format(*self.shape)
