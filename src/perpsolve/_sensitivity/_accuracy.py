"""How far the errors of differences, and that of the solution itself, move a sensitivity."""

from typing import Any

import numpy as np
from scipy import sparse

from .._differences import Neighbourhood, random_step, slope
from .._types import Array
from ._linearisation import Linearisation, row_sizes

_FEW_PARAMETERS, _FEW_ENTRIES = 4, 40_000  # below either, each parameter is tried alone
_DRAWS = 2
_REACH = 1024  # of Newton's step, so that its curvature stands out of the rounding


def propagated_errors(
    linearisation: Linearisation, by_parameter: Any, errors: tuple[Any, Any], sizes: Array
) -> list[float]:
    """The relative error of the sensitivity that each of `errors`, of J and of dF/dp, causes.

    The errors get random signs, and are carried through the solve with J. What they change is
    compared with the terms of each linearised equation, so that units do not matter, and an
    unknown whose derivative is near 0 by chance is measured against its neighbours.
    """
    generator, rows = np.random.default_rng(0), linearisation.rows
    alone = sizes.size <= _FEW_PARAMETERS or sizes.size * max(rows.size, sizes.size) <= _FEW_ENTRIES
    if alone:
        moves = np.eye(sizes.size)
    else:
        moves = sizes[:, None] * generator.normal([1, 0, 0], size=(sizes.size, 3))

    def response(change: Array) -> Array:
        return linearisation.solve(np.where(rows[:, None], change, 0))

    def pooled(terms: Array) -> Array:
        """A random move's response passes through 0 somewhere, but not all of them at once."""
        return terms if alone else terms.sum(axis=1)

    with np.errstate(all="ignore"):
        magnitudes = _finite_magnitudes(linearisation.jacobian)
        dx = response(by_parameter @ moves)
        terms = pooled(magnitudes @ np.abs(dx) + abs(by_parameter) @ np.abs(moves))
        found = [0.0, 0.0]
        for k, (error, vectors) in enumerate(zip(errors, (dx, moves), strict=True)):
            if error is None:
                continue
            change = _finite_magnitudes(error) @ np.abs(vectors)
            for _ in range(_DRAWS if alone else 1):
                shift = response(change * generator.choice([-1, 1], change.shape))
                shares = pooled(magnitudes @ np.abs(shift)) / terms
                found[k] = float(np.fmax.reduce(shares[rows], None, initial=found[k]))
    return found


def _finite_magnitudes(matrix: Any) -> Any:
    """An infinite slope at a held unknown takes no part."""
    magnitudes = abs(matrix)
    values = magnitudes.data if sparse.issparse(magnitudes) else magnitudes
    values[~np.isfinite(values)] = 0
    return magnitudes


def correction_matters(near: Neighbourhood, linearisation: Linearisation, accuracy: float) -> bool:
    """Whether the derivatives at the exact solution may differ from those at x by `accuracy`."""
    step, rows = linearisation.correction, linearisation.rows
    if (np.abs(step) > accuracy * near.sizes).any():
        return True
    step = np.where(linearisation.held, 0, _REACH * step)
    with np.errstate(all="ignore"):
        if near.room(-step) > near.room(step):
            step = -step
        step = np.clip(near.point + step, near.lower, near.upper) - near.point
        if not step.any():
            return False
        terms = row_sizes(linearisation.jacobian, step, 1.0)[1]
        bend = np.abs(near.at(step) - near.value - linearisation.product(step))
        return bool((bend > _REACH / 2 * accuracy * terms + 16 * near.noise)[rows].any())


def contradicted_rows(near: Neighbourhood, jacobian: Any, accuracy: float) -> Any:
    """Whether differences of F along one direction refute each row of the user's Jacobian."""
    step = random_step(near)
    along = slope(near, step)
    with np.errstate(all="ignore"):
        allowed = accuracy * row_sizes(jacobian, step, 1.0)[1] + 16 * (along.error + near.noise)
        return np.abs(jacobian @ step - along.value) > allowed
