"""What each rank runs. Rank 0 prints one line of JSON."""

import json
import resource
import sys
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

import perpsolve as ps
from perpsolve._api import _communicator

COMM = MPI.COMM_WORLD
TOL = 1e-8


@dataclass
class Tridiagonal:
    """Broyden's (1965) system (3 - 2 x_i) x_i - x_{i-1} - 2 x_{i+1} + 1, or in -x for an NCP.

    That is bound by memory. With `costly`, each row also has sin(x_i) / 2.
    """

    sign: float
    costly: bool
    seconds: float = 0.0

    def __call__(self, x: np.ndarray) -> np.ndarray:
        began = time.perf_counter()
        left = COMM.rank - 1 if COMM.rank else MPI.PROC_NULL
        right = COMM.rank + 1 if COMM.rank < COMM.size - 1 else MPI.PROC_NULL
        halo = np.zeros(2)
        COMM.Sendrecv(x[-1:], right, recvbuf=halo[:1], source=left)
        COMM.Sendrecv(x[:1], left, recvbuf=halo[1:], source=right)
        f = (3 - 2 * self.sign * x) * x + self.sign
        if self.costly:
            f += np.sin(x) / 2
        f[1:] -= x[:-1]
        f[:-1] -= 2 * x[1:]
        f[0] -= halo[0]
        f[-1] -= 2 * halo[1]
        self.seconds += time.perf_counter() - began
        return f


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def measure(method: str, system: str, sizes: list[int]) -> dict[str, Any]:
    made, make = [], _communicator.Ranks
    _communicator.Ranks = lambda *args, **words: made.append(make(*args, **words)) or made[-1]
    ncp = method == "modulus"
    entry, sign = (ps.solve_ncp, -1.0) if ncp else (ps.solve, 1.0)
    for n in (1000, sizes[COMM.rank]):  # the first warms up
        fun, before = Tridiagonal(sign, system == "sine"), peak_megabytes()
        x0 = np.full(n, -sign)
        COMM.Barrier()
        began = time.perf_counter()
        result = entry(fun, x0, method=method, tol=TOL, comm=COMM)
        seconds = time.perf_counter() - began
    megabytes, in_f = peak_megabytes() - before, fun.seconds
    f = fun(result.x)
    assert abs(np.minimum(result.x, f) if ncp else f).max() <= TOL
    return {
        "seconds": max(COMM.allgather(seconds)),
        "in_f": in_f / seconds,
        "megabytes": COMM.allgather(megabytes),
        "nit": result.nit,
        "nfev": result.nfev,
        "messages": made[-1].messages,
    }


if __name__ == "__main__":
    figures = measure(sys.argv[1], sys.argv[2], [int(size) for size in sys.argv[3:]])
    if COMM.rank == 0:
        print(json.dumps(figures))
