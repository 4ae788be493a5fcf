"""Every shape of a buckled rod, as the load rises: a bifurcation diagram by `continuation`.

The angle of Euler's elastica obeys angle'' + load sin(angle) = 0, and is 0 at both clamped ends.
The straight rod is followed first. At each of its branch points, two bent shapes set out.
"""

import matplotlib.pyplot as plt
import numpy as np

import perpsolve as ps

n, span = 40, (0, 120)
h = 1 / (n + 1)


def torque(angle, load):
    return np.diff(np.pad(angle, 1), 2) / h**2 + load * np.sin(angle)


straight = ps.continuation(ps.solve, torque, np.zeros(n), span, stability=1)
print(straight)
buckled = [
    ps.continuation(ps.solve, torque, event, span, direction=side, stability=1)
    for event in straight.events
    for side in (1, -1)
]

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
straight.plot(lambda angle: angle[0] / h, ax=left, color="gray")
for k, branch in enumerate(buckled):
    branch.plot(lambda angle: angle[0] / h, ax=left, color=f"C{k // 2}")
    right.plot(h * np.arange(n + 2), np.pad(branch.x[-1], 1), color=f"C{k // 2}")
left.set(xlabel="load", ylabel="curvature at the end", title="Equilibria; unstable ones are dashed")
right.set(xlabel="place on the rod", ylabel="angle", title="The bent shapes at the highest load")
plt.show()
