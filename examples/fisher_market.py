"""A Fisher market with linear utilities: a weighted LCP.

Buyers spend their budgets on divisible goods, one unit of each. The equilibrium maximises the sum
of budget * log(utility) (Eisenberg and Gale 1959). With x = (utilities, shares), the constraints
are A x = b, and the optimality conditions are

    A x = b,   s = A'y,   x s = (budgets, 0),   x >= 0,   s >= 0,

where the multipliers y of the goods are their prices.
"""

import matplotlib.pyplot as plt
import numpy as np

import perpsolve as ps

buyers, goods = 5, 8
budgets = np.array([1.0, 2.0, 3.0, 4.0, 6.0])
values = np.random.default_rng(0).uniform(1, 10, (buyers, goods))

A = np.block(
    [
        [np.zeros((goods, buyers)), np.tile(np.eye(goods), buyers)],  # Each good is sold.
        [np.eye(buyers), -np.repeat(np.eye(buyers), goods, axis=1) * values.ravel()],  # Utilities.
    ]
)
m, n = A.shape
b = np.concatenate([np.ones(goods), np.zeros(buyers)])

P = np.vstack([A, np.zeros((n, n))])
Q = np.vstack([np.zeros((m, n)), np.eye(n)])
R = np.vstack([np.zeros((m, m)), -A.T])
d = np.concatenate([b, np.zeros(n)])
w = np.concatenate([budgets, np.zeros(buyers * goods)])
result = ps.solve_wlcp(P, Q, R, d, w)
assert result.success, result.message

shares = result.x[buyers:].reshape(buyers, goods)
prices = result.y[:goods]
print("prices:", prices.round(3))

_, axes = plt.subplots(figsize=(8, 4), layout="constrained")
spending = shares * prices
for buyer, budget in enumerate(budgets):
    label = f"buyer {buyer}, budget {budget:g}"
    axes.bar(range(goods), spending[buyer], bottom=spending[:buyer].sum(axis=0), label=label)
axes.set(xlabel="good", ylabel="price", title="What each good costs, and who pays for it")
axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
plt.show()
