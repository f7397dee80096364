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
# # 5. A fit, built by hand
#
# Now a parameter is unknown. The model is SIR with births and deaths, in fractions:
#
# $$S' = -\beta SI + \mu - \mu S, \qquad I' = \beta SI - \gamma I - \mu I, \qquad
#   R' = \gamma I - \mu R,$$
#
# with $\gamma = 3$, $\mu = 1$ and $x(0) = (0.9, 0.1, 0)$. Given ten values $y_k$ of $I$ on
# $[0, 10]$, we seek $\beta$. We follow Gumenyuk (2020), who uses one grid of 20 LGL nodes.
#
# We could solve the ODE afresh for each trial $\beta$, which is called shooting. Collocation
# instead makes the states at the nodes unknowns too, and the defects constraints. The result is
# a **nonlinear programme** (NLP):
#
# $$\min_{X,\,\beta} \sum_k \big(y_k - (L X_I)_k\big)^2 \quad\text{subject to}\quad
#   \bar D X = \bar F(X, \beta), \quad S + I + R = 1, \quad 0 \le X \le 1, \quad \beta \ge 0.$$
#
# $X$ has a row for each node and a column for each state, and its first row is given. The bar
# drops the first row, as in lesson 4. $L$ interpolates from the nodes to the times of the data.
# CasADi differentiates all this exactly, and IPOPT solves it.

# %%
import casadi as ca
import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import colloc
from problems import tables

gamma, mu, x0 = 3, 1, np.array([0.9, 0.1, 0])
table = tables.sir_table(5)  # the paper's values for β = 5, to four decimals
times = table["t"]


def rates(s, i, r, beta):
    return [-beta * s * i + mu - mu * s, beta * s * i - gamma * i - mu * i, gamma * i - mu * r]


def fit_by_hand(observed, n=20, defects_of=(1, 2)):
    """IPOPT's status, β, and I at the nodes. `defects_of` picks columns of (S, I, R)."""
    grid = colloc.grid("lgl", n, (0, 10))
    nlp = ca.Opti()
    X, beta = nlp.variable(n, 3), nlp.variable()
    defects = grid.D @ X - ca.horzcat(*rates(X[:, 0], X[:, 1], X[:, 2], beta))

    nlp.minimize(ca.sumsqr(observed - grid.interpolation(times) @ X[:, 1]))
    nlp.subject_to(X[0, :].T - x0 == 0)
    for state in defects_of:
        nlp.subject_to(defects[1:, state] == 0)
    nlp.subject_to(ca.sum2(X[1:, :]) == 1)
    nlp.subject_to(nlp.bounded(0, ca.vec(X[1:, :]), 1))
    nlp.subject_to(beta >= 0)

    nlp.set_initial(X, np.tile(x0, (n, 1)))
    nlp.set_initial(beta, 1)
    ipopt = {"print_level": 0, "sb": "yes", "tol": 1e-10}
    nlp.solver("ipopt", {"print_time": False, "detect_simple_bounds": True}, ipopt)
    try:
        found = nlp.solve()
    except RuntimeError:
        return nlp.stats()["return_status"], None, None
    return nlp.stats()["return_status"], found.value(beta), found.value(X[:, 1])


# %% [markdown]
# ## The first trap: too many equations
#
# Let us take the NLP at its word, with the defects of all three states and the sum as well.
# CasADi's warning here is part of the lesson.

# %%
status, _, _ = fit_by_hand(table["I"], defects_of=(0, 1, 2))
print(status)
assert status == "Not_Enough_Degrees_Of_Freedom"

# %% [markdown]
# Count them: 3 initial values, 57 defects and 19 sums make 79 equations in 61 unknowns. They do
# not conflict; they repeat. Adding the three ODEs gives $N' = \mu(1-N)$ for $N = S+I+R$, and as
# $D$ is linear the defects add up in the same way. So they already hold $N$ at 1.
#
# The cure is to let the sum replace the defects of one state. We choose the largest, $S$, so
# that no small state is found as a difference of large ones. That leaves 60 equations in 61
# unknowns: one degree of freedom, for $\beta$.

# %%
status, beta, infected = fit_by_hand(table["I"])
print(f"{status}: β = {beta:.5f}")
assert abs(beta - 5) < 1e-3

# %% [markdown]
# ## The second trap: success is not a right answer
#
# Now try a faster epidemic. SciPy makes exact data with $\beta = 16$, and the same code fits them.


# %%
def integrate(beta, t):
    run = solve_ivp(lambda _, x: rates(*x, beta), (0, 10), x0, t_eval=t, rtol=1e-10, atol=1e-12)
    return run.y[1]


fast = integrate(16, times)
status, wrong_beta, wrong_infected = fit_by_hand(fast)
print(f"{status}: β = {wrong_beta:.2f}")
assert status == "Solve_Succeeded"
assert abs(wrong_beta - 12.69) < 0.01

# %% [markdown]
# IPOPT reports success, and $\beta$ is out by a fifth. With real data we would not know the true
# value, but we could still **verify**: integrate the ODE at the estimate by another method, and
# compare that with the polynomial.

# %%
grid, t = colloc.grid("lgl", 20, (0, 10)), np.linspace(0, 10, 501)
fits = {5: (table["I"], beta, infected), 16: (fast, wrong_beta, wrong_infected)}
gaps = {}
figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for axis, (truth, (observed, estimate, at_nodes)) in zip(axes, fits.items(), strict=True):
    polynomial, integrated = grid.interpolation(t) @ at_nodes, integrate(estimate, t)
    gaps[truth] = abs(polynomial - integrated).max()
    axis.plot(t, polynomial, label="the NLP's polynomial")
    axis.plot(grid.nodes, at_nodes, ".", color="C0")
    axis.plot(t, integrated, "--", label="the ODE at the estimate")
    axis.plot(times, observed, "ko", fillstyle="none", label="data")
    axis.set(title=f"true β = {truth}, estimate {estimate:.2f}", xlabel="t", ylabel="I")
axes[0].legend()
plt.show()

assert gaps[5] < 1e-3
assert gaps[16] > 0.05
assert wrong_infected.min() < 1e-6

# %% [markdown]
# On the right, 20 nodes are too few for the early peak. The defects vanish on a polynomial that
# dives where the true solution climbs. A larger $\beta$ would fit better, but a node has met the
# bound $I \ge 0$, and there IPOPT stops. It has found a local optimum of the NLP that we gave it,
# but that NLP no longer stands for the ODE. More nodes mend it:

# %%
status, finer_beta, _ = fit_by_hand(fast, n=40)
print(f"{status}: β = {finer_beta:.3f}")
assert abs(finer_beta - 16) < 0.01

# %% [markdown]
# A fit to be trusted thus needs a mesh that is refined, an independent check, and, as an NLP can
# have several local minima, a search for a good start. The next lesson has all three.
#
# ## Exercise
#
# Fit exact data made with $\beta = 30$ and $\beta = 50$ on 20 nodes, and explain why the estimate
# does not change. Then try $\beta = 2$ and $\beta = 3$, from several guesses. Which failures does a
# better guess cure, and which need more nodes?
