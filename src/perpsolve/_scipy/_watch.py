"""SciPy's tests on steps. They say when to look at the residual, which then decides."""

import math
from typing import NamedTuple

import numpy as np

from .._types import Array
from ._judge import MARGIN, Judge
from ._system import EPSILON

# Below this share of its start, an unknown counts as 0.
ZERO = 1e-6
# Iterations without halving the residual, after which the noise in F is suspected,
SUSPICIOUS = 20
# and after which a method makes way for another.
HOPELESS = 200


class Point(NamedTuple):
    x: Array
    f: Array
    residual: float  # in the units of the attempt that found it


class Watch:
    """Follows one attempt, which runs with tol = 0, and says when to end it."""

    def __init__(self, judge: Judge, start: Point, is_last: bool) -> None:
        self.judge, self.best, self.is_last = judge, start, is_last
        self.solved = False
        self.error = math.inf  # of the best point, estimated, in multiples of the tolerance
        self.checked = self.halved = math.inf  # residuals, when last checked and last halved
        self.idle = 0

    def ends_at(self, point: Point) -> bool:
        judge, previous = self.judge, self.best
        if point.residual < previous.residual:
            self.best = point
        if judge.request.run_to_limit:
            return False
        self.idle += 1
        if point.residual <= self.halved / 2:
            self.halved, self.idle = point.residual, 0
        stuck = self.idle >= SUSPICIOUS
        if not judge.tests_steps:
            settled = judge.within_limit(point.f)
            if settled and judge.plainly_small(point.f):
                self.best, self.solved = point, True
                return True
        elif self.best is point:
            step = self._step(previous.x, point.x)
            self.error = step * point.residual / previous.residual
            settled = step <= 1 or self.error <= MARGIN
        else:
            settled, stuck = False, stuck or self.error <= 1

        # Looking costs evaluations, so look again only after progress, or once it has ceased.
        due = self.idle == SUSPICIOUS or self.best.residual < self.checked / 2
        if due and (settled or stuck) and judge.within_limit(self.best.f):
            return self._look(stuck)
        return self.idle >= HOPELESS and not self.is_last

    def _step(self, before: Array, after: Array) -> float:
        """Return the step as a multiple of the tolerance."""
        request = self.judge.request
        sizes = np.maximum(abs(after), ZERO * self.judge.units)
        with np.errstate(all="ignore"):
            allowed = np.minimum(sizes * request.xtol, request.xatol)
            return float((abs(after - before) / np.maximum(allowed, 4 * EPSILON * sizes)).max())

    def _look(self, stuck: bool) -> bool:
        x, f, self.checked = self.best
        if self.judge.plainly_small(f):
            self.solved = True
            return True
        small = self.judge.small_rows(x, f, 1.0 if stuck else self.judge.margin, last_chance=stuck)
        self.solved = bool(small.all())
        # Rounding in a large equation may hide the progress of a small one: that needs rescaling.
        return self.solved or (stuck and not self.is_last and bool(small[abs(f).argmax()]))
