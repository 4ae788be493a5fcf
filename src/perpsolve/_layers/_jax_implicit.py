"""A model's solution, and its derivatives of any order, as JAX operations.

The solve is a callback that JAX does not differentiate. Its x then passes through an identity whose
tangent solves A dx = b, where A has the rows of J for free unknowns and those of the identity for
held ones. `custom_linear_solve` transposes and differentiates that in turn.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_derivatives import SymbolicZero

from .._sensitivity._linearisation import Linearisation, warn
from ._arguments import TREE_FIELDS, LayerResult, tree_leaves
from ._jax_host import on_host

_MOST_KEPT_ENTRIES = 2**22

jax.tree_util.register_pytree_with_keys(
    LayerResult,
    lambda result: (
        list(zip(map(jax.tree_util.GetAttrKey, TREE_FIELDS), tree_leaves(result), strict=True)),
        None,
    ),
    lambda _, leaves: LayerResult(*leaves),
)


class _Batch:
    """The problems among arrays of which the first has one axis of its own."""

    def __init__(self, arrays: Sequence[Any]) -> None:
        self.arrays = [np.asarray(array) for array in arrays]
        depth = self.arrays[0].ndim - 1
        self.shape = np.broadcast_shapes(*(array.shape[:depth] for array in self.arrays))

    def __getitem__(self, index: tuple[int, ...]) -> list[Any]:
        return [
            array[
                (*(min(i, length - 1) for i, length in zip(index, array.shape, strict=False)), ...)
            ]
            for array in self.arrays
        ]


class Layer:
    """A point is the list of x, lower, upper, success and the model's operands.

    `host` may be that of an earlier model, with the same values and Jacobian.
    """

    def __init__(self, model: Any, host: "Host") -> None:
        self.model, self.host = model, host
        self.implicit: Any = jax.custom_jvp(lambda x, *_: x)
        self.implicit.defjvp(self._differentiate, symbolic_zeros=True)
        # A layer with custom rules serves one call, which would not repay compiling.
        solve = self._solve_linearised
        self.solve_linearised = solve if model.has_rules else jax.jit(solve)

    def solve(
        self, x0: Any, lower: Any, upper: Any, operands: Sequence[Any], keywords: Mapping[str, Any]
    ) -> LayerResult:
        def solve_each(*arrays: Any) -> LayerResult:
            batch = _Batch(arrays)
            each = jax.tree.map(lambda a: np.empty(batch.shape + a.shape, a.dtype), outputs)
            for index in np.ndindex(batch.shape):
                start, low, high, *rest = batch[index]
                result = self.host.model.problem(rest).solve(start, low, high, keywords)
                each.x[index], each.success[index] = result.x.ravel(), result.success
                each.status[index] = result.status
                with np.errstate(over="ignore"):
                    each.residual[index] = result.residual
            return each

        spec = jax.ShapeDtypeStruct
        scalars = (spec((), dtype) for dtype in (bool, x0.dtype, jnp.result_type(int)))
        outputs = LayerResult(spec(x0.shape, x0.dtype), *scalars)
        solved = on_host(solve_each, outputs, [x0, lower, upper, *operands])
        return solved._replace(x=self.implicit(solved.x, lower, upper, solved.success, *operands))

    def _differentiate(self, point: Sequence[Any], tangents: Sequence[Any]) -> tuple[Any, Any]:
        x = self.implicit(*point)
        point, operands = [x, *point[1:]], point[4:]
        roles = on_host(self.host.find_roles, jax.ShapeDtypeStruct((3, x.size), x.dtype), point)
        free, change = roles[0] != 0, jnp.zeros_like(x)
        moved = {k: t for k, t in enumerate(tangents[4:]) if not isinstance(t, SymbolicZero)}
        if moved:

            def function(varied: dict[int, Any]) -> Any:
                return self.model.function([varied.get(k, a) for k, a in enumerate(operands)], x)

            slope = jax.jvp(function, ({k: operands[k] for k in moved},), (moved,))[1]
            change = jnp.where(free, -slope, 0)
        for role, tangent in zip(roles[1:], tangents[1:3], strict=True):
            if not isinstance(tangent, SymbolicZero):
                change += role * tangent
        return x, self.solve_linearised(point, free, change)

    def _solve_linearised(self, point: Sequence[Any], free: Any, change: Any) -> Any:
        def multiply(v: Any) -> Any:
            function = partial(self.model.function, point[4:])
            return jnp.where(free, jax.jvp(function, (point[0],), (v,))[1], v)

        def solve(transpose: bool, _: Any, b: Any) -> Any:
            spec = jax.ShapeDtypeStruct(b.shape, b.dtype)
            return on_host(self.host.linear_solves[transpose], spec, [b, *fixed])

        fixed = lax.stop_gradient(point)
        return lax.custom_linear_solve(
            multiply, change, partial(solve, False), partial(solve, True)
        )


class Host:
    """The linear algebra of a model's derivatives, in NumPy."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.latest: tuple[list[Any], list[Any]] | None = None
        self.linear_solves = [partial(self._solve, way) for way in (False, True)]

    def _linearise(self, arrays: Sequence[Any]) -> tuple[tuple[int, ...], Iterable[Any]]:
        """The shape of a batch of points, and each one's linearisation, or None if it failed.

        The roles and the solves of one derivative come in separate calls, which share the factors
        unless those of the whole batch would take much memory.
        """
        latest, batch = self.latest, _Batch(arrays)
        if latest is not None and all(map(_same, latest[0], batch.arrays)):
            return batch.shape, latest[1]

        def linearise(point: list[Any]) -> Linearisation:
            x, lower, upper = (array.astype(float) for array in point[:3])
            return self.model.problem(point[4:]).linearise(x, lower, upper)

        batch.arrays = [array.copy() for array in batch.arrays]
        each = (linearise(batch[i]) if batch[i][3] else None for i in np.ndindex(batch.shape))
        count, n = math.prod(batch.shape), arrays[0].shape[-1]
        if count > 1 and count * max(n, 32) ** 2 > _MOST_KEPT_ENTRIES:
            return batch.shape, each
        latest = self.latest = batch.arrays, list(each)
        return batch.shape, latest[1]

    def find_roles(self, *arrays: Any) -> Any:
        """As numbers, which after a failure carry NaN to the bounds' derivatives too."""
        shape, solved = self._linearise(arrays)
        roles = np.full((*shape, 3, arrays[0].shape[-1]), np.nan, arrays[0].dtype)
        for index, linearisation in zip(np.ndindex(shape), solved, strict=True):
            if linearisation is not None:
                warn(linearisation.doubts)
                roles[index] = linearisation.roles
        return roles

    def _solve(self, transpose: bool, b: Any, *arrays: Any) -> Any:
        shape, solved = self._linearise(arrays)
        n = b.shape[-1]
        b = np.broadcast_to(np.asarray(b), np.broadcast_shapes(b.shape, (*shape, n)))
        solutions = np.full(b.shape, np.nan, b.dtype)
        for index, linearisation in zip(np.ndindex(shape), solved, strict=True):
            if linearisation is None:
                continue
            solve = linearisation.solve_transposed if transpose else linearisation.solve
            # Along an axis that only b has, as in `jacrev`, one factorisation serves all.
            place = tuple(i if k > 1 else slice(None) for i, k in zip(index, shape, strict=True))
            columns = b[place].reshape(-1, n).T.astype(float)
            solutions[place] = solve(columns).T.reshape(b[place].shape)
        return solutions


def _same(a: Any, b: Any) -> bool:
    """But for the axes of length 1 that a further `vmap` adds. x varies along all the others."""
    return np.array_equal(a.squeeze(), b.squeeze())
