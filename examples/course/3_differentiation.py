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
# # 3. The differentiation matrix
#
# To differentiate a function that we know only at the nodes, we differentiate its interpolant:
#
# $$p'(\tau_i) = \sum_j \ell_j'(\tau_i)\,f(\tau_j) = \sum_j D_{ij}\,f(\tau_j).$$
#
# So differentiation is a product with a matrix $D$ that depends on the nodes alone. With the
# **barycentric weights** $\lambda_j = 1/\prod_{k\ne j}(\tau_j-\tau_k)$, we have
# $\ell_j(t) = \lambda_j\prod_{k\ne j}(t-\tau_k)$. At another node $\tau_i$, the product rule leaves
# only the term that has lost the factor $t-\tau_i$, and so
#
# $$D_{ij} = \frac{\lambda_j/\lambda_i}{\tau_i-\tau_j} \quad (i \ne j), \qquad
#   D_{ii} = -\sum_{j\ne i} D_{ij}.$$
#
# The diagonal follows because a constant has no slope: each row must add up to zero.

# %%
import matplotlib.pyplot as plt
import numpy as np

import colloc


def differentiation_matrix(nodes):
    gaps = nodes[:, None] - nodes[None, :]
    np.fill_diagonal(gaps, 1)
    weights = 1 / gaps.prod(axis=1)
    D = weights[None, :] / weights[:, None] / gaps
    np.fill_diagonal(D, 0)
    return D - np.diag(D.sum(axis=1))


print(differentiation_matrix(np.array([-1.0, 0, 1])))

# %% [markdown]
# On three nodes, the rows are the familiar forward, central and backward differences of second
# order. On $n$ nodes each row is a difference formula that uses all $n$ values, and is exact on
# polynomials of degree below $n$. On an interval of length $T$, the chain rule multiplies $D$ by
# $2/T$.

# %%
assert np.allclose(colloc.grid("lgl", 3).D, [[-1.5, 2, -0.5], [-0.5, 0, 0.5], [0.5, -2, 1.5]])

grid = colloc.grid("lgl", 12)
assert np.allclose(differentiation_matrix(grid.nodes), grid.D)
assert np.allclose(grid.D @ grid.nodes**11, 11 * grid.nodes**10)
assert np.allclose(colloc.grid("lgl", 12, (0, 10)).D, grid.D * 2 / 10)

# %% [markdown]
# ## How accurate is it?
#
# Take $f(t) = e^t \sin 5t$, whose derivative we know. We compare $D$ on two grids with ordinary
# finite differences of second order.


# %%
def f(t):
    return np.exp(t) * np.sin(5 * t)


def slope(t):
    return np.exp(t) * (np.sin(5 * t) + 5 * np.cos(5 * t))


sizes = np.arange(4, 61, 2)
errors = {"finite differences": [], "D, uniform": [], "D, LGL": []}
for n in sizes:
    even, lgl = colloc.grid("uniform", n), colloc.grid("lgl", n)
    differences = np.gradient(f(even.nodes), even.nodes, edge_order=2)
    errors["finite differences"].append(abs(differences - slope(even.nodes)).max())
    errors["D, uniform"].append(abs(even.D @ f(even.nodes) - slope(even.nodes)).max())
    errors["D, LGL"].append(abs(lgl.D @ f(lgl.nodes) - slope(lgl.nodes)).max())

figure, axis = plt.subplots(layout="constrained")
for label, error in errors.items():
    axis.semilogy(sizes, error, "o-", label=label)
axis.set(xlabel="nodes n", ylabel="largest error in the derivative")
axis.legend()
plt.show()

assert errors["D, LGL"][-1] < 1e-10
assert errors["finite differences"][-1] > 1e-2
assert errors["D, uniform"][-1] > 1e3 * min(errors["D, uniform"])

# %% [markdown]
# On LGL nodes the error falls spectrally and then stays near rounding. This $f$ has no poles, so
# in exact arithmetic the uniform grid would converge too. But the entries of its $D$ grow
# exponentially with $n$, and soon magnify the rounding of the values past any use. On LGL nodes
# the largest entries grow only as $n^2$.
#
# ## $D$ has no inverse
#
# $D$ sends every constant to zero, so its rank is $n-1$: a derivative fixes a function only up to
# a constant. The next lesson supplies that constant with an initial condition.

# %%
assert np.linalg.matrix_rank(grid.D) == len(grid) - 1

# %% [markdown]
# ## Exercise
#
# Add normal noise of size $10^{-3}$ to the values of $f$, and draw the plot again. Which $n$ is now
# the best on LGL nodes? Explain why differentiating measurements, and matching the result to the
# right-hand side of an ODE, is a poor way to estimate its parameters.
