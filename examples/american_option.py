"""An American put: one LCP for each time step, started from the step before.

The holder may exercise at any time, so the value never falls below the payoff; where it is above,
it obeys the Black-Scholes equation. With an implicit step from `later` back to `value`:

    value >= payoff  ⟂  M value - later >= 0
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse

import perpsolve as ps

strike, rate, volatility, years = 100.0, 0.05, 0.2, 1.0
steps, points = 200, 1200
prices = np.linspace(0, 3 * strike, points, endpoint=False)  # Beyond these the put is worth 0.
payoff = np.maximum(strike - prices, 0)

dt, i = years / steps, np.arange(points)
diffusion, drift = dt * (volatility * i) ** 2 / 2, dt * rate * i / 2
M = sparse.diags(
    [(drift - diffusion)[1:], 1 + 2 * diffusion + dt * rate, (-drift - diffusion)[:-1]],
    [-1, 0, 1],
    format="csr",
)

value, boundary, iterations = payoff, [strike], 0
for _ in range(steps):
    result = ps.solve_lcp(M, -value, lower=payoff, x0=value)
    assert result.success, result.message
    value = result.x
    boundary.append(prices[(value <= payoff + 1e-7) & (payoff > 0)].max())
    iterations += result.nit

at_the_money = np.interp(strike, prices, value)
print(f"value at the strike: {at_the_money:.3f}; {iterations / steps:.1f} iterations a step")

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.plot(prices, value, label="value, a year from expiry")
left.plot(prices, payoff, "--", label="payoff")
left.set(xlim=(60, 150), ylim=(-1, 41), xlabel="share price", title="American put")
left.legend()
right.fill_between(np.linspace(0, years, steps + 1), 70, boundary, alpha=0.4, label="exercise")
right.set(xlabel="years to expiry", ylabel="share price", title="Early exercise", ylim=(70, 105))
right.legend()
plt.show()
