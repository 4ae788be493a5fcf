"""Where each named block lies in a flat vector, and what each entry is called."""

import math
import sys
from bisect import bisect_right
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._binding._arrays import bound_array, numeric_array, real_array
from .._binding._domain import real_where_defined
from .._types import Array

_MOST_LISTED = 6


class PartialScale(np.ndarray):
    """An `x_scale` that has been checked, with 0 for the unknowns that it leaves out."""


class Block(NamedTuple):
    span: slice
    shape: tuple[int, ...]
    axes: list[Any] | None  # pandas's labels
    is_complex: bool  # so each number takes two entries, side by side

    def view(self, flat: Array) -> Any:
        part = flat[self.span]
        part = (part.view(complex) if self.is_complex else part).reshape(self.shape)
        if self.axes is None:
            return part if self.shape else part[()]
        pandas = sys.modules["pandas"]
        return (pandas.Series if part.ndim == 1 else pandas.DataFrame)(part, *self.axes)

    def aligned(self, value: Any, name: str) -> Any:
        """pandas's arithmetic may sort the labels, so they decide, and not the order."""
        if self.axes is None or (axes := _axes_of(value)) is None or len(axes) != len(self.axes):
            return value
        for k, (given, wanted) in enumerate(zip(axes, self.axes, strict=True)):
            if not given.equals(wanted):
                odd = given.symmetric_difference(wanted, sort=False).tolist()
                if odd or not (given.is_unique and wanted.is_unique):
                    fault = f"{odd[0]!r} is missing or extra" if odd else "some are repeated"
                    raise ValueError(f"{name} does not have the labels of its block: {fault}")
                value = value.reindex(wanted, axis=k)
        return value


def _axes_of(value: Any) -> list[Any] | None:
    pandas = sys.modules.get("pandas")  # whoever has such a value has imported it
    return value.axes if pandas and isinstance(value, pandas.Series | pandas.DataFrame) else None


class Layout:
    """The blocks of an example, in its order. Called with a flat index, it gives a name."""

    def __init__(self, example: Mapping[Any, Any], what: str, is_complex: bool = False) -> None:
        self.what, self.size = what, 0
        self.blocks: dict[Any, Block] = {}
        for key, value in example.items():
            if isinstance(value, Mapping):
                raise TypeError(f"{what}[{key!r}] must be a number or an array, not another dict")
            shape = numeric_array(value, f"{what}[{key!r}]").shape
            end = self.size + math.prod(shape) * (1 + is_complex)
            self.blocks[key] = Block(slice(self.size, end), shape, _axes_of(value), is_complex)
            self.size = end

    def unpack(self, flat: Array) -> dict[Any, Any]:
        """Views of `flat`."""
        return {key: block.view(flat) for key, block in self.blocks.items()}

    def pack(self, given: Any, what: str, domain_errors: Any = ()) -> Array:
        """Every block must be given, in its shape."""
        if not isinstance(given, Mapping) or given.keys() != self.blocks.keys():
            self.check_keys(given, what, complete=True)
        flat = np.empty(self.size)
        for key, block in self.blocks.items():
            value = given[key]
            if type(value) is not np.ndarray or value.dtype != float or block.is_complex:
                name = f"{what}[{key!r}]"
                value = block.aligned(value, name)
                if block.is_complex:
                    value = numeric_array(value, name).astype(complex)
                else:
                    value = real_array(real_where_defined(value, domain_errors), name)
            if value.shape != block.shape and not value.size == math.prod(block.shape) == 1:
                raise ValueError(
                    f"{what}[{key!r}] has shape {value.shape}, but {self.what}[{key!r}] has "
                    f"{block.shape}"
                )
            flat[block.span] = value.ravel().view(float)
        return flat

    def spread(self, given: Any, default: Any, what: str) -> Any:
        """A flat array from a dict of numbers or arrays. Anything else is left as it is."""
        if not isinstance(given, Mapping):
            return given
        self.check_keys(given, what)
        flat = np.array(np.broadcast_to(default, self.size), float)
        for key, value in given.items():
            block, name = self.blocks[key], f"{what}[{key!r}]"
            if value is None:
                continue
            array = bound_array(block.aligned(value, name), np.max(default), name)
            try:
                flat[block.span] = np.broadcast_to(array, block.shape).repeat(1 + block.is_complex)
            except ValueError:
                raise ValueError(
                    f"{name} has shape {array.shape}, but {self.what}[{key!r}] has {block.shape}"
                ) from None
        return flat

    def scales(self, given: Any) -> Any:
        """`x_scale`, flat."""
        if not isinstance(given, Mapping):
            return given
        flat = self.spread(given, math.inf, "x_scale")
        if not (flat > 0).all():
            raise ValueError(
                f"x_scale must be positive, but is not for {self(np.argmin(flat > 0))}"
            )
        return np.where(flat < math.inf, flat, 0).view(PartialScale)

    def tolerances(self, given: Any) -> Array:
        """`tol`, flat. No block may be missing, since rows cannot mix absolute and own units."""
        self.check_keys(given, "tol", complete=True)
        return self.spread(given, math.nan, "tol")

    def check_keys(self, given: Any, what: str, complete: bool = False) -> None:
        if not isinstance(given, Mapping):
            raise TypeError(f"{what} must be a dict, as {self.what} is, not {type(given).__name__}")
        missing = [repr(key) for key in self.blocks if complete and key not in given]
        extra = [repr(key) for key in given if key not in self.blocks]
        faults = [f"lacks {_joined(missing)}"] if missing else []
        faults += [f"has {_joined(extra)}, which {self.what} does not"] if extra else []
        if faults:
            raise ValueError(f"{what} {', and '.join(faults)}")

    def __call__(self, flat: Any) -> str:
        starts = [block.span.start for block in self.blocks.values()]
        key, block = list(self.blocks.items())[bisect_right(starts, flat) - 1]
        number, part = divmod(flat - block.span.start, 1 + block.is_complex)
        place: list[Any] = [int(i) for i in np.unravel_index(number, block.shape or 1)]
        if block.axes is not None:
            place = [axis[i : i + 1].tolist()[0] for axis, i in zip(block.axes, place, strict=True)]
        name = f"{key}[{', '.join(map(repr, place))}]" if block.shape else str(key)
        return name + (".real", ".imag")[part] if block.is_complex else name


def listed(name: Callable[[int], str], indices: Any) -> str:
    """A few of these sorted entries by name, with whole blocks first."""
    words: list[str] = []
    left = np.asarray(indices)
    for key, block in name.blocks.items() if isinstance(name, Layout) else ():
        inside = (left >= block.span.start) & (left < block.span.stop)
        if len(indices) > _MOST_LISTED and 1 < inside.sum() == block.span.stop - block.span.start:
            words.append(str(key) if words else f"all of {key}")
            left = left[~inside]
    shown = left.size if left.size <= _MOST_LISTED else _MOST_LISTED // 2
    words += map(name, left[:shown].tolist())
    return _joined(words + [f"{left.size - shown} more"] * (shown < left.size))


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
