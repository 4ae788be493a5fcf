"""The best slope of each row along one step, from a scan over all lengths of that step.

Lengths about double, on alternate sides where there is room. Each five in a row give a slope, whose
change from the slopes before estimates its error. A row takes a longer slope while that is more
accurate and agrees with the one it has (Lepski's rule).

Short and long steps can both look accurate and yet disagree, for opposite reasons:

- The function has fine structure, as x + 1e-9 sin(1e9 x) has. The short steps are right.
- Rounding has made part of it a staircase, as in x + (1e9 + x) - 1e9. The long ones are right.

Short steps taken elsewhere tell which. Only on a staircase do they all miss the same slope.
"""

import math
from collections import deque
from typing import Any

import numpy as np

from .._types import Array
from ._extrapolation import extrapolation
from ._neighbourhood import Neighbourhood, Slope

NEAR_LOOKS = 8  # the last is at 1e-35 of the unknown's size
_WINDOW = 5
_LEAD = _WINDOW + 2  # lengths before the first slope that has an error
_BEYOND = 2.0**9  # past the tread of a staircase, by when longer steps have shown their slope
_GROWTH = 2.0718  # not 2: the errors of rounding would double too, and pass for a slope
_LONGEST = 2.0**70
_ELSEWHERE = (0.7320508, 1.1415927, 1.6180340, 2.2360680)  # in no simple ratio to any period


def near_length(near: Neighbourhood, look: int) -> float:
    """No power of two, which all whole periods would divide."""
    return 0.7071068 * near.relative_step**look


def changed(quotients: Array, length: float, noise: Array) -> Any:
    """The rows that moved by more than their rounding."""
    return np.isfinite(quotients) & (np.abs(quotients * length) > 2 * noise)


def scan(
    near: Neighbourhood, step: Array, rows: Any, known: Slope, goal: float, reach: float, far: Any
) -> tuple[Array, Array, Any, Array]:
    """For these rows: slopes, errors, whether each changed, and each slope's largest quotient.

    `known` is the first try, with an infinite error where it failed. A row is finished at the
    relative error `goal`, but those marked `far` not before lengths pass `reach`.
    """
    failed = np.isinf(known.error)
    line = _Line(near, step, rows, bool(failed.any()))
    best = _Best(line, known)
    length = line.shortest(failed) if failed.any() else 0.5
    lengths: deque[float] = deque(maxlen=_WINDOW)
    quotients: deque[Array] = deque(maxlen=_WINDOW)
    values: deque[Array] = deque(maxlen=3)
    errors: deque[Array] = deque(maxlen=4)
    noticed, (steepest, at_one_step) = np.zeros(rows.size, bool), np.zeros((2, rows.size))
    nearby = np.full(rows.size, np.inf)
    while length <= min(line.ahead, _LONGEST):
        turn = bool(lengths) and lengths[-1] > 0 and length <= line.behind
        lengths.append(-length if turn else length)
        quotients.append(line.quotient(lengths[-1]))
        moved = changed(quotients[-1], length, line.noise)
        noticed |= moved
        if length <= 1:
            at_one_step = np.where(moved, np.abs(quotients[-1]), 0)
            steepest = np.maximum(steepest, at_one_step)
        length = _rounded(length * _GROWTH)
        if len(lengths) < _WINDOW:
            continue
        shortest = abs(lengths[0])
        weights, gain = extrapolation(tuple(lengths))
        values.append(np.einsum("k,kj->j", weights, quotients))
        if len(values) < 3:
            continue
        largest = np.abs(quotients).max(axis=0)
        error = np.maximum(np.abs(values[2] - values[1]), np.abs(values[1] - values[0]) / 2)
        error = np.maximum(error, gain * (line.noise + near.precision * largest * shortest))
        if errors:  # noise falls no faster than the length grows, except by chance
            error = np.maximum(error, np.where(np.isinf(errors[-1]), 0, errors[-1] / 3))
        errors.append(np.where(np.isnan(error), np.inf, error))
        agrees = best.consider(values[2], errors[-1], shortest)
        nearby = np.where(best.length == shortest, largest, nearby)

        passed = length > np.where(far, reach, 8)
        finished = best.final | passed & (~noticed | agrees & (error <= goal * np.abs(best.value)))
        if len(errors) == errors.maxlen:
            # A rising error is curvature, or the first step of a coarser staircase.
            rising = ~(errors[-1] < errors[0])
            poor = best.error > near.tolerance * np.abs(best.value)
            onset = np.maximum(np.where(far, reach, 8), np.where(poor, 2**_WINDOW * best.length, 0))
            finished |= rising & (length > _BEYOND * onset)
        if finished.all():
            break
    # Quotients that grow without end as the step shrinks, as those of a square root at 0 do.
    diverging = (steepest > 1e3 * at_one_step) & (at_one_step > 0)
    best.value[diverging & ~(best.error < 1e-2 * np.abs(best.value))] = np.nan
    return line.sign * best.value, best.error, noticed, nearby


