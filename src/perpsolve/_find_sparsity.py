"""Finds which unknowns each row of F reads, from values of F."""

from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np
from scipy import sparse

from ._binding._arrays import finite_array
from ._binding._problem import INEQUALITIES, nonlinear
from ._blocks import Translation
from ._differences import search_groups, sizes_of, within_domain
from ._types import Array, Blocks, Bound, Function

# Of an unknown's size, or of its room. Points lie 10 to 22 of these from the start, and the
# shorter are for a function that is not finite that far out.
_SHARES = (2.0**-7, 2.0**-14, 2.0**-24)
_FEWEST_SEARCHED = 32  # unknowns; for fewer, bisection saves nothing


def find_sparsity(
    fun: Any,
    x0: Blocks,
    *,
    args: Any = (),
    lower: Blocks | None = None,
    upper: Blocks | None = None,
) -> Any:
    """Find the pattern of the Jacobian, for `jac_sparsity`.

    It is the union of what F shows at three points around `x0`, so an entry that merely vanishes
    at `x0` is found, and so are both branches of a switch there, such as ``max(x[i], 0)``. A branch
    that F takes only far from `x0` is not: add the patterns from several starts.

    Parameters
    ----------
    fun, x0, args
        As for `solve`. F may have any number of rows.
    lower, upper : array_like, optional
        F is evaluated only within these bounds. The column of a fixed unknown is empty.

    Returns
    -------
    scipy.sparse.csr_array
        Of booleans, with a row for each value of F and a column for each unknown.

    Notes
    -----
    If the n columns fall into c groups that share no row, it takes about 6 c log2(n) calls of F.
    With a row that reads nearly every unknown it takes 3 n.

    Examples
    --------
    >>> import perpsolve as ps
    >>> ps.find_sparsity(lambda x: [x[0] * x[1], x[2]], [0, 0, 0]).toarray()
    array([[ True,  True, False],
           [False, False,  True]])
    """
    if isinstance(x0, dict):
        given = {"fun": fun, "x0": x0, "lower": lower, "upper": upper}
        fun, x0, lower, upper = itemgetter(*given)(Translation(given, False, False).flat)
    # Inequalities are the kind of problem with any number of rows.
    problem = nonlinear(INEQUALITIES, fun, finite_array(x0, "x0"), lower, upper, args, None, None)
    x = np.clip(problem.x0.ravel(), problem.lower, problem.upper)
    rows = problem.function_at(x)[0].size  # which uses up the value that counted the rows
    function = within_domain(lambda x: problem.function_at(x)[0], rows)
    patterns = []
    with np.errstate(all="ignore"):
        for reach in _reaches(x, problem.lower, problem.upper):
            for share in _SHARES:
                found = _pattern(lambda t, step=share * reach: function(x + t * step), rows, x.size)
                if found is not None:
                    patterns.append(found)
                    break
    if not patterns:
        raise ValueError("F is not finite around x0; give bounds that keep it in its domain")
    return sparse.csr_array(sum(patterns[1:], patterns[0]) != 0)


def _reaches(x: Array, lower: Bound, upper: Bound) -> Iterator[Array]:
    """How far, and which way, each unknown may move.

    First each keeps its sign and its own size, which suits small units and an unstated domain.
    Then each goes a random way and the opposite one, far enough to pass 0 if it is close to it.
    """
    sizes = sizes_of(x)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], x.size)
    for wanted in np.where(x == 0, sizes, x), signs * sizes, -signs * sizes:
        ahead, behind = (np.clip(way * wanted, lower - x, upper - x) for way in (1, -1))
        yield np.where(16 * np.abs(ahead) >= np.abs(behind), ahead, behind)


def _pattern(function: Function, rows: int, columns: int) -> Any:
    """None where the function is not finite."""
    point = np.random.default_rng(0).uniform(10, 20, columns)
    value = function(point)
    if not np.isfinite(value).all():
        return None
    if columns >= _FEWEST_SEARCHED and (groups := search_groups(function, rows, columns)):
        return groups.pattern
    changed = [np.empty(0, np.intp)]
    for j in range(columns):
        point[j], kept = point[j] + 2, point[j]
        moved, point[j] = function(point), kept
        changed.append(np.flatnonzero(moved != value))
    starts, indices = np.cumsum([each.size for each in changed]), np.concatenate(changed)
    return sparse.csc_array((np.ones(indices.size), indices, starts), shape=(rows, columns))
