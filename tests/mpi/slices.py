"""Any serial problem, cut into slices. Its F communicates, so a rank that is left out hangs."""

import os

import numpy as np
from mpi4py import MPI

import perpsolve as ps

COMM = MPI.COMM_WORLD
RANK, LAST = COMM.rank, COMM.size - 1
METHODS = ["auto", "broyden", "pand-sr", "pand-br", "psane", "anderson", "newton-krylov"]
LAYOUTS = {"even": [1, 1, 1, 1], "uneven": [7, 1, 30, 3], "empty": [0, 5, 0, 2]}


class Cut:
    def __init__(self, n, layout="uneven"):
        shares = np.cumsum([0, *LAYOUTS[layout][: COMM.size]]) if LAST else np.arange(2)
        self.n, self.ends = n, n * shares // shares[-1]
        self.own = slice(*self.ends[RANK : RANK + 2])
        self.calls = 0

    def whole(self, part):
        whole = np.empty(self.n)
        request = COMM.Iallgatherv(np.ascontiguousarray(part, float), [whole, np.diff(self.ends)])
        while not request.Test():  # MPI would spin, and there are more ranks than cores
            os.sched_yield()
        return whole

    def part(self, value):
        return value[self.own] if np.ndim(value) else value

    def function(self, fun):
        def sliced(x):
            self.calls += 1
            return fun(self.whole(x))[self.own]

        return sliced

    def solve(self, entry, fun, x0, **keywords):
        """The result, with the whole x, after a check that all ranks tell the same story."""
        for name in {"lower", "upper", "tol"} & keywords.keys():
            keywords[name] = self.part(keywords[name])
        self.calls = 0
        result = entry(self.function(fun), x0[self.own], comm=COMM, **keywords)
        assert result.x.shape == result.fun.shape == x0[self.own].shape
        assert result.nfev == self.calls
        assert_alike(result)
        result["x"] = self.whole(result.x)
        return result


def assert_alike(result):
    names = ("status", "success", "message", "nit", "nfev", "njev", "method")
    story = [result[name] for name in names], repr(result.residual), result.history.tobytes()
    assert all(other == story for other in COMM.allgather(story))


def chain(x):
    """Monotone, coupled, and with a solution of both signs."""
    padded = np.pad(x, 1)
    return 3 * x - padded[:-2] - padded[2:] + 0.3 * x**3 - np.sin(0.1 + np.arange(x.size) / 7)


def residual(entry, fun, x, lower=None, upper=None):
    lower = 0 if entry is ps.solve_ncp else -np.inf if lower is None else lower
    upper = np.inf if upper is None else upper
    assert (lower <= x).all() and (x <= upper).all()
    natural = fun(x) if entry is ps.solve else np.clip(fun(x), x - upper, x - lower)
    return abs(natural).max(initial=0)
