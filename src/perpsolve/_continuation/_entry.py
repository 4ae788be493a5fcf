"""``continuation``: its arguments, the first solve, and the call of the core."""

import inspect
import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._api import solve, solve_mcp, solve_ncp
from .._api._settings import KEYWORDS, checked_settings
from .._binding._arrays import finite_array
from .._binding._compiled import Compiled, as_function
from .._binding._core import follow_branch
from .._binding._problem import COMPLEMENTARITY, EQUATIONS, Problem, nonlinear
from .._blocks import Translation
from .._result import Status
from .._types import Array, Function
from ._branch import Branch, Event
from ._recorder import Recorder

_KINDS: dict[Any, int] = {solve: EQUATIONS, solve_ncp: COMPLEMENTARITY, solve_mcp: COMPLEMENTARITY}
_ALLOWED = {"lower", "upper", "args", "jac", "jac_sparsity", *KEYWORDS}


def continuation(
    entry: Function,
    fun: Function,
    x0: Any,
    span: tuple[float, float],
    *,
    at: ArrayLike = (),
    start: float | None = None,
    direction: int = 1,
    stability: int | None = None,
    **keywords: Any,
) -> Branch:
    """Follow a solution as a parameter changes, through folds, branch points and bounds.

    The steps go by arc length and choose their own size. Every point passes the same test as the
    answer of a solve.

    Parameters
    ----------
    entry : callable
        `solve`, `solve_ncp` or `solve_mcp`: the kind of problem. It finds the first point.
    fun : callable
        ``fun(x, p, *args)``, and likewise `jac`. It is called only with p inside the span.
    x0 : array_like, dict or event
        A guess at the first point. An event of the kind ``"branch"`` starts the branch that
        crosses there.
    span : (float, float)
        The first and the last value of p, in either order of size. The branch ends where p reaches
        one of them again, or where it closes a loop.
    at : array_like, optional
        Values of p. The branch has a point at exactly each of them, whenever it passes.
    start : float, optional
        The value of p at `x0`, if that is not ``span[0]``.
    direction : {1, -1}, optional
        With -1, p first moves towards ``span[0]``. From an event, it picks the other half of the
        crossing branch.
    stability : {1, -1}, optional
        Tells which points are stable under dx/dt = F, or with -1 under dx/dt = -F.
    **keywords
        Those of `entry`, but for `project`, `square`, `sensitivity` and `comm`. `max_iter` counts
        steps; `max_nfev` and `time_limit` hold for the whole branch. `callback` sees each new point
        and its ``parameter``. `method`, `options` and `workspace` serve the first solve.

    Returns
    -------
    Branch
        ``x`` (a row for each point, or a dict of such arrays), ``parameter``, ``residual`` and
        ``stable`` are arrays along the branch. Each of its ``events`` has a ``kind`` (``"fold"``,
        ``"branch"`` or ``"bound"``), its ``parameter``, ``x`` and ``index`` in those arrays, and
        the flat ``unknowns`` that meet or leave a bound. ``success`` means that it ended on the
        span's edge or closed a loop; otherwise ``status`` and ``message`` say why, and the points
        still hold. ``unresolved`` lists the points that have unresolved rows. There are also
        ``nit``, ``nfev``, ``njev`` and ``plot(y=None, ax=None)``.

    Examples
    --------
    >>> import perpsolve as ps
    >>> branch = ps.continuation(ps.solve, lambda x, p: x**3 - 3 * x - p, -2.5, span=(-4, 4))
    >>> [(event.kind, round(event.parameter, 9)) for event in branch.events]
    [('fold', 2.0), ('fold', -2.0)]
    >>> branch.success, float(branch.parameter[-1])
    (True, 4.0)
    """
    given = _arguments_of(entry, fun, x0.x if isinstance(x0, Event) else x0, keywords)
    across = None
    if isinstance(x0, Event):
        if x0._across is None or start is not None:
            raise ValueError("an event as x0 must be of the kind 'branch', and come without start")
        start, across = x0.parameter, x0._across
    first, stops, forward = _checked_stops(span, at, start, across is None)
    direction = _checked_sign(direction, "direction") * (forward if across is None else 1)
    stability = None if stability is None else _checked_sign(stability, "stability")
    if across is None and first == stops[0 if direction < 0 else -1]:
        raise ValueError(f"direction leads out of the span at once, from p = {first}")
    args = given["args"] if isinstance(given["args"], tuple) else (given["args"],)
    given["args"] = (first, *args)
    if Translation.is_needed(given["x0"]):
        given = Translation(given, paired=entry is not solve).flat
    return _follow(entry, given, first, stops, direction, across, stability)


