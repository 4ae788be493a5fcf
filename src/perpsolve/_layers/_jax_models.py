"""A JAX function as a model: traced once, with all the arrays that it reads as operands.

The solver calls it from within a callback of the user's computation. XLA's threads may then all be
waiting for such callbacks, and a computation that needed one of them would never end. So models
run on a CPU client with threads of its own.
"""

import hashlib
import os
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.sparse import BCOO, BCSR
from jaxlib import xla_client

from .._types import Array, Function
from ._arguments import check_dtype, check_size, matrix_parts
from ._problems import Linear, Nonlinear, Statement, assembled


@cache
def _own_device() -> Any:
    client: Any = xla_client.make_cpu_client(asynchronous=False)
    return jax.sharding.SingleDeviceSharding(client.devices()[0])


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
    x = jax.ShapeDtypeStruct((x0.size,), x0.dtype)
    return {name: Trace(partial(flat, name), x, operands) for name in functions}, operands


def _slope(function: Trace, operands: list[Any], x: Any) -> Any:
    """Along x and every operand that has a derivative."""
    varied = {k: a for k, a in enumerate(operands) if jnp.issubdtype(a.dtype, jnp.inexact)}

    def value(varied: dict[int, Any], x: Any) -> Any:
        return function([varied.get(k, a) for k, a in enumerate(operands)], x)

    return jax.jvp(value, (varied, x), (varied, x))[1]


def fingerprint(traces: dict[str, Trace], operands: list[Any], x: Any, statement: Statement) -> Any:
    """Equal for models that compute the same. The function's identity would not do: a global
    that it reads may have changed, and a lambda is new at every call."""
    specs = jax.tree.map(lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype), (operands, x))
    program = jax.jit(lambda *inputs: {k: f(*inputs) for k, f in traces.items()}, keep_unused=True)
    text = program.lower(*specs).as_text() + str(traces["fun"].jaxpr)
    if "callback" in text or "custom_vjp" in text:  # the text does not tell what is called
        return os.urandom(16)
    if "custom_jvp" in text:  # whose rule shows only in a derivative
        try:
            text += jax.jit(partial(_slope, traces["fun"])).lower(*specs).as_text()
        except (TypeError, ValueError, NotImplementedError):  # it may never be asked for
            return os.urandom(16)
    digest = hashlib.sha256(f"{statement[:3]}{text}".encode())
    if statement.groups is not None:
        digest.update(statement.groups.pattern.indptr)
        digest.update(statement.groups.pattern.indices)
    return digest.digest()


class NonlinearModel:
    def __init__(self, traces: dict[str, Trace], statement: Statement, dtype: Any) -> None:
        self.traces, self.statement, self.dtype = traces, statement, dtype
        self.double = jax.config.read("jax_enable_x64")  # a callback's thread may have another
        self.executables: dict[Any, Any] = {}

    def function(self, operands: Sequence[Any], x: Any) -> Any:
        return self.traces["fun"](operands, x)[0].astype(self.dtype)

    def _forward(self, operands: Sequence[Any], x: Any, seeds: Any) -> Any:
        function = partial(self.function, operands)
        return jax.vmap(lambda seed: jax.jvp(function, (x,), (seed,))[1])(seeds)

    def _reverse(self, operands: Sequence[Any], x: Any, seeds: Any) -> Any:
        return jax.vmap(jax.vjp(partial(self.function, operands), x)[1])(seeds)[0]

    def run(self, name: str, operands: Sequence[Any], *vectors: Array) -> Any:
        """One of the traces, or a product. It is compiled at its first use with these shapes."""
        inputs = [np.array(vector, self.dtype) for vector in vectors]
        key = name, inputs[-1].shape
        with jax.enable_x64(self.double):
            if key not in self.executables:
                functions: dict[str, Function] = {
                    "forward": self._forward,
                    "reverse": self._reverse,
                }
                jitted = jax.jit((functions | self.traces)[name], in_shardings=_own_device())
                self.executables[key] = jitted.lower(operands, *inputs).compile()
            return self.executables[key](operands, *inputs)

    def problem(self, operands: Sequence[Any]) -> Nonlinear:
        with jax.enable_x64(self.double):
            return _Problem(self, jax.device_put(list(operands), _own_device()))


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

    def function(self, operands: Sequence[Any], x: Any) -> Any:
        q, values, *places = operands
        if not places:
            return jnp.matmul(values, x, precision="highest") + q
        return q.at[places[0]].add(values * x[places[1]])

    def problem(self, operands: Sequence[Any]) -> Linear:
        q, *parts = operands
        return Linear(assembled(parts, q.size), q.astype(float), float(np.finfo(q.dtype).eps))
