"""Compares a Jacobian with differences of F, and names the entries that are wrong."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ._binding._arrays import as_matrix, checked_bounds, finite_array
from ._binding._problem import INEQUALITIES, nonlinear
from ._blocks import Names, Translation
from ._differences import Neighbourhood, random_step, slope, within_domain
from ._types import Array, Blocks

_MOST_SINGLE_COLUMNS = 500  # beyond, columns are screened in groups
_MOST_GROUPED_FAULTS = 100
_SHOWN = 10
_SAFETY = 5  # on the estimated error of a difference


class WrongEntry(NamedTuple):
    row: int
    column: int
    given: float
    estimate: float


@dataclass(frozen=True, repr=False)
class JacobianCheck:
    """What `check_jacobian` found. It is true if no entry is wrong, and prints as a report."""

    wrong: list[WrongEntry]
    unchecked: list[int]
    complete: bool
    _names: Names | None = field(default=None, compare=False)

    @property
    def ok(self) -> bool:
        return not self.wrong

    def __bool__(self) -> bool:
        return self.ok

    def _place(self, row: int, column: int) -> str:
        if self._names is None:
            return f"[{row}, {column}]"
        return f"{self._names.row(row)} by {self._names.unknown(column)}"

    def __repr__(self) -> str:
        count = f"{'' if self.complete else 'at least '}{len(self.wrong)}"
        lines = [
            f"The Jacobian is wrong in {count} {'entry' if count == '1' else 'entries'}:"
            if self.wrong
            else "The Jacobian agrees with differences of F."
        ]
        lines += [
            f"  {self._place(row, column)} is {given:.6g}, but differences give {estimate:.6g}"
            for row, column, given, estimate in self.wrong[:_SHOWN]
        ]
        if len(self.wrong) > _SHOWN:
            lines.append(f"  and {len(self.wrong) - _SHOWN} more")
        if self.unchecked:
            first = (self._names.unknown if self._names else str)(self.unchecked[0])
            lines.append(
                f"{len(self.unchecked)} column(s), the first being {first}, were not "
                "checked: the unknown is fixed, or F is not finite on either side."
            )
        return "\n".join(lines)


def check_jacobian(
    fun: Any,
    jac: Any,
    x: Blocks,
    *,
    args: Any = (),
    lower: Blocks | None = None,
    upper: Blocks | None = None,
    rtol: float = 1e-5,
) -> JacobianCheck:
    """Compare a Jacobian with differences of F, and name the entries that are wrong.

    Parameters
    ----------
    fun, jac, args
        As for `solve`. F may have any number of rows. A compiled `jac` fills a dense matrix.
    x : array_like or dict
        Where to compare. Choose a point without zeros or ones, which hide mistakes.
    lower, upper : array_like, optional
        F is evaluated only within these bounds.
    rtol : float
        An entry is wrong if it is off by more than this share of its size, beyond the estimated
        error of the difference.

    Returns
    -------
    JacobianCheck
        True, as is its ``ok``, if no entry is wrong. Its ``wrong`` lists the tuples
        ``(row, column, given, estimate)``, the largest error first, and ``unchecked`` the columns
        that could not be differenced. With more than 500 unknowns the search ends after some
        hundred wrong entries, and ``complete`` is then false.

    Examples
    --------
    >>> import perpsolve as ps
    >>> fun = lambda x: [x[0] * x[1], x[1] ** 2]
    >>> ps.check_jacobian(fun, lambda x: [[x[1], x[0]], [0, x[1]]], [2, 3])
    The Jacobian is wrong in 1 entry:
      [1, 1] is 3, but differences give 6
    """
    if not rtol >= 0:
        raise ValueError(f"rtol must be at least 0, not {rtol}")
    if jac is None or jac is False:
        raise TypeError(f"jac must be callable or True, not {jac}")
    translation = None
    if isinstance(x, dict):
        given = {"fun": fun, "x0": x, "jac": jac, "lower": lower, "upper": upper}
        translation = Translation(given, paired=False, square=False)
        fun, x, jac, lower, upper = (translation.flat[name] for name in given)
    comparison = _Comparison(fun, jac, finite_array(x, "x"), args, lower, upper, rtol)
    n = comparison.x.size
    wrong: list[WrongEntry] = []
    complete = True
    for entries in comparison.search(0, n):
        wrong += entries
        if n > _MOST_SINGLE_COLUMNS and len(wrong) >= _MOST_GROUPED_FAULTS:
            complete = False
            break
    estimates = {entry[:2]: entry.estimate for entry in wrong}
    wrong = [entry for entry in wrong if entry[:2] not in comparison.undefined] + [
        WrongEntry(*place, given, estimates.get(place, 0.0))
        for place, given in comparison.undefined.items()
    ]
    wrong.sort(key=lambda entry: -np.nan_to_num(abs(entry.given - entry.estimate), nan=np.inf))
    names = None if translation is None else translation.names
    return JacobianCheck(wrong, comparison.unchecked, complete, names)


class _Comparison:
    def __init__(
        self, fun: Any, jac: Any, x: Array, args: Any, lower: Any, upper: Any, rtol: float
    ) -> None:
        self.x, self.rtol = x.flatten(), rtol
        lower, upper = map(np.ravel, checked_bounds(lower, upper, x.shape))
        outside = np.flatnonzero((self.x < lower) | (self.x > upper))
        if outside.size:
            raise ValueError(f"x lies outside its bounds at index {outside[0]}")
        # Inequalities are the kind of problem with any number of rows.
        problem = nonlinear(INEQUALITIES, fun, x, None, None, args, jac, None)
        self.f, paired = problem.function_at(self.x)
        if not np.isfinite(self.f).all():
            raise ValueError(f"F is not finite at x, in row {np.argmin(np.isfinite(self.f))}")
        given = paired if jac is True else problem.jacobian_at(self.x)
        self.matrix = as_matrix(given, self.f.size, x.size, "jac", True).value
        self.undefined = self._take_undefined()
        function = within_domain(lambda x: problem.function_at(x)[0], self.f.size)
        self.near = Neighbourhood(function, self.x, self.f, lower=lower, upper=upper)
        self.steps = random_step(self.near)
        self.unchecked: list[int] = []

    def _take_undefined(self) -> dict[tuple[int, int], float]:
        """Removes the entries that are not finite, which would spoil every product."""
        if isinstance(self.matrix, LinearOperator):
            return {}
        values = self.matrix.data if sparse.issparse(self.matrix) else self.matrix
        if np.isfinite(values).all():
            return {}
        entries = sparse.coo_array(self.matrix)
        bad = ~np.isfinite(entries.data)
        places = zip(entries.row[bad].tolist(), entries.col[bad].tolist(), strict=True)
        undefined = dict(zip(places, entries.data[bad].tolist(), strict=True))
        entries.data = np.where(bad, 0, entries.data)
        self.matrix = entries.tocsr()
        return undefined

    def _disagreement(self, columns: slice) -> tuple[Any, Array] | None:
        """The rows that differences refute, with the estimates of all rows for one column."""
        step = np.zeros(self.x.size)
        step[columns] = self.steps[columns]
        if not step.any():
            return None
        with np.errstate(all="ignore"):
            given = self.matrix @ step
            estimate, error = slope(self.near, step)
            allowed = self.rtol * np.abs(estimate) + _SAFETY * (error + self.near.noise)
            known = np.isfinite(allowed)
            wrong = known & ~(np.abs(given - estimate) <= allowed)
            estimate /= step[np.abs(step).argmax()]
        return (np.flatnonzero(wrong), estimate) if known.any() else None

    def search(self, first: int, end: int) -> Iterator[list[WrongEntry]]:
        """The wrong entries of these columns, a column at a time."""
        if end - first == 1 or (end > first and self.x.size > _MOST_SINGLE_COLUMNS):
            found = self._disagreement(slice(first, end))
            if found is not None and not found[0].size:
                return
            if end - first == 1:
                yield self._entries(first, found)
                return
        if end > first:
            yield from self.search(first, (first + end) // 2)
            yield from self.search((first + end) // 2, end)

    def _entries(self, column: int, found: tuple[Any, Array] | None) -> list[WrongEntry]:
        if found is None:
            self.unchecked.append(column)
            return []
        given = self.matrix @ np.eye(1, self.x.size, column)[0]
        return [WrongEntry(int(i), column, float(given[i]), float(found[1][i])) for i in found[0]]
