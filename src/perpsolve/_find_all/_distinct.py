"""Whether F shows two neighbouring points to be distinct solutions.

It does if the residual of some row rises between them, above its values at both and above its
rounding. Nothing here counts digits of x, or depends on the units of the rows or of the unknowns.

A rise that is small beside the row's usual size needs more evidence, since two things imitate it:

- Rounding within F. exp(x) - 1 - 2 x is a sawtooth near 0, with exact roots at 0 and 1.1e-16.
  So F must be smooth between the points.
- A multiple root in a curved valley. (y - x**2, x**6) is nearly 0 at (1e-6, 1e-12) and at
  (-1e-6, 1e-12), and its first row rises between them. So no row may still be falling at either.
"""

import numpy as np

from .._types import Array
from ._solver import Solver

_LAST_PLACES = 4 * np.finfo(float).eps
_BETWEEN = (0.382, 0.707)  # no simple fractions, at which a third solution might lie
_RISE = 16
_NOISE_SAMPLES, _SIZE_SAMPLES = 8, 5
# Shares of a row's usual size, below which a rise may be rounding, and may be a curved valley.
_SMALL, _TINY = 1e-4, 1e-10
# At 64 steps a second difference is 1/512 of a parabola's rise, 1/16 of a kink's and all of a jump.
_STEPS, _ROUGH = 64, 1 / 8


def are_distinct(solver: Solver, a: Array, b: Array, sizes: Array) -> bool:
    """`sizes` are those of the unknowns."""
    last_places = _LAST_PLACES * np.maximum(np.abs(a), np.abs(b))
    if (np.abs(a - b) <= last_places).all():
        return False
    generator = np.random.default_rng(0)

    def point(share: float, nudge: Array | float = 0) -> Array:
        return solver.inside(a + share * (b - a) + nudge * generator.uniform(-1, 1, solver.n))

    def residuals_around(share: float) -> Array:
        """NaN only if that is more than a rounding error outside F's domain."""
        for attempt in range(_NOISE_SAMPLES):
            residuals = solver.residuals_at(point(share, last_places if attempt else 0))
            if not np.isnan(residuals).any():
                break
        return residuals

    between = np.max([residuals_around(share) for share in _BETWEEN], axis=0)
    # Rounding often gives an exact 0, so it takes several points at the ends to show.
    at_ends = []
    for end in (0, 1) * _NOISE_SAMPLES:
        at_ends.append(solver.residuals_at(point(end, last_places)))
        risen = ~(between <= _RISE * np.fmax.reduce(at_ends, initial=0))
        if not risen.any():
            return False

    usual = _median([np.abs(solver.function_at(point(0, sizes))) for _ in range(_SIZE_SAMPLES)])
    if not (between <= _SMALL * usual)[risen].all():
        return True
    if (between <= _TINY * usual)[risen].all() and _is_unsettled(np.array(at_ends), between):
        return False
    values = [solver.function_at(point(share))[risen] for share in np.linspace(0, 1, _STEPS + 1)]
    roughness = np.abs(np.diff(values, 2, axis=0)).max(axis=0)
    return bool((roughness < _ROUGH * np.abs(values).max(axis=0)).any())


def _median(samples: list[Array]) -> Array:
    """Of each row's finite values; infinite if it has none."""
    ordered = np.sort(np.nan_to_num(samples, nan=np.inf, posinf=np.inf), axis=0)
    middle = np.isfinite(ordered).sum(axis=0) // 2
    return np.take_along_axis(ordered, middle[None], axis=0)[0]


def _is_unsettled(at_ends: Array, between: Array) -> bool:
    """Whether a row is clear of its rounding at an end, and no larger between the ends."""
    return any(
        ((np.fmin.reduce(end) > _RISE * np.ptp(end, axis=0)) & (between < end[0])).any()
        for end in (at_ends[0::2], at_ends[1::2])
    )
