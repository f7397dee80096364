"""Each heuristic of the search, with a problem that is solved with it and not without it."""

import logging

import numpy as np
import pytest

import colloc
from colloc import Dataset, Free
from colloc.fitting import solving
from colloc.fitting.search import search
from colloc.fitting.search.global_search import GlobalSearch
from colloc.fitting.search.region import Region
from colloc.fitting.search.search import Search
from colloc.fitting.search.shooting import Shooting
from tests.helpers import SIR, positive, school

SI = {"S": "-b*S*I + g*I", "I": "b*S*I - g*I"}
WAVES = {"S": "m - m*S - b*S*I", "I": "b*S*I - g*I"}


def table(odes, truth, initial, seen, times, noise, seed=0):
    run = colloc.simulate(colloc.Model(odes), times, parameters=truth, initial=initial)
    random = np.random.default_rng(seed)
    return {"t": times} | {
        name: run[name] + noise * abs(run[name]).max() * random.standard_normal(len(times))
        for name in seen
    }


def blind(odes, truth, initial, seen, times, noise, seed=0, free=None):
    """The problem with every guess 1, and the values that made its data."""
    problem = colloc.FitProblem(
        colloc.Model(odes), table(odes, truth, initial, seen, times, noise, seed), time="t",
        observe={name: name for name in seen}, initial=initial,
        parameters=dict.fromkeys(truth, free or positive()),
    )  # fmt: skip
    return problem, truth


def latent_period():
    odes = {"S": "-b*S*I", "E": "b*S*I - k*E", "I": "k*E - g*I", "C": "k*E"}
    initial = {"S": 0.99, "E": 0, "I": 0.01, "C": 0}
    return blind(
        odes, {"b": 0.9, "k": 0.3, "g": 0.1}, initial, "I", np.linspace(0, 80, 60), 0.01, 2
    )


def many_cycles():
    odes, times = {"x": "v", "v": "mu*(1 - x^2)*v - k*x"}, np.linspace(0, 30, 200)
    return blind(odes, {"mu": 2, "k": 9}, {"x": 2, "v": 0}, "x", times, 0.03)


def waves():
    truth, times = {"b": 3, "g": 1, "m": 0.006}, np.linspace(0, 500, 250)
    return blind(WAVES, truth, {"S": 0.9, "I": 1e-3}, "I", times, 0.003, 1)


def frequency():
    odes, truth = {"x": "a*x + 3*sin(w*t) + b"}, {"a": -0.5, "w": 4, "b": -1}
    return blind(odes, truth, {"x": 0}, "x", np.linspace(0, 20, 200), 0, free=Free(1))


def deep_troughs():
    truth, times = {"b": 3, "g": 1, "m": 0.004}, np.linspace(0, 600, 300)
    return blind(WAVES, truth, {"S": 0.9, "I": 1e-3}, "I", times, 0.003)


def quick_equilibrium():
    """At the guesses, it is reached long before the first observation."""
    truth, initial = {"b": 6, "g": 2}, {"S": 0.99, "I": 0.01}
    problem = colloc.FitProblem(
        colloc.Model(SI), table(SI, truth, initial, "I", np.linspace(0, 10, 7), 0), time="t",
        observe={"I": "I"}, initial=initial, parameters={"b": positive(30), "g": positive(10)},
    )  # fmt: skip
    return problem, truth


def switch():
    start, days = {"S": 99_990, "I": 10, "R": 0}, np.arange(71)
    known = {"gamma": 0.2, "N": 1e5}
    run = colloc.simulate(
        SIR, days, initial=start, parameters=known | {"beta": "where(t < 31.5, 0.4, 0.15)"}
    )
    cases = np.random.default_rng(0).poisson(-np.diff(run["S"]) / 2)
    problem = colloc.FitProblem(
        SIR, {"t": days[:-1], "cases": cases}, time="t", initial=start,
        observe={"cases": {"incidence": "infection", "scale": 0.5, "noise": "poisson"}},
        parameters=known | {"beta": Free(1, varies="switch", at=Free(20))},
    )  # fmt: skip
    return problem, {"beta": [0.4, 0.15], "beta.at": 31.5}


def own_frequencies():
    odes, times = {"x": "3*sin(w*t) - a*x"}, np.linspace(0, 12, 80)
    truth = dict(enumerate([1.5, 4, 2.5, 7, 3]))
    data = {
        str(i): Dataset(table(odes, {"w": w, "a": 2}, {"x": 0}, "x", times, 0.02, i))
        for i, w in truth.items()
    }
    problem = colloc.FitProblem(
        colloc.Model(odes), data, time="t", observe={"x": "x"}, initial={"x": 0},
        parameters={"w": Free(1, 0, shared=False), "a": positive()},
    )  # fmt: skip
    return problem, {f"w[{i}]": w for i, w in truth.items()} | {"a": 2}


HEURISTICS = {
    "exchanged values": (latent_period, GlobalSearch, "_mirrored", lambda _, best: best),
    "growing horizon": (many_cycles, GlobalSearch, "_grown", lambda *_, **__: None),
    "scans": (frequency, Region, "scans", lambda _, theta, __: theta[None]),
    "second look": (waves, GlobalSearch, "second", lambda _, deep, known: deep.descend(known[0])),
    "penalty method": (waves, Search, "_softened", lambda *_: []),
    "relative errors": (deep_troughs, search, "Shooting", lambda one, deep=False: Shooting(one)),
    "plateau": (quick_equilibrium, Shooting, "off_plateau", lambda _, found: found),
    "hop": (switch, Shooting, "hop", lambda _, found: found),
    "each data set alone": (own_frequencies, solving, "_lead", lambda _: None),
}


def is_solved(case):
    problem, truth = case()
    result = problem.solve(raise_on_failure=False)
    return result.converged and result.objective <= problem.evaluate(truth) + 1e-10


@pytest.mark.parametrize("name", HEURISTICS)
def test_a_heuristic_is_needed(name, monkeypatch):
    case, *without = HEURISTICS[name]
    assert is_solved(case)
    monkeypatch.setattr(*without)
    assert not is_solved(case)


def steps(caplog, problem):
    caplog.clear()
    with caplog.at_level(logging.DEBUG, "colloc"):
        problem.solve()
    return sum(message.startswith("Step") for message in caplog.messages)


def test_a_screening_spares_the_second_look(caplog, monkeypatch):
    problem = school(parameters={"N": 763, "beta": positive(19), "gamma": positive(1e-3)})
    few = steps(caplog, problem)
    monkeypatch.setattr(
        GlobalSearch, "_screened", lambda own, *_: (np.tile(own._guess, (4, 1)), np.full(4, np.inf))
    )
    assert steps(caplog, problem) > 3 * few


@pytest.mark.slow
@pytest.mark.parametrize(
    ("author", "owner", "name"),
    [("Raia", search, "beats_constants"), ("Bruno", Search, "_from_informed")],
)
def test_a_large_fit_from_a_guess_that_fits_makes_no_search(
    author, owner, name, reference, monkeypatch
):
    problem = colloc.load(next(reference.glob(f"petab/problems/{author}*/*.yaml")))
    monkeypatch.setattr(GlobalSearch, "first", lambda *_: 1 / 0)
    assert problem.solve().converged
    monkeypatch.setattr(owner, name, lambda *_: None)
    with pytest.raises(ZeroDivisionError):
        problem.solve()
