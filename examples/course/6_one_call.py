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
# # 6. The same fit in one call
#
# `colloc.fit` builds the NLP of lesson 5 from a model and a table, and adds what ours lacked:
#
# 1. It **searches** for a good start, so that the guess matters little.
# 2. It estimates the error on each interval of the mesh, **refines** where that is too large, and
#    solves again.
# 3. It **verifies** the answer by an independent integration, and only then says `converged`.
#
# We write the model as flows: each has a source, a destination and a rate, with `None` for the
# world outside. Given `conserve=1`, colloc checks that the flows keep that sum, and lets it
# replace the defects of one state, which avoids the first trap.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import colloc
from problems import tables

model = colloc.Model(
    flows={
        "infection": ("S", "I", "beta*S*I"),
        "recovery": ("I", "R", "gamma*I"),
        "birth": (None, "S", "mu"),
        **{f"death_{state}": (state, None, f"mu*{state}") for state in "SIR"},
    },
    conserve=1,
)


def rates(_, x, beta, gamma, mu):
    """The same equations for SciPy, which makes our data and checks our answers."""
    s, i, r = x
    return [-beta * s * i + mu - mu * s, beta * s * i - gamma * i - mu * i, gamma * i - mu * r]


def integrate(t, x0, *values):
    return solve_ivp(rates, (0, t[-1]), x0, t_eval=t, args=values, rtol=1e-10, atol=1e-12).y[1]


# %% [markdown]
# Here are the data that defeated us, made with $\beta = 16$, and the same guess of 1.

# %%
times = np.linspace(0, 10, 10)
data = {"t": times, "I": integrate(times, [0.9, 0.1, 0], 16, 3, 1)}
statement = {
    "time": "t",
    "observe": {"I": "I"},
    "parameters": {"beta": colloc.Free(1, lower=0), "gamma": 3, "mu": 1},
    "initial": {"S": 0.9, "I": 0.1, "R": 0},
}
result = colloc.fit(model, data, **statement)
print(result)
assert result.converged
assert abs(result.estimates["beta"] - 16) < 1e-4

# %% [markdown]
# ## What refinement and verification do
#
# Hold colloc to the single grid of 20 LGL nodes. It starts elsewhere than we did, so it may reach
# another optimum of that NLP, even one that passes close to the data. The curve is still wrong
# between them, and verification says so. Such a failure raises `colloc.SolveError` unless we ask
# to see the result.

# %%
coarse = colloc.fit(
    model, data, **statement, scheme="lgl", mesh=(1, 20), refine=False, raise_on_failure=False
)
print(coarse)
assert not coarse.converged

t = np.linspace(0, 10, 1001)
truth = integrate(t, [0.9, 0.1, 0], 16, 3, 1)
figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(7, 6), layout="constrained")
for label, fit in {"20 LGL nodes": coarse, "refined mesh": result}.items():
    top.plot(t, fit.states(t)["I"], label=f"{label}: {fit.status}")
    bottom.semilogy(t[1:], abs(fit.states(t)["I"] - truth)[1:])
top.plot(times, data["I"], "ko", fillstyle="none", label="data")
for edge in result.solver.mesh.breaks:
    bottom.axvline(edge, color="0.8", zorder=0)
top.set(ylabel="I")
top.legend()
bottom.set(xlabel="t (grey lines: breaks of the refined mesh)", ylabel="error in I")
plt.show()

assert abs(result.states(t)["I"] - truth).max() < 1e-5

# %% [markdown]
# The refined mesh has short intervals under the peak and long ones where little happens.
#
# ## A real outbreak
#
# In January 1978 influenza swept an English boarding school of 763 boys, and the number in bed
# was counted each day (BMJ, 4 March 1978). Over two weeks we can leave out births and deaths. We
# take those in bed to be the infectious, count in boys and days, and estimate both rates.

# %%
school = tables.boarding_school()
sir = colloc.Model(
    flows={"infection": ("S", "I", "beta*S*I/N"), "recovery": ("I", "R", "gamma*I")},
)
outbreak = colloc.fit(
    sir,
    school,
    time="date",
    observe={"in_bed": "I"},
    parameters={"N": 763, "beta": colloc.Free(1, lower=0), "gamma": colloc.Free(1, lower=0)},
    initial={"S": 760, "I": 3, "R": 0},
)
beta, gamma = outbreak.estimates["beta"], outbreak.estimates["gamma"]
print(outbreak)
print(f"R₀ = β/γ = {beta / gamma:.2f}; a boy is infectious for 1/γ = {1 / gamma:.1f} days.")
colloc.plot(outbreak)
plt.show()

# %% [markdown]
# No true value is known here, so we check against shooting with SciPy, which uses no collocation.

# %%
days, x0 = np.arange(14), np.array([760, 3, 0]) / 763
shooting = least_squares(
    lambda p: 763 * integrate(days, x0, *p, 0) - school["in_bed"], [2, 0.5], diff_step=1e-6
)
assert np.allclose([beta, gamma], shooting.x, rtol=1e-4)
assert np.isclose(outbreak.objective, 2 * shooting.cost, rtol=1e-5)

# %% [markdown]
# `converged` means that the curve solves the equations and is a local best fit. It does not mean
# that the equations describe the school. In the last days the residuals are all negative: the
# outbreak ended faster than SIR can.
#
# ## Exercise
#
# Suppose that a boy in bed infects nobody. Add a state $B$, so that the flows run
# $S \to I \to B \to R$, give the last flow a rate of its own, and observe $B$ in place of $I$.
# Start with $B = 3$, estimate $I(0)$ with `colloc.Free`, and let $S(0)$ be `"N - I - B"`. What
# happens to the objective, the residuals and $R_0$?
