"""Rows that the bounds keep from holding.

A linear model of F finds them. F itself must then agree at the best point of that model, since a
tangent may run into a bound that the curve does not.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from .._binding._problem import INEQUALITIES
from .._sparse import diagonal, identity
from .._types import Array
from ._findings import Finding
from ._singular import equilibrated
from ._site import Site, without_zeros

_MOST_TRIED = 3  # single rows
# A linear program does not answer Ctrl-C.
_MOST_ENTRIES, _MOST_SECONDS = 30_000, 1.0


def blocked_rows(site: Site, jointly: bool = False) -> list[Finding]:
    """Single rows, and with `jointly` a set of them if no single one is at fault."""
    if site.is_solved:
        return []
    # Whichever bounds come to bind, sign * F must be at most 0 in each of these rows.
    at_most = np.flatnonzero(site.present & np.isinf(site.floor))
    at_least = np.flatnonzero(site.present & np.isinf(site.ceiling))
    if site.problem.kind == INEQUALITIES:
        at_least = at_least[:0]
    rows, signs = (
        np.append(at_most, at_least),
        np.repeat([1.0, -1.0], [at_most.size, at_least.size]),
    )
    slopes = without_zeros(diagonal(signs) @ site.jacobian[rows])
    values = signs * site.f[rows]
    down, up = site.lower - site.x, site.upper - site.x
    least = values + slopes.maximum(0) @ down + slopes.minimum(0) @ up
    blocked = (
        (least > 1e-6 * site.terms[rows]) & ~site.vanishes[rows] & (np.diff(slopes.indptr) > 0)
    )
    findings = []
    for k in np.flatnonzero(blocked)[:_MOST_TRIED]:
        weights = np.eye(1, rows.size, k)[0]
        slope = slopes.T @ weights
        step = np.where(slope > 0, down, np.where(slope < 0, up, 0))
        findings += _checked(site, rows, signs * weights, step, slope != 0)
    if findings or not jointly or not 0 < slopes.nnz <= _MOST_ENTRIES:
        return findings
    return _blocked_together(site, rows, signs, slopes)


def _blocked_together(site: Site, rows: Any, signs: Array, slopes: Any) -> list[Finding]:
    """The multipliers of the least violation are a certificate of Farkas's."""
    matrix, weights, units = equilibrated(slopes, site.terms[rows])
    values = weights * signs * site.f[rows]
    if not (size := values.max()) > 0:
        return []
    m, n = matrix.shape
    box = np.column_stack([site.lower - site.x, site.upper - site.x]) / (size * units[:, None])
    found = linprog(
        np.repeat([0.0, 1.0], [n, m]),
        sparse.hstack([matrix, -identity(m)]),
        -values / size,
        bounds=np.vstack([box, np.tile([0, np.inf], (m, 1))]),
        options={"time_limit": _MOST_SECONDS},
    )
    if not found.success or found.fun < 1e-6:
        return []
    y = np.where(found.ineqlin.marginals < -1e-9, -found.ineqlin.marginals, 0)
    slope = matrix.T @ y
    # A slope above its errors is real, however ill-conditioned the rows are.
    terms, errors = abs(matrix).T @ y, units * (site.error[rows].T @ (weights * y))
    held = np.abs(slope) > np.minimum(1e-9 * terms, 4 * errors + 1e-12 * terms)
    if np.isinf(np.where(slope > 0, box[:, 0], box[:, 1])[held]).any():
        return []
    return _checked(site, rows, signs * weights * y, size * units * found.x[:n], held)


def _checked(site: Site, rows: Any, weights: Array, step: Array, held: Any) -> list[Finding]:
    rows, weights = rows[weights != 0], weights[weights != 0]
    expected = weights @ (site.f + site.jacobian @ step)[rows]
    reached = weights @ site.moved(step)[rows]
    if not abs(reached - expected) < 0.1 * expected:
        return []
    rows, unknowns = np.unique(rows), np.flatnonzero(held)
    text = f"{site.rows(rows)} cannot hold{' together' * (rows.size > 1)}"
    text += f" within the bounds of {site.unknowns(unknowns)}" if unknowns.size else ""
    advice = "Check the data and the signs there, or widen the bounds."
    return [Finding("conflict", text, advice, rows, unknowns)]
