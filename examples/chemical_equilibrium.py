"""Steam reforming of methane: equations with bounds.

    CH4 + H2O = CO + 3 H2        CO + H2O = CO2 + H2

Every equation must hold, so this is `solve`, not `solve_mcp`. The bound keeps the amounts
positive, and the logarithms defined: the function is never called outside it.
"""

import matplotlib.pyplot as plt
import numpy as np

import perpsolve as ps

species = ["CH4", "H2O", "CO", "CO2", "H2"]
atoms = np.array([[1, 0, 1, 1, 0], [4, 2, 0, 0, 2], [0, 1, 1, 2, 0]])  # C, H and O in each
reactions = np.array([[-1, -1, 1, 0, 3], [0, -1, -1, 1, 1]])
feed = np.array([1.0, 3.0, 0.0, 0.0, 0.0])  # moles
pressure = 5.0  # bar


def imbalance(moles, kelvin):
    log_constants = np.array([30.1 - 26830 / kelvin, 4400 / kelvin - 4.04])  # rough fits
    log_pressures = np.log(pressure * moles / moles.sum())
    return np.concatenate([atoms @ (moles - feed), reactions @ log_pressures - log_constants])


temperatures = np.linspace(600, 1300, 71)
moles, amounts = np.ones(5), []
for kelvin in temperatures:
    result = ps.solve(imbalance, moles, lower=1e-12, args=(kelvin,))
    assert result.success, result.message
    moles = result.x
    amounts.append(moles)
amounts = np.array(amounts)
print(f"methane converted at {temperatures[-1]:g} K: {1 - moles[0] / feed[0]:.2%}")

_, axes = plt.subplots(layout="constrained")
axes.plot(temperatures, amounts / amounts.sum(axis=1, keepdims=True), label=species)
axes.set(xlabel="temperature (K)", ylabel="mole fraction", title=f"Equilibrium at {pressure:g} bar")
axes.legend()
plt.show()
