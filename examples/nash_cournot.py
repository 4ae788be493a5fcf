"""A Nash-Cournot market under a rising carbon tax: an MCP.

Each firm picks its output to maximise profit, given the outputs of the others. F is marginal cost
minus marginal revenue: 0 for a firm between its bounds, positive for one that has shut down, and
negative for one at capacity.

    0 <= output <= capacity  ⟂  F(output)
"""

import matplotlib.pyplot as plt
import numpy as np

import perpsolve as ps

firms = ["hydro", "nuclear", "gas", "coal", "lignite"]
capacity = np.array([12.0, 20.0, 40.0, 35.0, 30.0])
cost = np.array([5.0, 12.0, 35.0, 22.0, 15.0])
emissions = np.array([0.0, 0.0, 0.35, 0.85, 1.15])
decay = 1 / 80


def price(total):
    return 160 * np.exp(-decay * total)


def marginal_loss(output, tax):
    marginal_cost = cost + tax * emissions + 0.2 * output
    marginal_revenue = price(output.sum()) * (1 - decay * output)
    return marginal_cost - marginal_revenue


taxes = np.linspace(0, 100, 51)
output, outputs = capacity / 2, []
for tax in taxes:
    result = ps.solve_mcp(marginal_loss, output, lower=0, upper=capacity, args=(tax,))
    assert result.success, result.message
    output = result.x
    outputs.append(output)
outputs = np.array(outputs)
print("output at the highest tax:", dict(zip(firms, output.round(1).tolist(), strict=True)))

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.plot(taxes, outputs, label=firms)
left.set(xlabel="carbon tax", ylabel="output", title="Firms reach capacity, or shut down")
left.legend()
right.plot(taxes, price(outputs.sum(axis=1)))
right.set(xlabel="carbon tax", ylabel="price", title="Market price")
plt.show()
