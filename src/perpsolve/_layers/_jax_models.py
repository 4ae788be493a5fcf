"""A JAX function as a model: traced once, with all the arrays that it reads as operands."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.sparse import BCOO, BCSR

from .._types import Array, Function
from ._arguments import check_dtype, check_size, matrix_parts
from ._jax_keys import ProgramKey
from ._problems import Linear, Nonlinear, Statement, assembled


def _host_device() -> Any:
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:  # `jax_platforms` leaves it out
        return jax.local_devices()[0]


def parts_of(matrix: Any, n: int, name: str) -> tuple[Any, ...]:
    """Its one dense array, or its values, rows and columns."""
    parts = matrix_parts(matrix if hasattr(matrix, "shape") else jnp.asarray(matrix), n, name)
    if isinstance(matrix, BCSR):
        matrix = matrix.to_bcoo()
    if not isinstance(matrix, BCOO):
        return tuple(map(jnp.asarray, parts))
    matrix = matrix.update_layout(n_batch=0, n_dense=0)
    stored = (matrix.indices < n).all(axis=1)  # the rest is padding
    return jnp.where(stored, matrix.data, 0), *jnp.where(stored, matrix.indices.T, 0)


class Trace:
    """One of the user's functions, of a flat x and of its share of the operands."""

    def __init__(self, function: Function, x: Any, operands: list[Any]) -> None:
        """Appends to `operands` the arrays that the function reads, be they args or closed over."""
        closed = jax.make_jaxpr(function)(x)
        self.jaxpr, self.outputs = closed.jaxpr, closed.out_avals
        self.program = ProgramKey(self.jaxpr, closed=False)
        if self.program.communicates:
            raise TypeError("the solve of each device runs alone, so fun cannot use collectives")
        self.share = slice(len(operands), len(operands) + len(closed.consts))
        self.keys = [_key_type(const) for const in closed.consts]
        operands += [
            jnp.asarray(const) if key is None else jax.random.key_data(const)
            for const, key in zip(closed.consts, self.keys, strict=True)
        ]

    def __call__(self, operands: Sequence[Any], x: Any) -> Any:
        consts = [
            operand if key is None else jax.random.wrap_key_data(operand, impl=key)
            for operand, key in zip(operands[self.share], self.keys, strict=True)
        ]
        return jax.core.eval_jaxpr(self.jaxpr, consts, x)


def _key_type(const: Any) -> Any:
    """Random keys cannot pass through a callback as they are."""
    is_key = jax.dtypes.issubdtype(jax.typeof(const).dtype, jax.dtypes.prng_key)
    return jax.random.key_impl(const) if is_key else None


def trace(
    functions: dict[str, Function], x0: Any, args: tuple[Any, ...]
) -> tuple[dict[str, Trace], list[Any]]:
    def flat(name: str, x: Any) -> tuple[Any, ...]:
        value = functions[name](x.reshape(x0.shape), *(() if name == "project" else args))
        if name == "jac":
            return parts_of(value, x.size, name)
        value = jnp.asarray(value).ravel()
        check_size(value.size, x.size, f"the value of {name}")
        check_dtype(value.dtype, f"the value of {name}")
        return (value,)

    operands: list[Any] = []
    x = x0.ravel()
    return {name: Trace(partial(flat, name), x, operands) for name in functions}, operands


class NonlinearModel:
    def __init__(self, traces: dict[str, Trace], statement: Statement, dtype: Any) -> None:
        self.traces, self.statement, self.dtype = traces, statement, dtype
        self.double = jax.config.read("jax_enable_x64")  # a callback's thread may have another
        self.device = _host_device()
        self.executables: dict[Any, Any] = {}
        self.has_rules = traces["fun"].program.has_rules
        self.axes = jax.sharding.get_abstract_mesh().manual_axes

    def key(self, operands: Sequence[Any], x: Any) -> Hashable:
        """Equal for models whose values and Jacobians are."""
        parts: list[Any] = [(name, trace.program.key) for name, trace in self.traces.items()]
        if self.has_rules:
            try:
                slope = jax.make_jaxpr(self._forward)(operands, x, x[None])
                parts.append(ProgramKey(slope).key)
            except (TypeError, ValueError, NotImplementedError):  # `jac` may make it needless
                return object()
        if (groups := self.statement.groups) is not None:
            parts += [groups.pattern.indptr.tobytes(), groups.pattern.indices.tobytes()]
        return self.statement[:3], self.double, *parts

    def function(self, operands: Sequence[Any], x: Any) -> Any:
        return self.traces["fun"](operands, x)[0].astype(self.dtype)

    def _forward(self, operands: Sequence[Any], x: Any, seeds: Any) -> Any:
        function = partial(self.function, operands)
        return jax.vmap(lambda seed: jax.jvp(function, (x,), (seed,))[1])(seeds)

    def _reverse(self, operands: Sequence[Any], x: Any, seeds: Any) -> Any:
        return jax.vmap(jax.vjp(partial(self.function, operands), x)[1])(seeds)[0]

    @contextmanager
    def _own_settings(self) -> Iterator[None]:
        """Those of the calling thread may be the user's, or in a callback the defaults."""
        with (
            jax.core.eval_context(),
            jax.enable_x64(self.double),
            jax.disable_jit(False),
            jax.set_mesh(None),
            jax.default_device(self.device),
        ):
            yield

    def run(self, name: str, operands: Sequence[Any], *vectors: Array) -> Any:
        """One of the traces, or a product. It is compiled at its first use with these shapes."""
        inputs = [np.array(vector, self.dtype) for vector in vectors]
        key = name, inputs[-1].shape
        with self._own_settings():
            if key not in self.executables:
                functions: dict[str, Function] = {
                    "forward": self._forward,
                    "reverse": self._reverse,
                }
                function = (functions | self.traces)[name]
                for axis in self.axes:  # of `shard_map`, which the trace names in its types
                    function = jax.vmap(function, None, None, axis_name=axis, axis_size=1)
                self.executables[key] = jax.jit(function).lower(operands, *inputs).compile()
            return self.executables[key](operands, *inputs)

    def problem(self, operands: Sequence[Any]) -> Nonlinear:
        with self._own_settings():
            return _Problem(self, jax.device_put(list(operands), self.device))


class _Problem(Nonlinear):
    def __init__(self, model: NonlinearModel, operands: list[Any]) -> None:
        super().__init__(model.statement)
        self.run = run = lambda name, x, *seeds: model.run(name, operands, x.ravel(), *seeds)
        if "jac" in model.traces:
            self.given_jacobian = lambda x: assembled(run("jac", x), x.size)
        if "project" in model.traces:
            self.project = lambda x: np.asarray(run("project", x)[0])

    def value(self, x: Array) -> Any:
        return np.asarray(self.run("fun", x)[0])

    def products(self, x: Array) -> Function:
        return lambda seeds, transpose: np.asarray(
            self.run("reverse" if transpose else "forward", x, seeds)
        )


class LinearModel:
    """Its operands are q and the parts of M."""

    has_rules = False

    def function(self, operands: Sequence[Any], x: Any) -> Any:
        q, values, *places = operands
        if not places:
            return jnp.matmul(values, x, precision="highest") + q
        return q.at[places[0]].add(values * x[places[1]])

    def problem(self, operands: Sequence[Any]) -> Linear:
        q, *parts = operands
        return Linear(assembled(parts, q.size), q.astype(float), float(np.finfo(q.dtype).eps))
