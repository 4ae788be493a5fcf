"""test_mpiexec.py starts pytest on every rank, for the files named on_ranks_*.py."""

import sys


def pytest_runtest_logreport(report):
    mpi = sys.modules.get("mpi4py.MPI")
    if report.failed and mpi and mpi.COMM_WORLD.size > 1:  # the other ranks would wait for ever
        print(report.nodeid, report.longrepr, sep="\n", file=sys.__stderr__, flush=True)
        mpi.COMM_WORLD.Abort(1)
