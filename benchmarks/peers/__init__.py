"""Other packages' solvers behind one interface, each package in a process of its own.

>>> import numpy as np
>>> from benchmarks.peers import Problem, Workers, scipy
>>> problem = Problem(np.zeros(2), matrix=np.eye(2), offset=np.array([-1.0, 1.0]), lower=0.0)
>>> with Workers() as workers:
...     x = workers.solve(scipy.df_sane(), problem, timeout=60)
>>> bool(problem.residual(x) <= problem.tol)
True

PETSc and Siconos run under the interpreter that PERPSOLVE_SYSTEM_PYTHON names (by default
/usr/bin/python3), and KINSOL under that of PERPSOLVE_KINSOL_PYTHON (by default this one). So these
modules need only NumPy and SciPy until a solver is prepared.
"""

from .interface import Problem, Solver
from .workers import PeerFailed, PeerMissing, Workers

__all__ = ["PeerFailed", "PeerMissing", "Problem", "Solver", "Workers"]
