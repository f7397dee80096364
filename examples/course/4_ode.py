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
# # 4. Solving an ODE by collocation
#
# To solve $x' = f(x)$ with $x(0) = x_0$, we look for a polynomial that starts at $x_0$ and obeys
# the equation at the other nodes. Let $X$ hold its values at the nodes. Its slopes there are
# $DX$, so we ask that
#
# $$X_0 = x_0, \qquad (DX)_i - f(X_i) = 0 \quad (i = 1, \dots, n-1).$$
#
# The differences $(DX)_i - f(X_i)$ are the **defects**. The initial condition takes the place of
# the first one, which leaves $n$ equations in $n$ unknowns. Nothing steps through time: we find
# the whole trajectory at once.
#
# For $x' = -x$ the equations are linear, and one call solves them.

# %%
import matplotlib.pyplot as plt
import numpy as np

import colloc

grid = colloc.grid("lgl", 16, (0, 5))
first = np.eye(len(grid))[0]
matrix = grid.D + np.eye(len(grid))
matrix[0] = first  # this row now says X[0] = 1
assert np.allclose(np.linalg.solve(matrix, first), np.exp(-grid.nodes), rtol=0, atol=1e-10)

# %% [markdown]
# ## A nonlinear equation
#
# In the SIS epidemic, people who recover can be infected again. With $S = 1 - I$, the infected
# fraction obeys $I' = \beta I(1-I) - \gamma I$. This is the logistic equation, with rate
# $r = \beta-\gamma$ and level $K = r/\beta$, so we know the answer:
#
# $$I(t) = \frac{K}{1 + (K/I_0 - 1)\,e^{-rt}}.$$
#
# We solve the collocation equations by Newton's method. Since $f$ acts on each node alone, the
# Jacobian of the defects is $D - \mathrm{diag}\,f'(X)$.

# %%
beta, gamma, start, end = 5, 4, 0.01, 10
rate, level = beta - gamma, 1 - gamma / beta


def exact(t):
    return level / (1 + (level / start - 1) * np.exp(-rate * t))


def solve_sis(grid):
    X = np.interp(grid.nodes, [0, end], [start, level])  # a straight line is guess enough
    for _ in range(30):
        defects = grid.D @ X - (beta * X * (1 - X) - gamma * X)
        if abs(defects[1:]).max() < 1e-13:
            return X
        jacobian = grid.D - np.diag(beta * (1 - 2 * X) - gamma)
        X[1:] -= np.linalg.solve(jacobian[1:, 1:], defects[1:])
    raise RuntimeError("Newton's method did not converge.")


t = np.linspace(0, end, 501)
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
left.plot(t, exact(t), "k--", label="exact", zorder=3)
sizes, errors = range(8, 41, 4), []
for n in sizes:
    grid = colloc.grid("lgl", n, (0, end))
    X = solve_sis(grid)
    curve = grid.interpolation(t) @ X
    errors.append(abs(curve - exact(t)).max())
    if n in (8, 16):
        (line,) = left.plot(t, curve, label=f"{n} nodes")
        left.plot(grid.nodes, X, "o", color=line.get_color())
left.set(xlabel="t", ylabel="infected fraction I")
left.legend()
right.semilogy(sizes, errors, "o-")
right.set(xlabel="nodes n", ylabel="largest error")
plt.show()

assert errors[0] > 1e-3
assert errors[-1] < 1e-9

# %% [markdown]
# Look at the curve on 8 nodes. Its defects are zero to rounding, and yet it runs ahead of the
# exact one, by up to 4% of the final level.
# **Small defects show that we solved the discrete equations, not that we solved the ODE.** Only
# a finer grid or an independent method can show that.
#
# ## Meshes
#
# One polynomial is a poor fit to a solution that is fast in one place and slow in another. A
# **mesh** cuts the time into intervals, each with a polynomial that starts where the last one
# ended. We can then raise the degree where the solution is smooth, and split where it is not.
# `colloc.collocate` does this until an independent integration agrees with it.

# %%
sis = colloc.Model(odes={"I": "beta*I*(1 - I) - gamma*I"})
solution = colloc.collocate(
    sis, end, parameters={"beta": beta, "gamma": gamma}, initial={"I": start}, tolerance=1e-8
)
print(solution.status, solution.solver.mesh)
assert np.allclose(solution.states(t)["I"], exact(t), rtol=0, atol=1e-8)

# %% [markdown]
# ## Exercise
#
# Solve $x' = -200x$, $x(0) = 1$ on $[0, 5]$ with the linear code above. How many nodes does it take
# before the interpolant stays above $-0.001$? Give the same problem to `colloc.collocate`, and
# see where it puts the breaks of its mesh.
