"""Adds the leading finding to the message of a solve that failed, or whose factors were singular.

It takes about one Jacobian, unless that costs more than the solve did, and keeps its limits.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from .._binding._compiled import StopRequested
from .._binding._domain import is_domain_error
from .._binding._problem import INEQUALITIES, Problem
from .._diagnosis import Finding, Site
from .._diagnosis._bounds import blocked_rows
from .._diagnosis._dependence import dependence
from .._diagnosis._jacobian import check_direction, given_jacobian, linearise
from .._result import Result, Status
from .._sensitivity._limits import LimitReached, Limits
from .._types import Array, Function
from ._settings import Settings

_TIME_SHARE, _MOST_SECONDS = 0.05, 5.0  # of `time_limit`
_CHECKING_CALLS = 80  # beside those for a Jacobian
_MOST_UNKNOWNS = 20_000  # beyond, the solve may have done without factors because of their cost
_wanted = ContextVar("wanted", default=True)


@contextmanager
def unexamined() -> Iterator[None]:
    """For solves whose messages nobody reads."""
    token = _wanted.set(False)
    try:
        yield
    finally:
        _wanted.reset(token)


def _applies(problem: Problem, settings: Settings) -> bool:
    """The other methods are chosen to do without a matrix, or to count evaluations."""
    plain = problem.fun is not None and not problem.primal and problem.project is None
    return plain and settings.method in ("auto", "newton") and _wanted.get()


def time_needed(problem: Problem, settings: Settings) -> float:
    """What the methods must leave of `time_limit`."""
    return min(_TIME_SHARE * settings.time_limit, _MOST_SECONDS) * _applies(problem, settings)


def examine(
    problem: Problem,
    settings: Settings,
    result: Result,
    x: Array,
    f: Array,
    deadline: float,
    prepare: Function | None = None,
) -> None:
    """x and f are flat. `prepare` gets the site first."""
    if not _applies(problem, settings) or result.status == Status.STOPPED:
        return
    if not np.isfinite(f).all():
        return
    calls = min(result.nfev, 2 * x.size) + _CHECKING_CALLS
    if settings.max_nfev >= 0:
        calls = max(min(calls, settings.max_nfev - result.nfev), 0)
    limits = Limits(calls, deadline - time.monotonic())
    problem.domain_errors, problem.first_value = settings.domain_errors, None
    scale = None if settings.x_scale is None else settings.scale_for(problem)
    try:
        with np.errstate(all="ignore"):
            site = Site(problem, x, limits, settings.tol, scale)
            site.was_solved = result.success
            if prepare is not None:
                prepare(site)
            findings = _findings(site, result)
    except Exception as error:
        ends = isinstance(error, LimitReached | StopRequested | MemoryError)
        if not (ends or is_domain_error(error, settings.domain_errors)):
            raise
        findings = []
    result["nfev"] += limits.calls
    if findings:
        result["message"] = _with(findings, result)


def _findings(site: Site, result: Result) -> list[Finding]:
    given = given_jacobian(site)
    result["njev"] += given is not None
    if given is not None and not result.success and (wrong := check_direction(site, given)):
        return wrong
    if site.x.size > _MOST_UNKNOWNS:
        return []
    findings = linearise(site, given, rough=True)
    if site.jacobian is None or findings:
        return [] if result.success else findings
    findings = [] if result.success else blocked_rows(site)
    if findings or site.problem.kind == INEQUALITIES or site.problem.rows != site.x.size:
        return findings
    return dependence(site, confirm=given is None or result.success)


def _with(findings: list[Finding], result: Result) -> str:
    def rank(finding: Finding) -> Any:
        return finding.kind != "conflict", finding.rows.size + finding.unknowns.size

    leading = min(findings, key=rank)
    if result.success:
        return (
            f"{result.message} The Jacobian is singular there, so this solution may not be the "
            f"only one nearby: {leading.text}. perpsolve.diagnose says more."
        )
    return f"{result.message} Diagnosis at x: {leading.text}. {leading.advice}"
