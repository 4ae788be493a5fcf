"""Rows that depend on each other, and unknowns that nothing determines, on the active set.

A pair of singular vectors u and v counts as null if u'J v is within the errors of its own terms.
No choice of units changes that test, so a matrix that is only badly scaled passes it.
"""

from typing import Any

import numpy as np
from scipy import sparse

from .._differences import Effort, directional
from .._sparse import diagonal, identity
from .._types import Array
from ._findings import Finding
from ._singular import WIDTH, Triplets, equilibrated, smallest, sparsest
from ._site import Site
from ._structure import crowded_rows, matching

_SAFETY = 16  # on estimated errors. Tuned: 4 missed most faults where x had drifted by 1e6.
_LARGEST_NULL = 1e-5  # of its terms, however rough the differences are
# Walras's law makes J singular only at the solution, and elsewhere to about the residual.
_RESIDUALS = 10
_LEAST_OVERLAP = 1e-10  # of u and v; below it, as in a long unstable recursion, the test sees noise
_WEIGHT = 1e-4  # of the identity that makes a rectangular matrix square
_FOLD_SHARE = 0.01  # of Newton's step


def dependence(site: Site, confirm: bool = False) -> list[Finding]:
    """With `confirm`, careful differences must agree that the Jacobian is singular."""
    system = _System(site)
    if not (system.rows.size or system.columns.size):
        return []
    system.search()
    if confirm and not system.is_confirmed():
        return system.folds
    return system.folds + system.dependent_rows() + system.free_unknowns()


def _cancels(matrix: Any, v: Array) -> bool:
    return bool((np.abs(matrix @ v) <= 1e-4 * (abs(matrix) @ np.abs(v))).all())


