"""What an answer is worth, judged in the units in which its problem is of order 1."""

import numpy as np

from .cases import Case

RIGHT, FLAGGED, FAILED = "right", "wrong, but with unresolved rows", "failed"
NOT_ROUNDING, UNFLAGGED = "FALSE: above 1e-8 and not rounding", "FALSE: wrong, and none unresolved"
AT_START = "the start, within 3e-8 of zeros"
ROUNDING_ERRORS = 1000
STEEPEST = 100  # of the rows at any start


def verdict(case: Case, result: object) -> str:
    if not result.success:
        return FAILED
    block, x = case.block, np.ravel(result.x)
    u, lower, upper = case.inward(x), case.outward(block.lower), case.outward(block.upper)
    with np.errstate(all="ignore"):
        values = block.fun(u)
        posed, plain = case.rows * values, values
        if case.kind != "equations":
            posed = np.clip(posed, x - upper, x - lower)
            plain = np.where(posed == 0, 0, np.clip(values, u - block.upper, u - block.lower))
    size = 1 + (np.abs(u).max() if block.solution is not None else 0)
    rounding = ROUNDING_ERRORS * 2.0**-52 * (size + case.origin.max())
    if case.computed_in is np.float32:
        rounding += 3e-5
    if not (np.abs(plain[~(np.abs(posed) <= 1e-8)]) <= rounding).all():
        return NOT_ROUNDING
    # Six digits of the way from the start, where an offset makes that more than eight of x.
    allowed = block.spread * (min(2e-7 * (1 + case.origin.max()), 2e-5) + rounding)
    if block.solution is not None and np.abs(u - block.solution).max() <= allowed:
        return RIGHT
    if len(getattr(result, "unresolved", ())):
        return FLAGGED
    # Nothing short of a Jacobian tells such a start from an earlier answer; see docs/status.md.
    resolution = 3e-8 * np.minimum(np.abs(x), 1) / case.units
    if result.nit == 0 and np.abs(plain).max() <= STEEPEST * resolution.max():
        return AT_START
    return UNFLAGGED
