"""Traffic equilibrium on Braess's network: a variational inequality.

Drivers go from A to D by three routes, and at equilibrium no route in use is slower than another
(Wardrop's principle). That is the VI of the route times over the flows that meet the demand.
Traffic from the shortcut delays the road that it merges with, but not the other way round, so
there is no objective that the equilibrium minimises.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import LinearConstraint

import perpsolve as ps

routes = ["A-B-D", "A-C-D", "A-B-C-D (shortcut)"]
#                  AB AC BD CD BC
uses = np.array([[1, 0, 1, 0, 0],
                 [0, 1, 0, 1, 0],
                 [1, 0, 0, 1, 1]])  # fmt: skip


def route_times(flows):
    ab, ac, bd, cd, bc = flows @ uses
    link_times = [10 * ab + ab**2 / 5, 50 + ac + bc / 2, 50 + bd, 10 * cd + cd**2 / 5, 10 + bc]
    return uses @ link_times


def equilibrium(demand, shortcut_limit):
    result = ps.solve_vi(
        route_times,
        [demand / 2, demand / 2, 0],
        lower=0,
        upper=[np.inf, np.inf, shortcut_limit],
        constraints=[LinearConstraint(np.ones((1, 3)), demand, demand)],
    )
    assert result.success, result.message
    return result.x, result.x @ result.fun / demand


demands = np.linspace(0.25, 10, 40)
flows, time_open = zip(*(equilibrium(demand, np.inf) for demand in demands), strict=True)
_, time_closed = zip(*(equilibrium(demand, 0) for demand in demands), strict=True)
print(f"the shortcut delays every driver by up to {np.subtract(time_open, time_closed).max():.1f}")

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.stackplot(demands, np.transpose(flows), labels=routes)
left.set(xlabel="demand", ylabel="flow", title="Flow on each route")
left.legend(loc="upper left")
right.plot(demands, time_open, label="shortcut open")
right.plot(demands, time_closed, "--", label="shortcut closed")
right.set(xlabel="demand", ylabel="travel time", title="A new road can slow everyone down")
right.legend()
plt.show()