def _rounded(length: float) -> float:
    """To ten bits, which keeps the points exact."""
    fraction, exponent = math.frexp(length)
    return math.ldexp(round(fraction * 1024), exponent - 10)


class _Line:
    """The function along a step, which is turned round if the domain ends just ahead."""

    def __init__(self, near: Neighbourhood, step: Array, rows: Any, try_sides: bool) -> None:
        self.near, self.step, self.rows, self.noise = near, step, rows, near.noise[rows]
        self.sign, self.ahead, self.behind = 1.0, near.room(step), near.room(-step, keep_signs=True)
        if not try_sides:
            return
        length = near_length(near, 1)
        if not np.isfinite(self.quotient(length)).all():
            self.behind = 0.0
            if near.room(-step) >= 1 and np.isfinite(self.quotient(-length)).all():
                self.sign, self.step, self.ahead = -1.0, -step, near.room(-step)
        elif self.behind >= length and not np.isfinite(self.quotient(-length)).all():
            self.behind = 0.0

    def quotient(self, length: float) -> Array:
        return self.near.quotients(self.step[None], length)[0, self.rows]

    def shortest(self, rows: Any) -> float:
        """A length below which these rows show only a straight line and their rounding."""
        near = self.near
        moved = self.step != 0
        resolved = near.precision * np.abs(near.point[moved] / self.step[moved]).min(initial=1e300)
        straight, earlier = 1.0, None
        for look in range(1, NEAR_LOOKS + 1):
            length = near_length(near, look)
            quotient = self.quotient(length)
            if earlier is None:
                straight = length
            else:
                allowed = 16 * (self.noise / length + near.tolerance * np.abs(quotient))
                if not (np.abs(quotient - earlier) <= allowed)[rows].all():
                    straight = length
            earlier = quotient
            buried = (self.noise > 0) & (np.abs(quotient) * length <= self.noise)
            if length * near.relative_step < resolved or (look > 1 and buried[rows].all()):
                break
        return 2.0 ** math.floor(math.log2(max(straight / 2**_LEAD, resolved)))

    def misses_everywhere(
        self, rows: Any, slope: Array, shorts: Array, gap: Array, length: float
    ) -> Any:
        """Whether steps no longer than `shorts`, at several places `length` away, give `slope` too.

        They may drift with the curvature, and one may meet the edge of a stair.
        """
        noise, rows = self.noise[rows], self.rows[rows]
        shorts = np.maximum(np.minimum(128 * noise / gap, shorts), length * 2.0**-16)
        shorts = 4.0 ** np.floor(np.log2(shorts) / 2)
        places = length * np.array(_ELSEWHERE)
        there = np.array([self.near.at(t * self.step)[rows] for t in places])
        changes = np.empty_like(there)
        for short in np.unique(shorts).tolist():
            moved = [self.near.at((t + short) * self.step)[rows] for t in places]
            changes[:, shorts == short] = ((moved - there) / short - slope)[:, shorts == short]
        drifts = np.sort(changes / places[:, None], axis=0)[1] * places[:, None]
        misfits = np.abs(changes - drifts)
        same = misfits <= gap / 32 + 4 * noise / shorts
        return (same | (misfits > 4 * gap)).all(axis=0) & (same.sum(axis=0) >= 3)


class _Best:
    """Each row's best slope so far. It is `final` once longer steps have proved to be wrong."""

    def __init__(self, line: _Line, known: Slope) -> None:
        self.line, self.error = line, known.error.copy()
        self.value = np.where(np.isinf(known.error), np.nan, line.sign * known.value)
        self.final, self.length = np.zeros(self.value.size, bool), np.ones(self.value.size)

    def consider(self, value: Array, error: Array, length: float) -> Any:
        """Tells which rows agree with these slopes, whose shortest step has this length."""
        gap = np.abs(value - self.value)
        agrees = ~(gap > 4 * (error + self.error))
        better = agrees & (error < self.error) & ~self.final
        rivals = np.flatnonzero(~agrees & ~self.final & (16 * error < gap))
        if rivals.size and length * (_ELSEWHERE[-1] + 1) <= self.line.ahead:
            short = self.value[rivals], self.length[rivals]
            stairs = self.line.misses_everywhere(rivals, *short, gap[rivals], length)
            better[rivals], self.final[rivals] = stairs, ~stairs
            # Noise can pass for fine structure where the short steps are barely sure of it.
            unsure = rivals[~stairs & (gap[rivals] < 64 * self.error[rivals])]
            self.error[unsure] = gap[unsure]
        self.value[better], self.error[better] = value[better], error[better]
        self.length[better] = length
        return agrees | better
