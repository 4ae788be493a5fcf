"""Columns that share no row, of which one product with the matrix reveals all the entries."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._binding._arrays import as_matrix
from .._binding._patterns import colour_columns, probe_pattern
from .._types import Array, Function

_MOST_SEARCHING_CALLS = 5000
_PROBE_STEP = 1e-4  # the core's, in units of the argument that it varies


class Groups(NamedTuple):
    pattern: Any  # a `csr_array`
    colours: Any  # of each column

    @property
    def colour_count(self) -> int:
        return int(self.colours.max(initial=-1)) + 1

    def entries(self) -> Iterator[tuple[Any, Any]]:
        """For each colour, the places of its entries in the pattern's data, and their rows."""
        pattern, count = self.pattern, self.colour_count
        rows = np.repeat(np.arange(pattern.shape[0]), np.diff(pattern.indptr))
        colours = self.colours[pattern.indices].astype(np.min_scalar_type(count))
        order = np.argsort(colours, kind="stable")
        for places in np.split(order, np.cumsum(np.bincount(colours, minlength=count)))[:count]:
            yield places, rows[places]

    def filled(self, values: Array) -> Any:
        pattern = self.pattern
        return sparse.csr_array((values, pattern.indices, pattern.indptr), shape=pattern.shape)


def group_columns(pattern: Any) -> Groups:
    rows, columns = pattern.shape
    found = colour_columns(as_matrix(pattern, rows, columns, "jac_sparsity"), columns)
    assert found is not None  # a colour for each column is always enough
    return Groups(*found)


def search_groups(function: Function, rows: int, columns: int) -> Groups | None:
    """Which arguments change which rows, by bisection, if that is cheaper than a call for each.

    The arguments start between 10 and 20, and each moves up by 1 to 2. None also means that the
    function was not finite.
    """
    most_calls = min(columns, _MOST_SEARCHING_CALLS)
    found = probe_pattern(lambda t: function(t / _PROBE_STEP), rows, columns, most_calls)
    return None if found is None else Groups(*found)
