"""Runs the tests of this folder, the example and the manual's program under mpiexec."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}")


def start(ranks, *arguments):
    assert MPIEXEC, "install the extra test-mpi"
    return subprocess.Popen(
        [MPIEXEC, "-n", str(ranks), sys.executable, *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | {"MPLBACKEND": "Agg"},
        text=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )


def finish(job, seconds=400):
    try:
        output = job.communicate(timeout=seconds)[0]
    except subprocess.TimeoutExpired:
        job.terminate()
        pytest.fail(f"a deadlock?\n{job.communicate()[0]}")
    return job.returncode, output


def run(ranks, *arguments):
    code, output = finish(start(ranks, *arguments))
    assert code == 0, output
    return output


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_on_ranks(ranks):
    files = sorted(HERE.glob("on_ranks_*.py"))
    output = run(ranks, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *files)
    assert len(re.findall(r"\d{3} passed", output)) == ranks


def test_ctrl_c_at_mpiexec_reaches_every_rank():
    program = """
import numpy as np, perpsolve as ps, time
from mpi4py import MPI
comm, said = MPI.COMM_WORLD, []
def fun(x):
    comm.Barrier()
    if comm.rank == 0 and not said:
        said.append(print("solving", flush=True))
    time.sleep(0.05)
    return x**2 + 1
try:
    ps.solve(fun, np.ones(2000), comm=comm)
except KeyboardInterrupt:
    print(f"{comm.allreduce(1)} were interrupted", flush=True)
"""
    job = start(3, "-c", program)
    assert job.stdout.readline().startswith("solving")
    job.send_signal(signal.SIGINT)
    assert finish(job, 60)[1].count("3 were interrupted") == 3


def test_a_rank_that_raises_before_its_exchange_ends_the_job():
    program = """
import numpy as np, perpsolve as ps
from mpi4py import MPI
from perpsolve._api import _communicator
_communicator._LEAST_PATIENCE = 0.5
def fun(x):
    if MPI.COMM_WORLD.rank == 1:
        raise KeyError("too early")
    MPI.COMM_WORLD.Barrier()
    return x
ps.solve(fun, np.ones(5), comm=MPI.COMM_WORLD)
"""
    code, output = finish(start(2, "-c", program), 60)
    assert code != 0 and "KeyError: 'too early'" in output and "Communicate first" in output


def test_a_second_ctrl_c_does_not_wait_for_a_rank_that_is_stuck():
    program = """
import numpy as np, perpsolve as ps, signal, threading, time
from mpi4py import MPI
def fun(x):
    if MPI.COMM_WORLD.rank == 1:
        time.sleep(100)
    for seconds in 0.2, 0.7:
        threading.Timer(seconds, signal.raise_signal, [signal.SIGINT]).start()
    return x
ps.solve(fun, np.ones(5), comm=MPI.COMM_WORLD)
"""
    code, output = finish(start(2, "-c", program), 60)
    assert code != 0 and "Ctrl-C was repeated" in output


def test_mpi4py_is_imported_only_by_the_user():
    program = "import sys, perpsolve as ps; ps.solve(abs, [0]); print('mpi4py' in sys.modules)"
    assert run(1, "-c", program).strip() == "False"


def test_the_example_gives_one_answer_on_any_number_of_ranks():
    program = """
import runpy, numpy as np
names = runpy.run_path("examples/halo_exchange.py")
parts = names["comm"].gather((names["result"].x, names["source"]))
if parts:
    u, source = (np.concatenate(part) for part in zip(*parts))
    z = np.pad(u, 1)
    around = z[:-2, 1:-1] + z[2:, 1:-1] + z[1:-1, :-2] + z[1:-1, 2:]
    f = names["diffusion"] * (4 * u - around) + u + u**3 - source
    assert abs(np.minimum(u, f)).max() < 1e-8 and 0.05 < (u == 0).mean() < 0.95
    print("total", u.sum())
"""
    totals = [float(run(ranks, "-c", program).split("total")[1]) for ranks in (1, 3)]
    assert totals[0] == pytest.approx(totals[1], rel=1e-7)


def test_the_manuals_program():
    page = (ROOT / "docs" / "distributed.md").read_text(encoding="utf-8")
    assert "Solved" in run(3, "-c", page.split("```python\n")[1].split("```")[0])


def test_the_benchmark_runs():
    command = [sys.executable, "-m", "benchmarks.distributed", "--n", "40000", "--rounds", "1"]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "| `modulus` |" in output and "Model" in output
