"""A matrix from its exact products with vectors, such as automatic differentiation gives."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from .._types import Array
from ._groups import Groups, search_groups

# The matrix times each row of its argument, as the rows of its value.
Multiply: TypeAlias = Callable[[Any], Any]

_MOST_SEED_ENTRIES = 2**20  # in one batch of products, each of which holds all of F's temporaries


def groups_from_products(multiply: Multiply, rows: int, columns: int) -> Groups | None:
    """The nonzeros, or None if finding them is no cheaper than taking every column."""
    start: list[Array] = []

    def product(point: Array) -> Any:
        # Against exact zeros the smallest entry shows, whatever its units.
        if not start:
            start.append(point.copy())
        return multiply((point - start[0])[None])[0]

    return search_groups(product, rows, columns)


def _batches(multiply: Multiply, colours: Any, count: int) -> Iterator[Any]:
    width = max(_MOST_SEED_ENTRIES // max(colours.size, 1), 1)
    for first in range(0, count, width):
        yield multiply(colours == np.arange(first, min(first + width, count))[:, None])


def dense_from_products(multiply: Multiply, rows: int, columns: int) -> Array:
    return np.concatenate([np.empty((0, rows)), *_batches(multiply, np.arange(columns), columns)]).T


def sparse_from_products(multiply: Multiply, groups: Groups) -> Any:
    batches = _batches(multiply, groups.colours, groups.colour_count)
    values, products = np.empty(groups.pattern.nnz), (row for batch in batches for row in batch)
    for (entries, rows), product in zip(groups.entries(), products, strict=True):
        values[entries] = product[rows]
    return groups.filled(values)
