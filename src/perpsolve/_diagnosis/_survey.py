"""Every check in turn, for a user who asks."""

import numpy as np

from .._binding._problem import INEQUALITIES
from .._sparse import diagonal
from ._bounds import blocked_rows
from ._dependence import dependence
from ._findings import Finding, Report
from ._jacobian import given_jacobian, linearise
from ._site import Site

_EXTREME = 1e12  # a ratio of slopes that leaves a sum of them four digits
_TOO_LARGE = "The Jacobian is dense and too large to examine; give a sparse jac or jac_sparsity."


def survey(site: Site) -> Report:
    if (rows := np.flatnonzero(~np.isfinite(site.f))).size:
        text = f"F is not finite in {site.rows(rows)}"
        advice = "Look for NaN in the data, and give bounds that keep x where F is defined."
        return Report.of([Finding("not-finite", text, advice, rows)], [], None, site.names)
    findings = linearise(site, given_jacobian(site))
    if site.jacobian is None:
        return Report.of(findings, [_TOO_LARGE], None, site.names)
    if not any(each.kind == "not-finite" for each in findings):
        findings += [] if site.problem.kind == INEQUALITIES else dependence(site)
        known = [each.rows for each in findings if each.kind == "conflict"]
        blocked = blocked_rows(site, jointly=not known)
        findings[:0] = [b for b in blocked if not any(np.array_equal(b.rows, k) for k in known)]
    findings += _unmet(site) + _scaling(site)
    notes = [] if site.is_solved else ["x is no solution, and some faults show only at one."]
    return Report.of(findings, notes * (not findings), site.jacobian, site.names)


def _unmet(site: Site) -> list[Finding]:
    """Such a row often follows from the others, but then it gathers all their residuals."""
    slack = 1e-6 * site.terms + (0 if site.tol is None else 100 * site.tol)
    unmet = (site.floor == site.ceiling) & ~site.vanishes & (np.abs(site.f) > slack)
    if not (rows := np.flatnonzero(unmet)).size or not site.is_solved:
        return []
    text = f"{site.rows(rows)} of a fixed unknown is {site.f[rows[0]]:.3g}, and not 0"
    if rows.size > 1:
        text = f"{site.rows(rows)} of fixed unknowns are not 0"
    advice = (
        "Fixing an unknown drops its row. If the others should imply it, as by Walras's law or a "
        "balance of mass, then something leaks from the model."
    )
    return [Finding("unmet", text, advice, rows, rows)]


def _scaling(site: Site) -> list[Finding]:
    rows, columns = site.active
    scale = np.broadcast_to(0 if site.x_scale is None else site.x_scale, site.x.size)
    sizes = abs(site.jacobian @ diagonal(np.where(scale > 0, scale, 1)))
    sizes, findings = sizes[rows][:, columns], []
    for axis, indices, name in (1, rows, site.names.row), (0, columns, site.names.unknown):
        sums = np.ravel(sizes.sum(axis))
        indices, sums = indices[sums > 0], sums[sums > 0]
        if sums.size and sums.max() > _EXTREME * sums.min():
            ends = indices[[sums.argmax(), sums.argmin()]]
            what = "of row" if axis else "by"
            text = (
                f"the slopes {what} {name(ends[0])} are {sums.max() / sums.min():.0e} times "
                f"those {what} {name(ends[1])}"
            )
            advice = "Divide each row by its usual size." if axis else "Give x_scale."
            places = {"rows" if axis else "unknowns": np.sort(ends)}
            findings.append(Finding("scaling", text, advice, **places))
    return findings
