"""Slopes along given steps: a first try that checks itself, and a scan for the rows that fail.

The first try extrapolates the quotients at 1, -2, 4 and -8 steps to length 0, or those at 1, 2, 4
and 8 where there is no room behind. It ends when one more changes nothing. That alone can be
fooled, so two more looks test it:

- A near look, at a length that rounding barely resolves. It sees what varies within one step, such
  as x / (1e-12 + x), or sin(2 pi t) at t = 60000.1.
- A far look, as long as the unknown is large. It sees a dependence that rounding hid, such as that
  of 1e14 + x on x.
"""

from enum import Enum
from typing import Any

import numpy as np

from .._types import Array
from ._extrapolation import extrapolation
from ._neighbourhood import REACH, Neighbourhood, Slope
from ._scan import NEAR_LOOKS, changed, near_length, scan

_MOST_QUOTIENTS = 4
_MOST_FAR_LOOKS = 4
_CLEARLY = 16  # times the noise or the tolerance


class Effort(Enum):
    ROUGH = 0  # one quotient, for steps of about the square root of the precision
    QUICK = 1  # for use in every iteration: steps are shortened where needed, never lengthened
    USUAL = 2  # also lengthens a step that gives no row eight digits
    THOROUGH = 3  # seeks the best length for every row


def slope(near: Neighbourhood, step: Array, effort: Effort = Effort.USUAL) -> Slope:
    """J step, where each entry of `step` lies between 0 and that of `near.steps`."""
    value, error = slopes(near, step[None], effort)
    return Slope(value[0], error[0])


def directional(near: Neighbourhood, v: Array, effort: Effort = Effort.USUAL) -> Slope:
    """J v for any v, in two parts, so that each unknown moves only the way that is safe for it."""
    shares = np.divide(v, near.steps, out=np.zeros(v.size), where=near.steps != 0)
    value, error = np.zeros((2, near.value.size))
    for sign in (1, -1):
        part = np.maximum(sign * shares, 0)
        if largest := part.max():
            found = slope(near, part / largest * near.steps, effort)
            value += sign * largest * found.value
            error += largest * found.error
    return Slope(value, error)


def slopes(near: Neighbourhood, steps: Array, effort: Effort) -> Slope:
    """The same for each row of `steps`. Together they share Python's overhead."""
    with np.errstate(all="ignore"):
        if effort is Effort.ROUGH:
            value = near.quotients(steps, 1.0)
            return Slope(
                value, (value != 0) * (2 * near.noise + 4 * near.tolerance * np.abs(value))
            )
        first = _FirstTry(near, steps)
        rough = first.look_near(effort)
        value, error, noticed = first.value, first.error, first.noticed
        faint, hidden, far = np.zeros_like(rough), np.zeros_like(rough), np.ones(len(steps))
        goal = 512 * near.precision if effort is Effort.THOROUGH else near.tolerance
        if effort is not Effort.QUICK:
            hidden, far = first.look_far(effort)
            faint = noticed & (error > goal * np.abs(value))
            if effort is Effort.USUAL:
                faint &= (faint | ~noticed).all(axis=1, keepdims=True)
        for k in np.flatnonzero((rough | faint | hidden).any(axis=1)).tolist():
            rows = rough[k] | faint[k] | hidden[k] | ~noticed[k] & (effort is not Effort.QUICK)
            known = Slope(value[k, rows], np.where(rough[k], np.inf, error[k])[rows])
            reach = far[k] if hidden[k].any() else REACH
            value[k, rows], error[k, rows], seen, nearby = scan(
                near, steps[k], np.flatnonzero(rows), known, goal, reach, hidden[k, rows]
            )
            noticed[k, rows] |= seen
            first.largest[k, rows] = np.fmin(first.largest[k, rows], nearby)
        # A slope of 0 has no digits to be wrong, so it is measured against the slopes close by.
        stationary = (np.abs(value) <= 8 * error) & (error < 1e-6 * first.largest)
        nil = (stationary | ~noticed) & np.isfinite(value)
        value[nil] = error[nil] = 0
    return Slope(value, error)


