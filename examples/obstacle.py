"""An obstacle problem: a sparse LCP.

A membrane, fixed at height 0 around a square and pulled down by its weight, rests on two bumps.
At each point either it touches the obstacle, or the forces on it balance:

    height >= obstacle  ⟂  -Laplacian(height) + weight >= 0
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse

import perpsolve as ps

side, weight = 100, 1.0
h = 1 / (side + 1)
x, y = np.meshgrid(*[np.linspace(h, 1 - h, side)] * 2)
obstacle = np.maximum(
    0.3 - 6 * ((x - 0.3) ** 2 + (y - 0.35) ** 2),
    0.2 - 3 * ((x - 0.7) ** 2 + (y - 0.7) ** 2),
)

line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
stiffness = sparse.kronsum(line, line) / h**2
result = ps.solve_lcp(stiffness, np.full(side**2, weight), lower=obstacle.ravel())
assert result.success, result.message

height = result.x.reshape(side, side)
force = result.fun.reshape(side, side)  # The obstacle pushes back exactly where F > 0.
contact = force > 1e-6
print(f"{contact.sum()} of {contact.size} points touch the obstacle")

figure = plt.figure(figsize=(10, 4.2), layout="constrained")
left = figure.add_subplot(121, projection="3d", title="Membrane; red where it touches")
left.plot_surface(x, y, height, facecolors=np.where(contact, "tomato", "lightsteelblue"))
right = figure.add_subplot(122, aspect=1, title="Height, and the edge of the contact set")
figure.colorbar(right.contourf(x, y, height, 20))
right.contour(x, y, contact, [0.5], colors="tomato")
plt.show()
