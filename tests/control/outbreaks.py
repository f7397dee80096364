"""A fitted outbreak, a policy for it, and that policy integrated by SciPy."""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

import colloc
from tests.helpers import SIR, integrate, positive, sir_rates

N, CAP, DAYS = 1e5, 8000, np.arange(1.0, 25)
WEEKLY = {"u": {"lower": 0, "upper": 0.9, "hold": 7}}


def table(beta=0.4, first=20, seed=0):
    """Counts of the ill. `beta` may be a function of time."""

    def rates(t, x):
        return sir_rates(beta(t) if callable(beta) else beta, 0.2, N)(t, x)

    ill = integrate(rates, [N - first, first, 0], DAYS)[1]
    dates = [str(np.datetime64("2024-03-01") + int(day)) for day in DAYS]
    return {"date": dates, "ill": np.random.default_rng(seed).poisson(ill / 2)}


def fit_to(data, **parameters):
    return colloc.fit(
        SIR,
        data,
        time="date",
        observe={"ill": {"value": "seen*I", "noise": "poisson"}},
        parameters={"N": N, "beta": positive(0.5), "gamma": 0.2, "seen": 0.5} | parameters,
        initial={"S": "N - I", "I": positive(10), "R": 0},
    )


@cache
def outbreak():
    """Its data end at t = 23, which is 2024-03-25. Both beta and I(0) are estimated."""
    return fit_to(table())


def distancing(fit, **changes):
    arguments = {
        "horizon": {"length": 42},
        "parameters": {"beta": "(1 - u)*beta"},
        "controls": WEEKLY,
        "bounds": {"I": (None, CAP)},
        "minimize": {"running": "u^2"},
    }
    return colloc.ControlProblem(fit=fit, **arguments | changes)


@cache
def policy():
    return distancing(outbreak()).solve()


def follow(periods, state, beta):
    """S, I and R, a row each, all along these periods. `beta` and the state may be arrays."""
    shape, tables = np.shape(state), []
    for start, end, u in periods:

        def rates(t, x, u=u):
            now = beta(t) if callable(beta) else beta
            return np.ravel(sir_rates((1 - u) * now, 0.2, N)(t, x.reshape(shape)))

        times = np.linspace(start, end, 400)
        run = solve_ivp(
            rates, (start, end), np.ravel(state), "DOP853", times, rtol=1e-11, atol=1e-9
        )
        tables.append(run.y.reshape(*shape, -1))
        state = tables[-1][..., -1]
    return np.concatenate(tables, axis=-1)