def _arguments_of(entry: Function, fun: Any, x0: Any, keywords: dict[str, Any]) -> dict[str, Any]:
    """All that `entry` will get, with its defaults."""
    if not callable(entry) or entry not in _KINDS:
        raise TypeError(
            "entry must be one of perpsolve's solve, solve_ncp and solve_mcp, "
            f"not {getattr(entry, '__name__', type(entry).__name__)}"
        )
    parameters = inspect.signature(entry).parameters
    given = {name: each.default for name, each in parameters.items() if name in _ALLOWED}
    for name in keywords.keys() - given.keys():
        raise TypeError(f"continuation of {entry.__name__} has no keyword {name!r}")
    given |= keywords | {"fun": fun, "x0": x0}
    for name in "fun", "jac":
        is_function = name == "fun" or not isinstance(given[name], bool | None)
        if is_function and type(as_function(given[name], name)) is Compiled:
            raise TypeError(f"{name} must be a Python function, since a compiled one takes no p")
    return given


def _checked_sign(value: Any, name: str) -> int:
    if isinstance(value, bool) or np.ndim(value) or value not in (1, -1):
        raise ValueError(f"{name} must be 1 or -1, not {value!r}")
    return int(value)


def _checked_stops(span: Any, at: Any, start: Any, lands: bool) -> tuple[float, Array, int]:
    """The first value of p, all those to land on, and the sign of the span."""
    ends = finite_array(span, "span")
    if ends.shape != (2,) or ends[0] == ends[1]:
        raise ValueError(f"span must be two different numbers, not {span!r}")
    first = finite_array(ends[0] if start is None else start, "start").ravel()
    if first.size != 1:
        raise ValueError(f"start must be one number, not {first.size}")
    asked = finite_array(at, "at").ravel()
    for name, values in ("at", asked), ("start" if lands else "the event", first):
        for value in values[(values < ends.min()) | (values > ends.max())]:
            raise ValueError(f"{name} must lie within the span, and {value} does not")
    # A loop shows when the branch lands on its start again.
    stops = np.unique(np.r_[ends, asked, first[: int(lands)]])
    return float(first[0]), stops, 1 if ends[1] > ends[0] else -1


def _problem_of(entry: Function, given: dict[str, Any], parameter: Array) -> Problem:
    """Its functions read p from `parameter`, where the core writes it."""

    def at_parameter(function: Function) -> Function:
        return lambda x, *args: function(x, parameter.item(), *args)

    lower, jac = 0.0 if entry is solve_ncp else given["lower"], given["jac"]
    return nonlinear(
        _KINDS[entry],
        at_parameter(given["fun"]),
        given["x0"],
        lower,
        given.get("upper"),
        given["args"][1:],
        at_parameter(jac) if callable(jac) else jac,
        given["jac_sparsity"],
    )


def _follow(
    entry: Function,
    given: dict[str, Any],
    first: float,
    stops: Array,
    direction: int,
    across: Array | None,
    stability: int | None,
) -> Branch:
    began, parameter = time.perf_counter(), np.array([first])
    problem = _problem_of(entry, given, parameter)
    if problem.x0.size == 0:
        raise ValueError("x0 must have at least one unknown")
    settings = checked_settings(problem.x0.size, *(given[name] for name in KEYWORDS))
    recorder, x = Recorder(problem, settings, stability, given["fun"]), problem.x0
    if across is None:
        quiet = {"max_iter": None, "callback": None, "verbose": False}
        solved = entry(**given | quiet)
        x, recorder.nfev, recorder.njev = solved.x, solved.nfev, solved.njev
        if not solved.success:
            message = f"Not followed: there is no first point at p = {first:.10g}. {solved.message}"
            return recorder.finish(solved.status, message, 0, 0, 0)
        recorder.starts_unresolved = solved.unresolved.size > 0
    left = settings._replace(
        max_nfev=settings.max_nfev - (recorder.nfev if settings.max_nfev > 0 else 0),
        time_limit=settings.time_limit - (time.perf_counter() - began),
        workspace=None,
    )
    # The trial points are our choice, so their overflows are no news.
    hushed: Any = {kind: "ignore" for kind, way in np.geterr().items() if way == "warn"}
    with np.errstate(**hushed):
        end = follow_branch(
            problem, left, parameter, np.ravel(x), stops, direction, across, recorder
        )
    branch = recorder.finish(
        end["status"], recorder.explain(end), end["nit"], end["nfev"], end["njev"]
    )
    if (error := end["domain_error"]) is not None and branch.status == Status.STALLED:
        error.add_note(
            "perpsolve: this was raised at a trial point, and shorter steps did not get past it. "
            f"{branch.message} The exception's `result` holds the branch."
        )
        vars(error).setdefault("result", branch)
        raise error
    return branch
