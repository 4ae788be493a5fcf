"""A concentration that diffuses, reacts and cannot be negative, on the ranks of an MPI job.

Each rank holds some rows of the grid. Run it with: mpiexec -n 4 python halo_exchange.py
"""

import numpy as np
from mpi4py import MPI

import perpsolve as ps

comm = MPI.COMM_WORLD
m, diffusion = 400, 5.0
rows = np.array_split(np.arange(m), comm.size)[comm.rank]
above = comm.rank - 1 if comm.rank > 0 else MPI.PROC_NULL
below = comm.rank + 1 if comm.rank < comm.size - 1 else MPI.PROC_NULL
source = 2 * np.outer(np.sin(9 * rows / m), np.cos(7 * np.arange(m) / m))  # a sink where negative


def balance(u):
    # Communicate first: if this rank raised before it, its neighbours would be left waiting.
    top, bottom = np.zeros((2, m))
    comm.Sendrecv(u[0], dest=above, recvbuf=bottom, source=below)
    comm.Sendrecv(u[-1], dest=below, recvbuf=top, source=above)
    padded = np.pad(u, 1)
    padded[0, 1:-1], padded[-1, 1:-1] = top, bottom
    around = padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]
    return diffusion * (4 * u - around) + u + u**3 - source


result = ps.solve_ncp(balance, np.zeros((rows.size, m)), comm=comm)
depleted = comm.allreduce(np.count_nonzero(result.x == 0))
if comm.rank == 0:
    print(result.message)
    print(f"{result.nfev} evaluations on {comm.size} ranks; {depleted / m**2:.0%} is depleted")
