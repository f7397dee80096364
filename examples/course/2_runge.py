# ---
# jupyter:
#   jupytext:
#     text_representation:
#       extension: .py
#       format_name: percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 2. The Runge effect
#
# Through $n$ values passes exactly one polynomial of degree below $n$, their **interpolant**:
#
# $$p(t) = \sum_j f(\tau_j)\,\ell_j(t), \qquad
#   \ell_j(t) = \prod_{k \ne j} \frac{t-\tau_k}{\tau_j-\tau_k}.$$
#
# It is linear in the values, so reading it at given points is a product with a matrix, whose
# entries are $\ell_j(t_i)$. That matrix is `grid.interpolation(points)`.
#
# One would expect more nodes to give a better interpolant. Runge's function $1/(1+25t^2)$, which
# is as smooth as can be on the real line, shows that they need not.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import BarycentricInterpolator

import colloc


def runge(t):
    return 1 / (1 + 25 * t**2)


t = np.linspace(-1, 1, 2001)
figure, axes = plt.subplots(1, 2, sharey=True, figsize=(9, 4), layout="constrained")
for axis, kind in zip(axes, ["uniform", "lgl"], strict=True):
    grid = colloc.grid(kind, 13)
    values = runge(grid.nodes)
    interpolant = grid.interpolation(t) @ values
    assert np.allclose(interpolant, BarycentricInterpolator(grid.nodes, values)(t))
    axis.plot(t, runge(t), "k--", label="function")
    axis.plot(t, interpolant, label="interpolant")
    axis.plot(grid.nodes, values, "o", label="nodes")
    axis.set(title=f"{kind}, 13 nodes", xlabel="t")
axes[1].legend()
plt.show()

# %% [markdown]
# SciPy draws the same swings, so they are no slip of ours: they belong to the polynomial.
#
# ## Where the swings come from
#
# For some $\xi$ in the interval, the error of interpolation is
#
# $$f(t) - p(t) = \frac{f^{(n)}(\xi)}{n!} \prod_j (t-\tau_j).$$
#
# We choose only the product. With equal spacing it is far larger near the ends, where most nodes
# are distant, than in the middle. Crowding the nodes towards the ends levels it.
#
# The **Lebesgue constant** $\Lambda = \max_t \sum_j |\ell_j(t)|$ rates a grid for all functions
# at once. An error of $\delta$ in the values moves the interpolant by at most $\Lambda\delta$,
# and the interpolant's error is at most $1+\Lambda$ times that of the best polynomial of its
# degree. On uniform nodes $\Lambda$ nearly doubles with each node; on LGL it grows as $\log n$.

# %%
sizes = np.arange(5, 42, 4)
error, lebesgue = {}, {}
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for kind in ["uniform", "lgl"]:
    grids = [colloc.grid(kind, n) for n in sizes]
    error[kind] = [abs(g.interpolation(t) @ runge(g.nodes) - runge(t)).max() for g in grids]
    lebesgue[kind] = [abs(g.interpolation(t)).sum(axis=1).max() for g in grids]
    left.semilogy(sizes, error[kind], "o-", label=kind)
    right.semilogy(sizes, lebesgue[kind], "o-", label=kind)
left.set(xlabel="nodes n", ylabel="largest error")
right.set(xlabel="nodes n", ylabel="Lebesgue constant Λ")
left.legend()
plt.show()

assert error["uniform"][-1] > 1e4
assert lebesgue["uniform"][-1] > 1e9
assert lebesgue["lgl"][-1] < 4

# %% [markdown]
# ## The rate can be predicted
#
# Runge's function has poles at $t = \pm i/5$. On Legendre nodes the error falls as $\rho^{-n}$,
# where $\rho$ is the sum of the semi-axes of the largest ellipse with foci $\pm 1$ that has no
# singularity inside. The ellipse through $\pm i/5$ has $\rho = 1/5 + \sqrt{1 + 1/25}$.

# %%
predicted = 1 / 5 + np.sqrt(1 + 1 / 25)
measured = np.exp(-np.polyfit(sizes[3:], np.log(error["lgl"][3:]), 1)[0])
print(f"Each node divides the error by {measured:.3f}; theory says {predicted:.3f}.")
assert abs(measured - predicted) < 0.01

# %% [markdown]
# A high degree is safe, then, on the right nodes. That is why collocation keeps its own nodes
# even when the measurements are equally spaced, and interpolates to the times of the data.
#
# ## Exercise
#
# Weekly deaths in the Bombay plague are modelled by $890\,\mathrm{sech}^2(0.2t - 3.4)$, with $t$ in
# weeks. Interpolate this curve on $[0, 30]$ with both grids. How many LGL nodes bring the error
# below one death? Find the poles, carry them to $[-1, 1]$, and predict the rate.