class _System:
    """The active rows and unknowns, equilibrated. `left` and `right` are its null vectors."""

    def __init__(self, site: Site) -> None:
        self.site, (self.rows, self.columns) = site, site.active
        part = site.jacobian[self.rows][:, self.columns]
        self.matrix, self.weights, self.units = equilibrated(part, site.terms[self.rows])
        error = site.error[self.rows][:, self.columns]
        self.error = diagonal(self.weights) @ error @ diagonal(self.units)
        self.f, self.terms = (self.weights * each[self.rows] for each in (site.f, site.terms))
        self.empty_rows, self.empty_columns = (abs(part).sum(axis) == 0 for axis in (1, 0))
        self.left, self.right = np.empty((self.rows.size, 0)), np.empty((self.columns.size, 0))
        self.holds = site.vanishes[self.rows] | site.was_solved
        # Short of a solution the active set is a guess, so a fault must not rest on it.
        doubtful = np.flatnonzero(site.resting & (site.floor < site.ceiling) & (not site.is_solved))
        self.by_resting = site.jacobian[self.rows][:, doubtful].T @ diagonal(self.weights)
        self.of_resting = site.jacobian[doubtful][:, self.columns] @ diagonal(self.units)
        self.noise = 1e-6
        self.folds: list[Finding] = []

    def search(self) -> None:
        m, n = self.matrix.shape
        if m == n:
            self._search_square()
        elif m > n:
            self.right = self._null_space(self.matrix, self.error)
        else:
            self.left = self._null_space(self.matrix.T, self.error.T)

    def _search_square(self) -> None:
        # An empty row and an empty column cancel, which leaves the search to the other faults.
        rows, columns = np.flatnonzero(self.empty_rows), np.flatnonzero(self.empty_columns)
        filled = tuple(each[: min(rows.size, columns.size)] for each in (rows, columns))
        ones = sparse.csr_array((np.ones(filled[0].size), filled), shape=self.matrix.shape)
        matrix = self.matrix + ones
        if (found := smallest(matrix, self.site.limits.poll)) is None:
            return
        u, v = np.abs(found.left), np.abs(found.right)
        terms = np.sum(u * (abs(matrix) @ v), axis=0)
        allowed = _SAFETY * np.sum(u * (self.error @ v), axis=0) + self._residual_share(u) * terms
        null = found.values <= np.minimum(allowed, _LARGEST_NULL * terms)
        null &= terms > _LEAST_OVERLAP
        null[: np.count_nonzero(matching(matrix) < 0)] = True
        self.left, self.right = found.left[:, null], found.right[:, null]
        if null.any():
            blur = max(100 * found.values[null].max(), 100 * found.shift, allowed[null].max())
            self.noise = float(np.clip(blur / found.values[~null].min(initial=1), 1e-9, 1e-3))
        elif not (self.site.is_solved or ones.nnz):
            self.folds = self._fold(found)

    def _residual_share(self, u: Array) -> Any:
        if self.site.problem.matrix is not None or not self.site.is_solved:
            return 0.0
        return _RESIDUALS * (np.abs(self.f) @ u) / np.maximum(self.terms @ u, 1e-300)

    def _null_space(self, tall: Any, error: Any) -> Array:
        """[[w I, A], [A', 0]] has the null vectors of A, and no others."""
        m, n = tall.shape
        square = sparse.csr_array(sparse.bmat([[_WEIGHT * identity(m), tall], [tall.T, None]]))
        if not n or (found := smallest(square, self.site.limits.poll)) is None:
            return np.empty((n, 0))
        v = found.right[m:]
        lengths = np.linalg.norm(v, axis=0)
        allowed = 4 * np.linalg.norm(error @ np.abs(v), axis=0) + 1e3 * found.shift
        return v[:, (np.linalg.norm(tall @ v, axis=0) <= allowed) & (lengths > 0.9)]

    def _step(self, v: Array) -> Array:
        step = np.zeros(self.site.x.size)
        step[self.columns] = self.units * v
        return step

    def _fold(self, found: Triplets) -> list[Finding]:
        """A sum of rows that is not 0, and rises on both sides of x along the weakest direction."""
        site, u = self.site, found.left[:, 0]
        gap = u @ self.f
        if abs(gap) <= 0.1 * np.linalg.norm(self.f):
            return []
        step = self._step(found.right[:, 0] * _FOLD_SHARE * gap / found.values[0])
        step *= min(1, site.near.room(step), site.near.room(-step))
        for way in (-1, 1):
            if not u @ (self.weights * site.moved(way * step)[self.rows]) / gap > 1 + 1e-6:
                return []
        rows = self.rows[np.abs(u) > 0.01 * np.abs(u).max()]
        text = f"{site.rows(rows)} cannot hold near x, where the residual turns before it reaches 0"
        advice = (
            "Check the data of these rows. If they have a solution, it is elsewhere. If a "
            "parameter has passed a fold, perpsolve.continuation follows the solution around it."
        )
        return [Finding("conflict", text, advice, rows)]

    def is_confirmed(self) -> bool:
        """Rough differences miss an entry that rounding hides, and blur a small singular value."""
        near, generator = self.site.near, np.random.default_rng(0)
        u = self.left @ generator.uniform(1, 2, self.left.shape[1]) + self.empty_rows
        v = self.right @ generator.uniform(1, 2, self.right.shape[1])
        v = np.where(np.abs(v) > self.noise, v, 0)
        v[self.empty_columns] = near.sizes[self.columns[self.empty_columns]]
        if not (u.any() and v.any()):
            return False
        step = self._step(v)
        value, error = directional(near, step, Effort.QUICK)
        error += near.noise * np.abs(step[self.columns] / near.steps[self.columns]).max()
        value, error = self.weights * value[self.rows], self.weights * error[self.rows]
        terms = np.abs(u) @ (abs(self.matrix) @ np.abs(v))
        share = self._residual_share(np.abs(u)) + 1e-11
        return bool(abs(u @ value) <= 4 * np.abs(u) @ error + share * terms)

    def dependent_rows(self) -> list[Finding]:
        site, findings = self.site, []
        idle = self.empty_rows & (abs(self.by_resting).sum(0) == 0)
        for holds in (False, True):
            if (rows := self.rows[idle & (self.holds == holds)]).size:
                text = f"no free unknown changes {site.rows(rows)}"
                advice = "Check that each reads the unknown that it should, or start elsewhere."
                findings.append(Finding("dependent" if holds else "conflict", text, advice, rows))
        sets = sparsest(self.left * ~self.empty_rows[:, None], self.noise)
        firm = [u for u in sets if _cancels(self.by_resting, u)]
        findings += map(self._dependent, sorted(firm, key=np.count_nonzero))
        if self.rows.size <= self.columns.size and (not sets or self.left.shape[1] == WIDTH):
            crowded = crowded_rows(
                sparse.csr_array(sparse.hstack([self.matrix, self.by_resting.T]))
            )
            if (crowded := crowded[~self.empty_rows[crowded]]).size:
                findings.append(self._crowded(crowded))
        return findings

    def _crowded(self, local: Any) -> Finding:
        site, rows = self.site, self.rows[local]
        read = self.columns[np.unique(self.matrix[local].indices)]
        text = f"{site.rows(rows)} read fewer unknowns than they are: {site.unknowns(read)}"
        return Finding(
            "dependent", text, "Drop a row, or have it read another unknown.", rows, read
        )

    def _dependent(self, u: Array) -> Finding:
        site, local = self.site, np.flatnonzero(u)
        rows = self.rows[local]
        if self.holds[local].all() or abs(u @ self.f) <= 1e-3 * (np.abs(u) @ np.abs(self.f)):
            advice = "One of them adds nothing. Replace it by the condition that is missing."
            return Finding("dependent", f"{site.rows(rows)} depend on each other", advice, rows)
        text = (
            f"{site.rows(rows)} contradict each other: no step changes a sum of them that is not 0"
        )
        advice = (
            "Look for a missing condition, such as one at a boundary, or for data that disagree."
        )
        return Finding("conflict", text, advice, rows)

    def free_unknowns(self) -> list[Finding]:
        site, findings = self.site, []
        if (orphans := self.columns[self.empty_columns & (abs(self.of_resting).sum(0) == 0)]).size:
            text = f"no row that binds depends on {site.unknowns(orphans)}"
            advice = "Remove each such unknown, fix it by equal bounds, or give it an equation."
            findings.append(Finding("undetermined", text, advice, unknowns=orphans))
        ways = sparsest(self.right * ~self.empty_columns[:, None], self.noise)
        ways = [v for v in ways if _cancels(self.of_resting, v)]
        free = np.zeros(self.columns.size, bool) | np.any(ways, axis=0)
        capped = self.right.shape[1] == WIDTH
        if not ways or capped:
            free[
                crowded_rows(sparse.csr_array(sparse.vstack([self.matrix, self.of_resting]).T))
            ] = True
        if (unknowns := self.columns[free & ~self.empty_columns]).size:
            count = f" in {'at least ' * capped}{len(ways)} ways" if len(ways) > 1 else ""
            text = f"{site.unknowns(unknowns)} can move together{count} without changing any row"
            advice = (
                "If only their ratios or differences matter, fix one by equal bounds, as a "
                "numeraire or a boundary condition does. Otherwise an equation is missing."
            )
            findings.append(Finding("undetermined", text, advice, unknowns=unknowns))
        return findings
