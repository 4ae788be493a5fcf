"""Checks and small tools that several test files share."""

import ctypes

import numpy as np

import perpsolve as ps

DOUBLES = ctypes.POINTER(ctypes.c_double)
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_ssize_t, DOUBLES, DOUBLES, ctypes.c_void_p)


def natural_residual(x, f, lower=0, upper=np.inf):
    assert np.all((lower <= x) & (x <= upper))
    return np.abs(np.clip(f, x - upper, x - lower)).max(initial=0)


def published_count(problem, x0, threshold, max_iter, *, options=None, **keywords):
    """Iterations and evaluations until the paper's merit meets its threshold, or None."""
    options = {"published": True, **(options or {})}
    history = problem.solve(x0, tol=0, max_iter=max_iter, options=options, **keywords).history
    met = np.flatnonzero(history["merit"] <= threshold)
    return (met[0], history["nfev"][met[0]]) if met.size else None


def assert_same_iterates(solve, rtol=1e-7):
    """`solve(module, callback=...)` takes the same steps in the core and in the reference."""
    core, reference = [], []
    ours = solve(ps, callback=lambda state: core.append(state.x))
    theirs = solve(ps.reference, callback=lambda state: reference.append(state.x))
    assert len(core) == len(reference) > 1
    np.testing.assert_allclose(core, reference, rtol=rtol, atol=rtol)
    np.testing.assert_array_equal(ours.history["nfev"], theirs.history["nfev"])
    np.testing.assert_allclose(ours.history["step"], theirs.history["step"], rtol=1e-12)
    scale = ours.history["merit"].max()
    np.testing.assert_allclose(ours.history["merit"], theirs.history["merit"], atol=rtol * scale)
