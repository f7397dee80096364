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
# # 1. Nodes and quadrature
#
# Collocation replaces a function by its values at $n$ points, the **nodes**. Integrals,
# derivatives and whole differential equations then become arithmetic on $n$ numbers. How well
# that works depends on where the nodes are, so we begin by choosing them.
#
# A **quadrature rule** estimates an integral by a weighted sum:
#
# $$\int_{-1}^{1} f(\tau)\,d\tau \approx \sum_{j=1}^{n} w_j f(\tau_j).$$
#
# On any nodes, we can take for $w_j$ the integral of the polynomial of degree $n-1$ that is 1 at
# $\tau_j$ and 0 at the other nodes. The rule is then exact up to degree $n-1$. If we may move
# the nodes too, we have $n$ more numbers to choose, and can hope for $n$ more degrees. The best
# places come from the Legendre polynomials $P_n$:
#
# | Grid | Nodes | Ends held | Exact to degree |
# |---|---|---|---|
# | Gauss (LG) | roots of $P_n$ | neither | $2n-1$ |
# | Radau (LGR) | roots of $P_{n-1}+P_n$ | left | $2n-2$ |
# | Lobatto (LGL) | $\pm 1$ and the roots of $P'_{n-1}$ | both | $2n-3$ |

# %%
import matplotlib.pyplot as plt
import numpy as np

import colloc

kinds = ["lg", "lgr", "lgl", "uniform"]
figure, axes = plt.subplots(len(kinds), sharex=True, figsize=(7, 6), layout="constrained")
for axis, kind in zip(axes, kinds, strict=True):
    grid = colloc.grid(kind, 11)
    axis.stem(grid.nodes, grid.weights, basefmt="k-")
    axis.set(title=kind, ylabel="weight")
    axis.margins(y=0.15)
axes[-1].set_xlabel("node τ")
plt.show()

# %% [markdown]
# The Legendre nodes crowd towards the ends, and their weights are all positive. The uniform
# rule's weights already swing in sign, so it magnifies any error in the values.
#
# ## Why the roots of $P_n$?
#
# $P_n$ is orthogonal to every polynomial of lower degree. Divide a polynomial $p$ of degree
# $2n-1$ by it: $p = qP_n + r$, where $q$ and $r$ have degree below $n$. The term $qP_n$ adds
# nothing to the integral, by orthogonality, and nothing to the sum, because it vanishes at the
# nodes. That leaves $r$, for which the rule is exact. Each node pinned to an end costs one degree.
#
# We can test the table, since $\int_{-1}^1 \tau^k d\tau$ is $2/(k+1)$ for even $k$ and 0 for odd.


# %%
def error_on_power(grid, k):
    exact = 2 / (k + 1) if k % 2 == 0 else 0
    return abs(grid.weights @ grid.nodes**k - exact)


n = 5
for kind, degree in {"lg": 2 * n - 1, "lgr": 2 * n - 2, "lgl": 2 * n - 3}.items():
    errors = [error_on_power(colloc.grid(kind, n), k) for k in range(degree + 2)]
    print(f"{kind:3}: error {max(errors[:-1]):.0e} up to degree {degree}, then {errors[-1]:.0e}")
    assert max(errors[:-1]) < 1e-14
    assert errors[-1] > 1e-3

# %% [markdown]
# ## Beyond polynomials
#
# A smooth function is close to a polynomial, so a rule that is exact to a high degree is nearly
# exact on it. To work on $[a, b]$, put $t = \frac{a+b}{2} + \frac{b-a}{2}\tau$ and multiply the
# weights by $\frac{b-a}{2}$; `colloc.grid` does so when given an interval. Here Gauss meets the
# trapezoidal rule on $\int_0^3 \frac{dt}{1+t^2} = \arctan 3$.

# %%
sizes = np.arange(2, 31)
gauss, trapezoid = [], []
for n in sizes:
    grid, even = colloc.grid("lg", n, (0, 3)), np.linspace(0, 3, n)
    gauss.append(abs(grid.weights @ (1 / (1 + grid.nodes**2)) - np.arctan(3)))
    trapezoid.append(abs(np.trapezoid(1 / (1 + even**2), even) - np.arctan(3)))

figure, axis = plt.subplots(layout="constrained")
axis.semilogy(sizes, trapezoid, "s-", label="trapezoidal")
axis.semilogy(sizes, np.maximum(gauss, 1e-16), "o-", label="Gauss")
axis.set(xlabel="nodes n", ylabel="error in the integral")
axis.legend()
plt.show()

assert gauss[-1] < 1e-14
assert trapezoid[-1] > 1e-5

# %% [markdown]
# The trapezoidal error falls as $n^{-2}$. Gauss's falls along a straight line on this plot: each
# node buys a fixed number of digits, until rounding stops it. This is **spectral convergence**.
#
# ## Exercise
#
# Repeat the last plot for $\int_0^3 |t-1|\,dt = 5/2$. What has become of the straight line? Now
# use one Gauss grid on $[0, 1]$ and another on $[1, 3]$. How few nodes give the exact answer?
