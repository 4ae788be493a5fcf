"""``diagnose``: the arguments of an entry point, as a site to survey."""

import inspect
from typing import Any

import numpy as np

from ._ampl._model import NlModel
from ._ampl._sites import survey_model
from ._api import solve, solve_inequalities, solve_lcp, solve_mcp, solve_ncp
from ._api._settings import KEYWORDS, checked_settings
from ._binding._problem import (
    COMPLEMENTARITY,
    EQUATIONS,
    INEQUALITIES,
    Problem,
    equations,
    linear,
    nonlinear,
)
from ._blocks import Translation
from ._diagnosis import Report, Site, survey
from ._sensitivity import Limits
from ._types import Function

_KINDS: dict[Function, int] = {
    solve: EQUATIONS,
    solve_ncp: COMPLEMENTARITY,
    solve_mcp: COMPLEMENTARITY,
    solve_lcp: COMPLEMENTARITY,
    solve_inequalities: INEQUALITIES,
}


def diagnose(entry: Function, fun: Any, x: Any = None, **keywords: Any) -> Report:
    """Say what is wrong with a model at a point, by the names of its rows and unknowns.

    Parameters
    ----------
    entry : callable
        `solve`, `solve_ncp`, `solve_mcp`, `solve_inequalities` or `solve_lcp`.
    fun : callable
        As for `entry`. For `solve_lcp` it is M, and q is a keyword.
    x : array_like or dict
        Where to look: best the `x` of a solve, whether that failed or not. It is moved into its
        bounds. Only a model from `read_nl` needs none.
    **keywords
        Those of `entry`. The ones that only steer a solve, such as its limits, are ignored.

    Returns
    -------
    report
        It prints in plain words, and its ``plot(ax=None)`` draws the Jacobian's pattern. Each of
        its ``findings`` has a ``kind``, and the flat indices ``rows`` and ``unknowns``. The kinds
        are ``not-finite``, ``wrong-jacobian``, ``conflict``, ``dependent``, ``undetermined``,
        ``unmet`` and ``scaling``.

    Examples
    --------
    >>> import perpsolve as ps
    >>> fun = lambda x: [x[0] - x[1], x[2] - 1, 2 * x[1] - 2 * x[0]]
    >>> for finding in ps.diagnose(ps.solve, fun, [1, 1, 1]).findings:
    ...     print(finding.kind, finding.rows, finding.unknowns)
    dependent [0 2] []
    undetermined [] [0 1]
    """
    if entry not in _KINDS:
        names = ", ".join(each.__name__ for each in _KINDS)
        raise TypeError(
            f"entry must be one of perpsolve's {names}, not {getattr(entry, '__name__', entry)!r}"
        )
    bound = inspect.signature(entry).bind(fun, x0=x, **keywords)
    bound.apply_defaults()
    given = dict(bound.arguments)
    if given.get("comm") is not None:
        raise ValueError("diagnose cannot be used with comm: it needs the whole Jacobian")
    if isinstance(fun, NlModel):
        shared: Any = map(given.get, KEYWORDS)
        settings = checked_settings(fun.x0.size, *shared)
        lower, upper = given.get("lower"), given.get("upper")
        return survey_model(fun, x, settings.tol, lower, upper, settings.x_scale)
    if x is None:
        raise TypeError("diagnose needs a point x")
    if entry is not solve_lcp and Translation.is_needed(x):
        square = given.get("square", entry is not solve_inequalities)
        given = Translation(given, _KINDS[entry] == COMPLEMENTARITY, square).flat
    problem = _problem_of(entry, given)
    shared = map(given.get, KEYWORDS)
    settings = checked_settings(problem.x0.size, *shared)
    settings.check_rows(problem.rows)
    problem.domain_errors = settings.domain_errors
    point = np.clip(problem.x0.ravel(), problem.lower, problem.upper)
    if problem.project is not None:
        point = np.array(problem.project(point), float).ravel()
    scale = None if settings.x_scale is None else settings.scale_for(problem)
    with np.errstate(all="ignore"):
        return survey(Site(problem, point, Limits(), settings.tol, scale))


def _problem_of(entry: Function, given: dict[str, Any]) -> Problem:
    box = 0.0 if entry is solve_ncp else given.get("lower"), given.get("upper")
    if entry is solve_lcp:
        return linear(given["M"], given["q"], *box, given["x0"])
    rest = given["args"], given["jac"], given["jac_sparsity"]
    if entry is solve:
        return equations(given["fun"], given["x0"], *box, given["project"], *rest, given["square"])
    return nonlinear(_KINDS[entry], given["fun"], given["x0"], *box, *rest)
