"""A function near a point: how far to step, where steps may go, and how much F is rounded."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._binding._domain import is_domain_error
from .._types import Array, Bound, Function

DOUBLE = float(np.finfo(float).eps)
REACH = 8  # steps for which there is room within the bounds
_SMALLEST_SIZE = 2.0**-30  # a point that is all below this may be a rounded 0
_SURE_SIZE = 2.0**-7  # an unknown below this may be near 0 by chance, whatever its units
_FEW_ROWS = 1000
_NOISE_STEP = 256  # in units of rounding


class Slope(NamedTuple):
    """The derivative of each row along a step, and an estimate of its error.

    The error is 0 for a row that the step was not seen to change.
    """

    value: Array
    error: Array


class Neighbourhood:
    """`function` takes and returns flat arrays, and answers NaN outside its domain.

    `precision` is the rounding unit of its arithmetic, and `noise` any rounding error of its rows
    that moving the point would not reveal. `steps` has the first step for each unknown: a share
    of its size, away from 0 if the bounds allow, and 0 for a fixed unknown.
    """

    def __init__(
        self,
        function: Function,
        point: Array,
        value: Array,
        precision: float = DOUBLE,
        lower: Bound = -np.inf,
        upper: Bound = np.inf,
        *,
        x_scale: Bound | None = None,
        noise: Bound = 0.0,
        relative_step: float | None = None,
    ) -> None:
        self.function, self.point, self.value = function, point, value
        self.precision, self.lower, self.upper, self.known_noise = precision, lower, upper, noise
        self.tolerance = precision**0.5
        self.relative_step = relative_step or float(power_of_two(precision**0.25))
        self.accuracy = 32 * precision / self.relative_step  # of a well-scaled slope
        self.sizes = sizes_of(point, x_scale)
        self.unsure = (np.abs(point) < _SURE_SIZE) & (x_scale is None)

        wanted = self.relative_step * self.sizes
        above, below = (upper - point) / REACH, (point - lower) / REACH
        rising = np.where(
            point >= 0, above >= np.minimum(wanted, below), below < np.minimum(wanted, above)
        )
        lengths = power_of_two(np.minimum(wanted, np.where(rising, above, below)))
        self.steps = np.where(rising, lengths, -lengths)

    def at(self, step: Array) -> Array:
        return self.function(np.clip(self.point + step, self.lower, self.upper))

    def quotients(self, steps: Array, lengths: Any) -> Array:
        """(F(x + t step) - F(x)) / t, for each row of `steps` and its length t."""
        lengths = np.reshape(lengths, (-1, 1))
        points = np.clip(self.point + lengths * steps, self.lower, self.upper)
        values = np.full((len(points), self.value.size), np.nan)
        for k in np.flatnonzero(np.isfinite(points).all(axis=1)).tolist():
            values[k] = self.function(points[k])
        return (values - self.value) / lengths

    def room(self, steps: Array, keep_signs: bool = False) -> Any:
        """How many times each row of `steps` fits within the bounds.

        Many models end at 0 without a bound to say so, and `keep_signs` respects that.
        """
        distances = np.where(steps > 0, self.upper - self.point, self.point - self.lower)
        if keep_signs:
            inward = (steps > 0) == (self.point < 0)
            distances = np.where(inward, np.minimum(distances, np.abs(self.point) / 2), distances)
        return np.where(steps == 0, np.inf, distances / np.abs(steps)).min(axis=-1, initial=np.inf)

    @cached_property
    def noise(self) -> Array:
        """Each row's rounding error, from moving every unknown in its last few digits.

        The first difference shows the size of the row's terms, and the second its noise. Terms
        that cancel along one direction seldom do along the next; among many rows some do.
        """
        noise = self.known_noise + self.precision * np.abs(self.value)
        lengths = np.minimum(_NOISE_STEP * self.precision * np.abs(self.point), np.abs(self.steps))
        if not lengths.any():
            return noise
        generator, found = np.random.default_rng(0), np.zeros(self.value.size)
        with np.errstate(all="ignore"):
            free = np.minimum(self.point - self.lower, self.upper - self.point) > 2 * lengths
            for trial in range(2 if self.value.size <= _FEW_ROWS else 4):
                shares = generator.uniform(0.5, 1, lengths.size) * np.sign(self.steps)
                if trial:
                    shares *= np.where(free, generator.choice([-1, 1], lengths.size), 1)
                once, twice = (self.at(k * shares * lengths) - self.value for k in (1, 2))
                seen = np.maximum(np.abs(twice) / (1.5 * _NOISE_STEP), np.abs(twice - 2 * once) / 2)
                found = np.maximum(found, np.where(np.isfinite(seen), seen, 0))
        return np.maximum(noise, found)


def sizes_of(point: Array, x_scale: Bound | None = None) -> Array:
    """A small unknown is taken to be as large as the largest, but at most 1, unless `x_scale` says.

    The guess errs on the long side, since a step that is too long shows as curvature, while one
    that is too short may show nothing at all. A 0 in `x_scale` says nothing.
    """
    magnitudes = np.abs(point)
    largest = float(magnitudes.max(initial=0))
    guess = min(largest, 1.0) if largest >= _SMALLEST_SIZE else 1.0
    return np.maximum(magnitudes, guess if x_scale is None else np.where(x_scale, x_scale, guess))


def power_of_two(length: Any) -> Array:
    """Rounded down, so that the points of a difference are exact."""
    return np.where(length > 0, np.ldexp(0.5, np.frexp(length)[1]), 0)


def within_domain(function: Function, rows: int) -> Function:
    """The function with NaN in place of its errors of arithmetic."""

    def guarded(x: Array) -> Array:
        try:
            return function(x)
        except Exception as error:
            if not is_domain_error(error, None):
                raise
            return np.full(rows, np.nan)

    return guarded