class _FirstTry:
    """Its arrays have a row for each step, and a column for each row of F."""

    def __init__(self, near: Neighbourhood, steps: Array) -> None:
        self.near, self.steps = near, steps
        two_sided = near.room(-steps, keep_signs=True) >= REACH
        self.ways = np.where(two_sided, -1.0, 1.0)
        quotients = np.zeros((_MOST_QUOTIENTS, len(steps), near.value.size))
        quotients[0] = near.quotients(steps, 1.0)
        self.value, self.error = quotients[0].copy(), np.zeros_like(quotients[0])
        self.largest = np.abs(self.value)
        self.noticed = changed(self.value, 1.0, near.noise)
        self.unsettled = np.ones_like(self.noticed)
        for count in range(2, _MOST_QUOTIENTS + 1):
            for ratio, side in ((-2.0, two_sided), (2.0, ~two_sided)):
                chosen = np.flatnonzero(side & self.unsettled.any(axis=1))
                if chosen.size:
                    self._extend(quotients, chosen, tuple(ratio**k for k in range(count)))
        self.bend = np.abs(quotients[0] - self.value)

    def _extend(self, quotients: Array, chosen: Any, lengths: tuple[float, ...]) -> None:
        near, count = self.near, len(lengths)
        latest = quotients[count - 1, chosen] = near.quotients(self.steps[chosen], lengths[-1])
        weights, gain = extrapolation(lengths)
        value = np.einsum("k,kij->ij", weights, quotients[:count, chosen])
        change = np.abs(value - self.value[chosen])
        largest = self.largest[chosen] = np.maximum(self.largest[chosen], np.abs(latest))
        self.noticed[chosen] |= changed(latest, lengths[-1], near.noise)
        error = np.maximum(change, gain * (near.noise + near.precision * largest))
        settled = (error <= near.tolerance * np.abs(value) + 8 * near.noise) & np.isfinite(value)
        self.value[chosen], self.error[chosen], self.unsettled[chosen] = value, error, ~settled

    def look_near(self, effort: Effort) -> Any:
        """The rows that shorter steps contradict. Looks go on until rounding is all they show."""
        near, failed = self.near, np.zeros_like(self.noticed)
        chosen = np.flatnonzero(~self.unsettled.any(axis=1))
        failed[self.unsettled.any(axis=1)] = True  # unchecked, and their scan is paid for already
        for look in range(1, NEAR_LOOKS + 1):
            if not chosen.size:
                break
            length, largest = near_length(near, look), self.largest[chosen]
            # Behind the point where there is room, so that a kink at the point shows.
            quotients = near.quotients(self.steps[chosen], self.ways[chosen] * length)
            allowed = near.noise / length + near.tolerance * np.abs(self.value[chosen])
            allowed += self.error[chosen] + length * self.bend[chosen]
            failed[chosen] = ~(np.abs(quotients - self.value[chosen]) <= _CLEARLY * allowed)
            deeper = (near.tolerance * largest * length > _CLEARLY * near.noise).any(axis=1)
            if effort is not Effort.QUICK:
                deeper |= ~self.noticed[chosen].any(axis=1)
            contradicted = failed[chosen].any(axis=1)
            failed[chosen[deeper & contradicted]] = True
            chosen = chosen[deeper & ~contradicted]
        return failed

    def look_far(self, effort: Effort) -> tuple[Any, Array]:
        """The rows that may have a slope that the steps did not show, and each look's length.

        Looks go on while no row has changed, or while an unknown of unsure size has moved by
        much less than 1.
        """
        near, steps = self.near, self.steps
        hidden, lengths = np.zeros_like(self.noticed), np.ones(len(steps))
        room = near.room(steps)
        unsure, longest = (near.unsure | (steps == 0)).all(axis=1), np.abs(steps).max(axis=1)
        chosen = np.flatnonzero(room > 2 * REACH)
        for _ in range(_MOST_FAR_LOOKS):
            if not chosen.size:
                break
            lengths[chosen] = np.minimum(lengths[chosen] / near.relative_step, room[chosen])
            length, noticed = lengths[chosen, None], self.noticed[chosen]
            quotients = near.quotients(steps[chosen], length)
            gap, error = np.abs(quotients - self.value[chosen]), self.error[chosen]
            appeared = ~noticed & (np.abs(quotients) * length > _CLEARLY * near.noise)
            # A slope that the known noise would hide is seldom worth a scan; it widens the error.
            explained = appeared & (np.abs(quotients) <= _CLEARLY * near.noise)
            explained &= noticed.any(axis=1, keepdims=True) & (effort is Effort.USUAL)
            self.error[chosen] = np.where(explained, np.maximum(error, gap), error)
            self.noticed[chosen] |= explained
            allowed = length * (self.bend[chosen] + error) + near.tolerance * np.abs(quotients)
            turned = noticed & (gap > _CLEARLY * allowed) & unsure[chosen, None]
            hidden[chosen] = (appeared & ~explained | turned) & np.isfinite(quotients)
            farther = ~(noticed | appeared).any(axis=1)
            farther |= unsure[chosen] & (longest[chosen] * lengths[chosen] < 2**-7)
            farther &= (lengths[chosen] < room[chosen]) & np.isfinite(quotients).all(axis=1)
            chosen = chosen[farther & ~hidden[chosen].any(axis=1)]
        return hidden, lengths
