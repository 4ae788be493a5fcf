"""Chandrasekhar's H-equation, compiled by Numba: a solve that never returns to Python.

The function has the C signature  int f(intptr_t n, const double *x, double *f, void *data).
It returns 0, or a positive number to say that x is outside its domain.
"""

import matplotlib.pyplot as plt
import numba
import numpy as np
from numba import types

import perpsolve as ps

ALBEDO = 0.99
doubles = types.CPointer(types.float64)


@numba.cfunc(types.intc(types.intp, doubles, doubles, types.voidptr))
def h_equation(n, x, f, data):
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += (i + 0.5) * x[j] / (i + j + 1)
        denominator = 1 - ALBEDO / (2 * n) * total
        if denominator <= 0:
            return 1
        f[i] = x[i] - 1 / denominator
    return 0


n = 400
results = [ps.solve(h_equation, np.ones(n), method=method) for method in ("pand-sr", "pand-br")]
for result in results:
    assert result.success, result.message
    print(f"{result.method}: {result.nfev} evaluations")

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.plot((np.arange(n) + 0.5) / n, results[0].x)
left.set(xlabel="cosine of the angle", ylabel="H", title=f"H-function for albedo {ALBEDO}")
ps.plot_history(results, x="nfev", ax=right).set_title("Convergence")
plt.show()
