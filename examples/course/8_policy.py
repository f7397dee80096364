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
# # 8. From a data file to a policy
#
# An outbreak is four weeks old in a town of 100,000, whose hospital copes while at most 6,000 are
# ill. How little distancing will keep it so? We fit a model to the reported cases, as in lesson 6,
# and then steer that model, as in lesson 7.
#
# ## The data
#
# **The town is made up.** We simulate SIR, let two cases in five be reported, add Poisson noise and
# write a file. That lets us try the policy on the truth at the end, as nobody can in real life.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import colloc
from problems.models import sir

N, GAMMA, REPORTED, CAPACITY = 100_000, 0.125, 0.4, 6_000


def true_course(times, start, u=0.0):
    """S and I in the town itself, by SciPy, with contacts cut by the share u."""

    def rates(_, x):
        infections = (1 - u) * 0.3 * x[0] * x[1] / N
        return [-infections, infections - GAMMA * x[1]]

    return solve_ivp(rates, (times[0], times[-1]), start, t_eval=times, rtol=1e-10, atol=1e-8).y


past = true_course(np.arange(29), [N - 20, 20])
cases = np.random.default_rng(1).poisson(-REPORTED * np.diff(past[0]))
dates = np.datetime64("2025-03-03") + np.arange(len(cases))

folder = tempfile.TemporaryDirectory()
file = Path(folder.name) / "cases.csv"
file.write_text("date,cases\n" + "".join(f"{d},{n}\n" for d, n in zip(dates, cases, strict=True)))
print(file.read_text()[:63])

# %% [markdown]
# ## The fit
#
# A row counts a day's new cases, so we observe the **incidence** of infection, not $I$. Early
# growth shows little more than $\beta - \gamma$. We therefore take $\gamma$ and the reported share
# as known from other studies, and estimate $\beta$ and $I(0)$.

# %%
fit = colloc.fit(
    sir,
    file,
    time="date",
    observe={"cases": {"incidence": "infection", "scale": REPORTED, "noise": "poisson"}},
    parameters={"N": N, "gamma": GAMMA, "beta": colloc.Free(0.5, lower=0)},
    initial={"S": "N - I", "I": colloc.Free(10, lower=0), "R": 0},
)
folder.cleanup()
print(fit)
colloc.plot(fit)
plt.show()

assert abs(fit.estimates["beta"] - 0.3) < 0.015

# %% [markdown]
# ## The policy
#
# The control $u$ is the share of contacts that are given up, so $\beta$ becomes $(1-u)\beta$.
# Measures are announced for a week at a time, which `hold` says. Their cost is $\int u^2\,dt$: one
# harsh week hurts more than two mild ones. The model, its parameters and the state of the town on
# the day that the data end all come from the fit.


# %%
def plan(limit):
    return colloc.ControlProblem(
        fit=fit,
        parameters={"beta": "(1 - u)*beta"},
        controls={"u": {"lower": 0, "upper": 0.8, "hold": 7}},
        horizon={"length": 112},
        bounds={"I": (None, limit)},
        minimize={"running": "u^2"},
    ).solve()


best = plan(CAPACITY)
print(best)
colloc.plot(best)
plt.show()

assert best.baseline.constraints["bounds.I"].most > 3 * CAPACITY
assert np.isclose(best.constraints["bounds.I"].most, CAPACITY, rtol=1e-5)

# %% [markdown]
# The **baseline** is what comes of doing nothing: a peak of over three times the capacity. The
# policy lets the outbreak rise to the limit and holds it there. It eases as the susceptible
# dwindle, since each case then infects fewer, and ends when the outbreak can no longer grow.
#
# ## How far can we trust it?
#
# The policy is the best for the estimates, and those are not quite right. `reliability` keeps the
# policy fixed, and runs it on many draws from the fit's uncertainty. An optimum leaves no slack,
# and most draws break the limit: a faster outbreak does so early, and a slower one when the
# measures end. The plain cure is to plan for a lower limit.

# %%
print(f"The limit holds in {best.reliability.holds['bounds.I']:.0%} of the draws.")
careful = plan(0.8 * CAPACITY)
_, likely_peak = careful.reliability.worst["bounds.I"]
print(f"With a margin, I stays under {likely_peak:.0f} in {careful.reliability.level:.0%} of them.")
print(f"The margin raises the cost by {careful.objective / best.objective - 1:.0%}.")

assert best.reliability.holds["bounds.I"] < 0.7
assert likely_peak < CAPACITY

# %% [markdown]
# Now we try both policies on the town itself, a week at a time.

# %%
figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
peaks = {}
for label, result in {"planned for the capacity": best, "with a margin of 20%": careful}.items():
    state, days, ill = past[:, -1], [], []
    for start, end, u in result.policy["u"]:
        week = np.linspace(start, end, 29)
        course = true_course(week, state, u)
        state, days, ill = course[:, -1], [*days, *week], [*ill, *course[1]]
    axes.plot(days, ill, label=label)
    peaks[result] = max(ill)
axes.axhline(CAPACITY, color="k", linestyle="--", label="capacity")
axes.set(xlabel="day", ylabel="ill in the town itself", ylim=0)
axes.legend(loc="lower right")
plt.show()

assert np.isclose(peaks[best], CAPACITY, rtol=0.2)
assert peaks[careful] < CAPACITY

# %% [markdown]
# The draws cover the noise in the data and nothing else. They do not know that $\gamma$, the
# reported share or SIR itself may be wrong. And a policy cares for nothing after its last day. In
# practice one fits and plans again each week, and acts on the first week of each plan.
#
# ## Exercise
#
# Plan for 42 days only, and continue the town for another 70 with no measures. How high is the
# second wave? Left alone, $I$ falls once $S < \gamma N/\beta$, so add that as an upper bound on $S$
# in `final`. Why is the short problem now infeasible? Estimate the least time that it needs from
# $\gamma$ and the capacity, and lengthen the horizon to check.
