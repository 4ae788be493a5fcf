"""The modulus method (Zhang and Peng 2020, Algorithm 1); modulus.c lists the departures."""

import math
from collections.abc import Iterator

import numpy as np

from .._result import Status
from .._types import Array
from ._run import Abort, Point, Run, Stop
from ._slopes import Slopes

_MOST_RESTARTS = 4
_MOST_IDLE_ITERATIONS = 40
_SHORTEST_STEP = 1e-20


def _uniform_numbers(state: int) -> Iterator[float]:
    """SplitMix64, as in the core."""
    while True:
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield ((z ^ z >> 31) >> 11) / 2**53


def _evaluate(run: Run, u: Array) -> tuple[Point, Array]:
    """The point x = |u| + u, and H(u) of (2.3)."""
    point = run.evaluate(np.abs(u) + u)
    system = point.f + (u - np.abs(u))
    point.merit = math.sqrt(system @ system)
    return point, system


class _Trend:
    """Steps that shrink by a steady ratio while F flattens, as near a multiple root."""

    def __init__(self) -> None:
        self.length = self.slope = self.ratio = 0.0

    def follow(self, s: Array, y: Array, downhill: bool) -> float:
        """The first length of the next step: 1, or the sum of the series."""
        length, slope = math.sqrt(s @ s), float(np.sqrt(y @ y) / np.sqrt(s @ s))
        ratio = length / self.length if self.length > 0 else 0
        steady = 0.5 < ratio < 0.9 and abs(ratio - self.ratio) < 0.2 * (1 - ratio)
        stretches = downhill and steady and slope < 0.8 * self.slope
        self.length, self.slope, self.ratio = (length, slope, ratio) if downhill else (0, 0, 0)
        return 1 / (1 - ratio) if stretches else 1.0


class _Descent:
    def __init__(self, run: Run, may_restart: bool) -> None:
        self.run, self.may_restart = run, may_restart
        self.astray = False  # |H| has not yet fallen tenfold

    def _start(self) -> tuple[Array, Array]:
        run, x, f = self.run, self.run.current.x, self.run.current.f
        u = x / 2 if run.published else np.where((x == 0) & (f > 0), -f / 2, x / 2)
        return u, f + (u - np.abs(u))

    def iterate(self) -> None:
        run = self.run
        u, system = self._start()
        h = first_h = lowest_h = system @ system
        alpha, theta = run.option("alpha0"), run.option("theta")
        temperature = run.option("T0") * (1 if run.published else h)
        numbers = _uniform_numbers(int(run.option("seed")))
        run.start_merit(math.sqrt(h))
        slopes, trend, stretch = Slopes(), _Trend(), 1.0
        k = idle = 0
        while run.running():
            self.astray = self.may_restart and not lowest_h < 0.01 * first_h
            if self.astray and idle >= _MOST_IDLE_ITERATIONS:
                raise Stop(Status.STALLED, "the residual stopped falling")
            r = math.exp(-theta) + next(numbers) * (math.exp(-1 / theta) - math.exp(-theta))
            increase = -temperature * np.log(r)  # (2.8), in the form (2.11)
            rate = run.option("c") * (alpha if run.published else 1)
            length = stretch
            while True:
                s = (
                    -length * alpha * system
                    if slopes.direction is None
                    else length * slopes.direction
                )
                trial, trial_system = _evaluate(run, u + s)
                trial_h = trial_system @ trial_system
                if length > 1 and not trial_h < h and not run.solves(trial):
                    length = 1.0
                    continue
                if trial_h <= h - rate * length**2 * h + increase:
                    break
                if run.solves(trial) and not run.published:
                    break
                if (length := length * run.option("beta")) < _SHORTEST_STEP:
                    raise Stop(Status.STALLED, "the line search found no acceptable step")
                if slopes.direction is not None and length < run.option("beta"):
                    slopes.drop()
                    length = 1.0
                increase = 0 if run.published else increase  # (2.9)
            y = trial_system - system
            alpha = s @ s / (s @ y) if run.published or s @ y > 0 else np.sqrt(s @ s / (y @ y))
            if not run.published:
                alpha = s @ y / (y @ y) if k % 2 and s @ y > 0 else alpha
                stretch = trend.follow(s, y, bool(length == 1 and trial_h < h))
                slopes.learn(s, y, trial_system, float(np.sqrt(trial_h / h)))
            k += 1
            alpha = np.fmin(alpha, run.option("alpha_max"))  # (2.10)
            u, system, h = u + s, trial_system, trial_h
            idle = 0 if h < lowest_h else idle + 1
            lowest_h = min(lowest_h, h)
            temperature *= run.option("gamma")
            run.advance(trial, length)
            if not run.published and trial.norm < 0.1 * trial.merit:
                u, system = self._start()
                h = system @ system
                slopes.slopes = slopes.direction = None


def iterate(run: Run) -> None:
    for restarts in range(_MOST_RESTARTS + 1):
        descent = _Descent(run, not run.published and restarts < _MOST_RESTARTS)
        try:
            return descent.iterate()
        except Stop as stop:
            if isinstance(stop, Abort) or stop.status != Status.STALLED or not descent.astray:
                raise
            nearer = run.evaluate(run.problem.x0.ravel() / 4 ** (restarts + 1))
            if math.isnan(nearer.residual):
                raise
        run.move(nearer)
        run.note = "from nearer the origin"
