"""Collects the points that the core hands over, shows them, and words the ending."""

import time
from typing import Any

import numpy as np

from .._api._settings import Settings
from .._binding._problem import EQUATIONS, Problem
from .._blocks import Layout, Translation
from .._result import Result, Status
from .._types import Array
from ._branch import Branch, Event
from ._points import Points
from ._stability import is_stable

_KINDS = None, "fold", "branch", "bound"  # as in `ps_event`
_ENDINGS = (  # as in `ps_ending`
    "the branch has reached the end of the span",
    "the branch has closed a loop",
    "the branch leaves the bounds. If they are constraints, and not just F's domain, use solve_mcp",
    "x runs away while the parameter stands still. Try a span that ends before this",
    "no step, however short, finds the branch again. F may end, jump or turn sharply here, or "
    "several branches may meet. Try jac or x_scale, or start beyond this point",
    "the next points do not pass the test of success. F may jump here, or be noisy. Try "
    "x_scale, or a tol that F can meet",
    "several unknowns meet their bounds at once, and no way on was found. Try a start beyond this "
    "point, or break the tie in the model",
    "no crossing branch was found. Try the other direction",
)
_LONGEST_SILENCE = 1.0  # seconds
_UNTHINNED_ROWS = 20
_ROUNDING = 1e-9  # of the parameter's range


class Recorder:
    def __init__(
        self, problem: Problem, settings: Settings, stability: int | None, fun: Any
    ) -> None:
        named = isinstance(fun, Translation)
        self.layout = fun.unknowns if named else Layout({"x": problem.x0}, "x0")
        self.is_bare = not named or fun.is_bare
        self.problem, self.settings, self.stability = problem, settings, stability
        self.needs_jacobian = stability is not None
        self.points: list[Array] = []
        self.rows: list[tuple[float, float, bool, bool]] = []
        self.events: list[tuple[str, int, Any, Array | None]] = []
        self.nfev = self.njev = 0  # of the first solve
        self.starts_unresolved = False
        self.inexact: list[str] = []
        self.began = self.printed_at = time.perf_counter()

    def receive(
        self,
        parameter: float,
        x: Array,
        f: Array,
        residual: float,
        unresolved: bool,
        is_beside: bool,
        event: int,
        sides: Any,
        sides_before: Any,
        jacobian: Any,
        across: Array | None,
        nfev: int,
    ) -> bool:
        """True if the user asks to stop."""
        index, kind, problem = len(self.points), _KINDS[event], self.problem
        stable = self.stability is not None and is_stable(jacobian, sides == 0, self.stability)
        if kind in ("fold", "branch"):  # singular by nature, so only the point before can tell
            unresolved &= self.rows[-1][3]
        unresolved |= index == 0 and self.starts_unresolved
        self.points.append(x)
        self.rows.append((parameter, residual, stable and kind in (None, "bound"), unresolved))
        if is_beside:
            self.inexact.append(f"{parameter:.6g}")
        if kind is not None:
            switched = sides != sides_before
            if problem.kind == EQUATIONS:
                switched = ((x == problem.lower) | (x == problem.upper)) & (sides == 0)
            self.events.append((kind, index, np.flatnonzero(switched & (kind == "bound")), across))
        if self.settings.verbose:
            self._show(index, parameter, residual, self.nfev + nfev, kind)
        if self.settings.callback is None or index == 0:
            return False
        state = Result(problem.present(x.copy(), f))
        state.update(parameter=parameter, residual=residual, nit=index, nfev=self.nfev + nfev)
        try:
            self.settings.callback(state)
        except StopIteration:
            return True
        return False

    def _show(self, index: int, p: float, residual: float, nfev: int, kind: str | None) -> None:
        now = time.perf_counter()
        if index == 0:
            print(f"{'point':>7} {'nfev':>8} {'parameter':>17} {'residual':>10} {'time':>9}  event")
        if kind or index < _UNTHINNED_ROWS or now - self.printed_at >= _LONGEST_SILENCE:
            row = f"{index:>7} {nfev:>8} {p:>17.10g} {residual:>10.3e} {now - self.began:>8.2f}s"
            print(f"{row}  {kind or ''}".rstrip(), flush=True)
            self.printed_at = now

    def explain(self, outcome: dict[str, Any]) -> str:
        cause = outcome["reason"] or _ENDINGS[outcome["ending"]]
        if not self.rows:
            return f"Not followed: {cause}."
        word = "Followed to" if outcome["status"] == Status.SOLVED else "Stopped at"
        text = f"{word} p = {self.rows[-1][0]:.10g}, in {len(self.rows)} point(s): {cause}."
        if any(row[3] for row in self.rows):
            text += " The points in branch.unresolved have rows too small to be settled."
        if self.inexact:
            text += (
                f" The event(s) at p = {', '.join(self.inexact)} are only to about 5 digits, since "
                "the test of success refused the singular point itself."
            )
        if misplaced := self._misplaced_folds():
            text += (
                f" The fold(s) at p = {', '.join(misplaced)} are misplaced, since p goes beyond "
                "them. The Jacobian is not exact: try check_jacobian."
            )
        return text

    def _misplaced_folds(self) -> list[str]:
        """The test of success vouches for the points, but only the Jacobian for the folds."""
        p = np.array([row[0] for row in self.rows])
        moves = np.diff(p, append=p[-1])
        signs = np.sign(moves) * (abs(moves) > _ROUNDING * np.ptp(p))
        folds = [index for kind, index, *_ in self.events if kind == "fold"]
        return [f"{p[k]:.6g}" for k in folds if signs[k - 1] * signs[k] > 0]

    def finish(self, status: Status, message: str, nit: int, nfev: int, njev: int) -> Branch:
        flat = np.reshape(self.points, (-1, self.layout.size))
        points = Points(flat, self.layout, self.is_bare)
        parameter, residual, stable, unresolved = np.reshape(self.rows, (-1, 4)).T.copy()
        events = [
            Event(kind, float(parameter[index]), points.at(index), index, unknowns, across)
            for kind, index, unknowns, across in self.events
        ]
        if self.settings.verbose:
            print(message, flush=True)
        return Branch(
            points.stacked(),
            parameter,
            residual,
            events,
            None if self.stability is None else stable > 0,
            np.flatnonzero(unresolved),
            status,
            message,
            nit,
            self.nfev + nfev,
            self.njev + njev,
            points,
        )
