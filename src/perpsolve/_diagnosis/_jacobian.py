"""Gives a site its Jacobian, and finds what is wrong with the user's, or with the pattern."""

from typing import Any

import numpy as np
from scipy import sparse

from .._binding._arrays import as_matrix
from .._differences import DOUBLE, Derivative, Effort, dense_derivative, derivative, random_step
from .._sensitivity._accuracy import contradicted_rows
from .._sensitivity._differences import Deferred, allowed_error, as_kept_matrix
from .._sparse import diagonal
from ._findings import Finding
from ._site import Site, without_zeros

_MOST_COMPARED = 200  # unknowns; beyond, one direction decides whether to compare every entry
_MOST_UNSEARCHED = 300  # unknowns; a search for their pattern may cost more than it saves
_MEND_JAC = "Mend jac, or leave it out to have differences taken."


def given_jacobian(site: Site) -> Any:
    problem = site.problem
    if problem.jac is None and problem.matrix is None:
        return None
    given = problem.jacobian_at(site.x) if site.given is None else site.given
    return as_matrix(given, site.f.size, site.x.size, "jac", True).value


def check_direction(site: Site, given: Any) -> list[Finding]:
    if site.is_exact:
        return []
    wrong = contradicted_rows(site.near, given, allowed_error(site.precision))
    if not wrong.any() or not (rows := np.flatnonzero(wrong & ~_at_kinks(site, given))).size:
        return []
    text = f"jac disagrees with differences of fun in {site.rows(rows)}"
    return [Finding("wrong-jacobian", text, _MEND_JAC, rows)]


def _at_kinks(site: Site, given: Any) -> Any:
    """The rows whose slopes ahead and behind differ, and have the given one between them."""
    step = random_step(site.near)
    step = np.where(np.clip(site.x - step, site.lower, site.upper) == site.x - step, step, 0)
    ahead, behind, slope = site.moved(step) - site.f, site.f - site.moved(-step), given @ step
    gap = np.abs(ahead - behind)
    inside = np.abs(2 * slope - ahead - behind) <= 1.1 * gap
    return inside & (gap > 0.01 * (np.abs(ahead) + np.abs(behind)))


def linearise(site: Site, given: Any, rough: bool = False) -> list[Finding]:
    """Leaves the site without a Jacobian if that is dense and too large.

    With `rough`, a given Jacobian is trusted, and differences take one call a column.
    """
    problem, findings = site.problem, []
    if given is not None:
        findings = [] if rough else check_direction(site, given)
        given = as_kept_matrix(given, DOUBLE, site.limits)[0]
        if isinstance(given, Deferred):
            return findings
        given = without_zeros(given)
        compared = site.x.size <= _MOST_COMPARED and not (rough or site.is_exact)
        if not (findings or compared) or (found := _differences(site, given, False)) is None:
            return findings + _adopt(site, given)
        findings = _compare(site, given, found)
        return findings + (_adopt(site, *found) if findings else _adopt(site, given))
    pattern = None if problem.pattern is None else problem.pattern.value
    if (found := _differences(site, pattern, rough)) is None:
        return []
    findings = _adopt(site, *found)
    return findings if pattern is None else findings + _outside(site, pattern)


def _differences(site: Site, pattern: Any, rough: bool) -> Derivative | None:
    near = site.near
    if rough:  # a step cannot be mended, so each unknown's size at the start helps to choose it
        sizes = np.maximum(np.abs(site.x), np.abs(site.problem.x0.ravel()))
        sizes = sizes if site.x_scale is None else np.maximum(sizes, site.x_scale)
        near = site.neighbourhood(x_scale=sizes, relative_step=near.tolerance)
    if (
        rough
        and pattern is None
        and site.x.size <= min(_MOST_UNSEARCHED, site.limits.most_calls - 40)
    ):
        return Derivative(*map(without_zeros, dense_derivative(near, Effort.ROUGH)))
    found = derivative(near, Effort.ROUGH if rough else Effort.USUAL, pattern)
    return found and Derivative(*map(without_zeros, found))


def _adopt(site: Site, matrix: Any, error: Any = None) -> list[Finding]:
    """Entries that are not finite count as 0, and are a finding unless a bound holds them."""
    entries = matrix.tocoo(copy=True)
    bad = ~np.isfinite(entries.data)
    matrix.data[~np.isfinite(matrix.data)] = 0
    site.jacobian = without_zeros(matrix)
    site.error = 256 * site.near.precision * abs(site.jacobian)
    if error is not None:
        error.data[~np.isfinite(error.data)] = 0
        site.error = site.error + error
    rows, columns = entries.row[bad], entries.col[bad]
    binding = np.isin(rows, site.active[0]) & np.isin(columns, site.active[1])
    if not binding.any():
        return []
    rows, columns = np.unique(rows[binding]), np.unique(columns[binding])
    text = f"the derivative of {site.rows(rows)} by {site.unknowns(columns)} is not finite"
    advice = "Keep these unknowns away from this point by bounds, or rewrite the rows."
    return [Finding("not-finite", text, advice, rows, columns)]


def _compare(site: Site, given: Any, found: Derivative) -> list[Finding]:
    near = site.near
    movable = diagonal(near.steps != 0)
    slack = 2 * allowed_error(near.precision) * abs(found.matrix) + 16 * found.error
    excess = sparse.coo_array((abs(given - found.matrix) - slack) @ movable)
    wrong = excess.data * np.abs(near.steps[excess.col]) > 16 * near.noise[excess.row]
    wrong &= ~_at_kinks(site, given)[excess.row]
    if not wrong.any():
        return []
    rows, columns = excess.row[wrong], excess.col[wrong]
    i, j = rows[0], columns[0]
    text = (
        f"jac is wrong in {_places(site, rows, columns)}: for {site.names.row(i)} by "
        f"{site.names.unknown(j)} it gives {given[i, j]:.6g}, "
        f"but differences {found.matrix[i, j]:.6g}"
    )
    return [Finding("wrong-jacobian", text, _MEND_JAC, np.unique(rows), np.unique(columns))]


def _outside(site: Site, pattern: Any) -> list[Finding]:
    allowed = pattern.copy()
    allowed.data[:] = 1
    clear = abs(site.jacobian) > 16 * site.error
    rows, columns = (clear.astype(float) > allowed).nonzero()
    if not rows.size:
        return []
    text = f"jac_sparsity lacks {_places(site, rows, columns)}"
    advice = "Add them, or let find_sparsity make the pattern."
    return [Finding("wrong-jacobian", text, advice, np.unique(rows), np.unique(columns))]


def _places(site: Site, rows: Any, columns: Any) -> str:
    count = "1 entry" if rows.size == 1 else f"{rows.size} entries"
    return f"{count}, of {site.rows(np.unique(rows))} by {site.unknowns(np.unique(columns))}"
