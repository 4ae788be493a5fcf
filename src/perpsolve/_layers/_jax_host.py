"""Calls from a JAX computation to NumPy, whatever precision and mesh it runs under."""

from collections.abc import Sequence
from functools import wraps
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import PartitionSpec

from .._types import Function

Entry = TypeVar("Entry", bound=Function)


def on_host(function: Function, outputs: Any, arrays: Sequence[Any]) -> Any:
    """`function` gets NumPy arrays, with a leading axis for each `vmap`, maybe of length 1."""
    arrays = lax.stop_gradient(list(arrays))
    if not any(isinstance(array, jax.core.Tracer) for array in arrays):
        values = function(*map(np.asarray, arrays))  # exceptions keep their type this way
        return jax.tree.map(jnp.asarray, values)
    callback = _InWords(function, tuple(array.dtype for array in arrays))
    words = jax.tree.map(lambda spec: jax.eval_shape(_to_words, spec), outputs)
    found = jax.pure_callback(callback, words, *map(_to_words, arrays), vmap_method="expand_dims")

    def restored(array: Any, spec: Any) -> Any:
        if jax.sharding.get_abstract_mesh().are_all_axes_auto:  # it would stay on one device
            array = lax.with_sharding_constraint(array, PartitionSpec())
        return varying_like(_from_words(array, spec.dtype), arrays)

    return jax.tree.map(restored, found, outputs)


def with_automatic_axes(entry: Entry) -> Entry:
    """A mesh's explicit axes enter the types of a trace, which could then not run on the host."""

    @wraps(entry)
    def wrapped(*args: Any, **keywords: Any) -> Any:
        axes = jax.sharding.get_abstract_mesh().explicit_axes
        if not axes:
            return entry(*args, **keywords)
        leaves, tree = jax.tree.flatten((args, keywords))
        arrays = {k: leaf for k, leaf in enumerate(leaves) if isinstance(leaf, jax.Array)}

        def call(arrays: dict[int, Any]) -> Any:
            args, keywords = tree.unflatten([arrays.get(*each) for each in enumerate(leaves)])
            return entry(*args, **keywords)

        try:
            return jax.sharding.auto_axes(call, axes=axes, out_sharding=PartitionSpec())(arrays)
        except ValueError as error:
            if "mesh" in str(error):
                error.add_note("perpsolve: under explicit axes, fun must get its arrays in args.")
            raise

    return cast(Entry, wrapped)


def varying_like(array: Any, others: Sequence[Any]) -> Any:
    """Within `shard_map`, typed as differing between devices wherever one of the others does."""
    if jax.sharding.get_abstract_mesh().manual_axes:
        for other in others:
            array = jnp.where(jnp.zeros_like(other, bool, shape=()), array, array)
    return array


def _is_wide(dtype: Any) -> bool:
    return dtype.itemsize >= (16 if dtype.kind == "c" else 8)


def _to_words(array: Any) -> Any:
    """A callback's thread may lack the caller's `enable_x64`, and would round 64-bit numbers."""
    if not _is_wide(array.dtype):
        return array
    if array.dtype.kind == "c":
        return jnp.concatenate([_to_words(array.real), _to_words(array.imag)], axis=-1)
    return lax.bitcast_convert_type(array, np.uint32)


def _from_words(words: Any, dtype: Any) -> Any:
    return lax.bitcast_convert_type(words, dtype) if _is_wide(dtype) else words


class _InWords:
    """The host's side of `_to_words`. JAX compiles once for callbacks that are equal."""

    def __init__(self, function: Function, dtypes: tuple[Any, ...]) -> None:
        self.function, self.dtypes = function, dtypes

    def __hash__(self) -> int:
        return hash((self.function, self.dtypes))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _InWords) and vars(self) == vars(other)

    def __call__(self, *words: Any) -> Any:
        arrays = (
            np.ascontiguousarray(each).view(dtype)[..., 0] if _is_wide(dtype) else np.asarray(each)
            for each, dtype in zip(words, self.dtypes, strict=True)
        )
        return jax.tree.map(
            lambda a: (
                np.ascontiguousarray(a[..., None]).view(np.uint32) if _is_wide(a.dtype) else a
            ),
            self.function(*arrays),
        )
