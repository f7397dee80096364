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
# # 7. Optimal control, against a closed form
#
# In a fit the unknowns were a few constants. Now one of them is a function of time, the
# **control** $u(t)$. We steer $x' = u$ from $x(0) = 1$, and pay both for being away from zero and
# for steering:
#
# $$J = \int_0^T \tfrac12 (x^2 + u^2)\,dt \to \min, \qquad T = 2.5.$$
#
# ## By Pontryagin's principle
#
# Attach a multiplier $\lambda(t)$, the **costate**, to the equation, and form the **Hamiltonian**
#
# $$H = \tfrac12 (x^2 + u^2) + \lambda u.$$
#
# Three conditions hold on the best path:
#
# 1. At each time the control makes $H$ least. So $\partial H/\partial u = 0$, and $u = -\lambda$.
# 2. The costate obeys $\lambda' = -\partial H/\partial x = -x$.
# 3. The final state is free and costs nothing, so $\lambda(T) = 0$.
#
# Then $x'' = -\lambda' = x$, with $x(0) = 1$ and $x'(T) = 0$:
#
# $$x = \frac{\cosh(T-t)}{\cosh T}, \qquad \lambda = -u = \frac{\sinh(T-t)}{\cosh T}, \qquad
# J = \tfrac12 \tanh T.$$
#
# Since $t$ does not appear in $H$, it is constant on this path: $H = 1/(2\cosh^2 T)$.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import colloc

T = 2.5
t = np.linspace(0, T, 201)
exact = {
    "state x": np.cosh(T - t) / np.cosh(T),
    "control u": -np.sinh(T - t) / np.cosh(T),
    "costate λ": np.sinh(T - t) / np.cosh(T),
    "Hamiltonian H": np.full_like(t, 0.5 / np.cosh(T) ** 2),
}

# %% [markdown]
# ## By collocation
#
# colloc uses none of that. The NLP is that of lesson 5, with a value of $u$ at each node as further
# unknowns, and the quadrature of lesson 1 as its objective.


# %%
def solve(start=1, lower=None):
    return colloc.ControlProblem(
        colloc.Model(odes={"x": "u"}),
        horizon=T,
        controls={"u": {"lower": lower}},
        initial={"x": start},
        minimize={"running": "(x^2 + u^2)/2"},
    ).solve()


result = solve()
print(result)
assert np.isclose(result.objective, np.tanh(T) / 2, rtol=1e-9, atol=0)

# %% [markdown]
# The NLP has a multiplier for each defect. Divided by its node's quadrature weight, that is the
# costate there: the NLP's optimality conditions are Pontryagin's, collocated. So we can compare all
# four curves.


# %%
def curves(result):
    values = result.states(t)["x"], result.controls(t)["u"], result.costates(t)["x"]
    return dict(zip(exact, [*values, result.hamiltonian(t)], strict=True))


figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for name, found in curves(result).items():
    (line,) = left.plot(t, exact[name], label=name)
    left.plot(t[::10], found[::10], "o", color=line.get_color(), fillstyle="none")
    right.semilogy(t, np.maximum(abs(found - exact[name]), 1e-16))
    assert np.allclose(found, exact[name], rtol=0, atol=1e-6)
left.set(xlabel="t", title="closed form (lines) and colloc (circles)")
left.legend()
right.set(xlabel="t", title="error")
plt.show()

# %% [markdown]
# The costate is a price: $\lambda(t)$ is what one more unit of $x$ at time $t$ would add to the
# least cost. We can check that at $t = 0$ by moving the start.

# %%
price = (solve(start=1.01).objective - solve(start=0.99).objective) / 0.02
assert np.isclose(price, result.costates(0)["x"], rtol=1e-6)

# %% [markdown]
# ## What a bound does
#
# Let $u \ge -\tfrac12$. The first condition now asks for the least $H$ among the controls that are
# allowed, so $u = \max(-\lambda, -\tfrac12)$. The control starts on its bound, with $x = 1 - t/2$.
# From some time $\tau$ the free solution takes over, and that has $u = -x\tanh(T-t)$ wherever it
# starts. The two meet where
#
# $$(1 - \tau/2)\tanh(T-\tau) = \tfrac12.$$

# %%
tau = brentq(lambda s: (1 - s / 2) * np.tanh(T - s) - 0.5, 0, T)
bounded = solve(lower=-0.5)
print(bounded)

figure, panels = plt.subplots(2, 2, sharex=True, figsize=(9, 6), layout="constrained")
for axes, (name, found) in zip(panels.flat, curves(bounded).items(), strict=True):
    axes.plot(t, exact[name], "k--", label="no bound")
    axes.plot(t, found, label="u ≥ -1/2")
    axes.axvline(tau, color="0.8", zorder=0)
    axes.set(title=name)
panels[0, 0].legend()
panels[1, 1].set_ylim(0, 0.03)
figure.supxlabel("t (grey line: τ)")
plt.show()

assert np.allclose(bounded.switches, [tau], rtol=0, atol=1e-5)
assert np.allclose(bounded.controls(t)["u"], np.maximum(-bounded.costates(t)["x"], -0.5), atol=1e-5)
assert np.ptp(bounded.hamiltonian(t)) < 1e-6
assert bounded.objective > result.objective

# %% [markdown]
# The cost is higher, and so is the price of $x$, while $H$ is still constant. The control has a
# corner at $\tau$, which no polynomial follows well. colloc finds the two **arcs** and puts a break
# of its mesh between them, so that each polynomial has a smooth piece to follow.
#
# ## Exercise
#
# Drop $u^2$ from the cost, and let $-1 \le u \le 1$. Now $H$ is linear in $u$. Which control makes
# it least where $\lambda > 0$, and what does the first condition tell you where $\lambda = 0$ for a
# while? Predict the solution and its cost, then solve, and read `result.arcs`.
