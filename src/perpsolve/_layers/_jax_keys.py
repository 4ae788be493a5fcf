"""A key that is equal for two JAX programs only if they compute the same.

A function's identity would not do: a global that it reads may have changed, and a lambda is new at
every call. Nor would its printed or lowered text, which leaves out large constants. So the key
holds the program itself, and what it cannot look into it compares as JAX's own caches do.
"""

import zlib
from collections.abc import Hashable
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

# A custom rule is a new object in every trace. It shows in the program of the derivative instead.
_RULE = "jvp_jaxpr_fun"


class _Constant:
    """Compared by its value both then and now, since a NumPy array may have been changed."""

    def __init__(self, value: Any) -> None:
        if jax.dtypes.issubdtype(jax.typeof(value).dtype, jax.dtypes.prng_key):
            value = jax.random.key_data(value)
        self.array = np.asarray(value)
        self.then = self.array.dtype, self.array.shape, self.array.tobytes()

    def __hash__(self) -> int:
        return zlib.crc32(self.then[2][:4096])

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, _Constant)
            and self.then == other.then
            and self.array.tobytes() == other.array.tobytes()
        )


def _communicates(step: Any) -> bool:
    manual = jax.sharding.get_abstract_mesh().manual_axes
    axes = jax.tree.leaves([step.params.get(name) for name in ("axis_name", "axes")])
    return step.primitive.name != "pvary" and any(axis in manual for axis in axes)


class ProgramKey:
    """`has_rules` tells whether the key of a derivative must be added to cover custom rules,
    and `communicates` whether the program uses a named axis, as `psum` does."""

    def __init__(self, program: Any, closed: bool = True) -> None:
        """Unless it is `closed`, its own constants are given at each call, and are left out."""
        self.has_rules = self.communicates = False
        try:
            self.key: Hashable = (self._setting if closed else self._program)(program)
            hash(self.key)
        except TypeError:  # something that has no value to compare
            self.key = object()

    def _program(self, jaxpr: Any) -> Hashable:
        numbers: dict[Any, int] = {}

        def atom(each: Any) -> Hashable:
            if isinstance(each, Literal):
                return each.aval, _Constant(each.val)
            return each.aval, numbers.setdefault(each, len(numbers))

        parts: list[Any] = [tuple(map(atom, [*jaxpr.constvars, *jaxpr.invars]))]
        for step in jaxpr.eqns:
            self.has_rules |= _RULE in step.params
            self.communicates |= _communicates(step)
            settings = ((k, self._setting(v)) for k, v in step.params.items() if k != _RULE)
            atoms = tuple(map(atom, [*step.invars, *step.outvars]))
            parts.append((step.primitive, atoms, tuple(settings), repr(step.ctx)))
        return *parts, tuple(map(atom, jaxpr.outvars))

    def _setting(self, value: Any) -> Any:
        if isinstance(value, ClosedJaxpr):
            return self._program(value.jaxpr), tuple(map(_Constant, value.consts))
        if isinstance(value, Jaxpr):
            return self._program(value)
        if isinstance(value, tuple | list):
            return type(value), *map(self._setting, value)
        return type(value), value
