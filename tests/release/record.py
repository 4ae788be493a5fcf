"""Records a release for test_release.py. With that release installed, from the folder tests:

python -c "from release import record; record.record('release/COMMIT')"

It is imported and not run, since pickles name its functions.
"""

import gzip
import json
import math
import pickle
import pkgutil
import warnings
from pathlib import Path

import numpy as np
from release import surface
from scipy import sparse

import perpsolve as ps
from perpsolve._layers._arguments import LayerResult

MODEL = Path(__file__).with_name("market.nl")


def squares(x):
    return x * x - 2


def shifted(x, p):
    return 2 * x - p


def coupled(x, p):
    """The derivative by p is dense, and the solution is x = p + mean(p)."""
    return x - p - p.mean()


def sensitivities():
    """A result for each way in which a sensitivity keeps its matrices."""
    ones, singular = np.ones(2), np.ones((2, 2))

    def solve(fun, p, **keywords):
        return ps.solve(fun, 0 * p, args=(p,), sensitivity=True, **keywords)

    def solve_singular(matrix):
        with warnings.catch_warnings(action="ignore"):
            return solve(lambda x, p: matrix @ x - p, ones, jac=lambda x, p: matrix)

    return {
        "dense": solve(shifted, ones),
        "sparse": solve(shifted, ones, jac_sparsity=sparse.identity(2)),
        "held": ps.solve_lcp(2 * np.eye(2), [-1, 1], sensitivity=True),
        "singular": solve_singular(singular),
        "sparse singular": solve_singular(sparse.csr_array(singular)),
        "deferred": solve(coupled, np.ones(5001)),
    }


def small(name):
    """The problem at n = 4, 12 or 10 where it has a choice, else at its own size."""
    for n in (4, 12, 10):
        try:
            return ps.problems.get(name, n)
        except ValueError:
            continue
    return ps.problems.get(name)


def outcomes():
    """One of each kind of value that a program gets back and could keep."""
    states, eye, ones = [], np.eye(2), np.ones(2)
    ps.solve(squares, ones, callback=states.append)
    inverse = ps.reference.kernels.BroydenInverse(2)
    inverse.update([1, 0], [2, 1])
    return {
        "solve": ps.solve(squares, ones),
        "ncp": ps.solve_ncp(squares, ones),
        "mcp": ps.solve_mcp(squares, ones, lower=0, upper=1),
        "lcp": ps.solve_lcp(eye, -ones),
        "infeasible": ps.solve_lcp(-eye, -ones),
        "wlcp": ps.solve_wlcp(eye, -eye, np.zeros((2, 0)), 0 * ones, ones),
        "inequalities": ps.solve_inequalities(squares, 3 * ones),
        "vi": ps.problems.get("taji").solve(),
        "reference": ps.reference.solve(squares, ones, method="pand-sr"),
        "state": states[0],
        "root": ps.root(squares, ones),
        "root lm": ps.root(squares, ones, method="lm"),
        "fsolve": ps.fsolve(squares, ones, full_output=True)[1],
        "batch": ps.batch.solve(lambda x: math.sqrt(x[0]) - 1, [[1.0], [-1.0]]),
        "batch mcp": ps.batch.solve_mcp(squares, eye + 1, lower=0),
        "batch lcp": ps.batch.solve_lcp([eye, eye], -eye),
        "check": ps.check_jacobian(squares, np.diag, [1.0, 2.0]),
        "inverse": inverse,
        "model": ps.read_nl(MODEL),
        "model result": ps.solve_mcp(ps.read_nl(MODEL)),
        "problem": small("B11"),
        "not square": ps.solve(lambda x: squares(x).repeat(2), ones, square=False),
        "vectorized": ps.batch.solve(squares, eye + 1, vectorized=True),
        "searched": ps.find_all(ps.solve, squares, 1.0, max_solutions=2),
        "enumerated": ps.find_all(ps.solve_lcp, 2 - eye, -ones),
        "workspace": ps.Workspace(),
        "differentiable": ps.solve(shifted, ones, args=(ones,), sensitivity=True),
        "layer": LayerResult(ones, True, 0.0),
    }


def record(folder):
    folder = Path(folder)
    importable, kept = surface.signatures(), outcomes()
    signatures = importable | surface.layer_signatures()
    listings = surface.listings()
    listings |= {f"{name} has": surface.attributes(value) for name, value in kept.items()}
    for name, table in ("signatures", signatures), ("listings", listings):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

    named = {path: pkgutil.resolve_name(path) for path in importable}
    problems = [small(name) for name in ps.problems.names()]
    problems = [problem for problem in problems if problem.n <= 50]
    objects = {
        "outcomes": kept,
        "sensitivities": sensitivities(),
        "functions": {path: value for path, value in named.items() if callable(value)},
        "problems": [(problem, problem.fun(problem.x0)) for problem in problems],
    }
    for name, value in objects.items():
        (folder / f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(value), mtime=0))
