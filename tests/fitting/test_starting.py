"""Fits that start themselves: every unknown is `Free(1)`, or a wild guess."""

import json
import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import colloc
from tests.helpers import SCHOOL_OBJECTIVE, integrate, positive, school, sir_rates


def blind_fit(odes, data, initial, **options):
    model = colloc.Model(odes)
    observe = {name: name for name in data if name != "t"}
    parameters = {name: colloc.Free(1) for name in model.parameters}
    arguments = {"observe": observe, "parameters": parameters, "initial": initial}
    return colloc.fit(model, data, time="t", start=0, **arguments | options)


def noisy(values, share):
    return values + share * np.abs(values).max() * np.random.default_rng(0).standard_normal(
        len(values)
    )


def wild_guesses(count):
    return np.exp(np.random.default_rng(0).uniform(np.log(1e-4), np.log(20), (30, count)))


def test_school_from_thirty_wild_guesses():
    for beta, gamma in wild_guesses(2):
        problem = school(parameters={"N": 763, "beta": positive(beta), "gamma": positive(gamma)})
        assert problem.solve().objective == pytest.approx(SCHOOL_OBJECTIVE, rel=1e-5)


def rewritten(reference, case, guesses, folder):
    text = (reference / f"cases/{case}.toml").read_text()
    text = text.replace('file = "', f'file = "{(reference / "cases").as_posix()}/')
    (folder / "case.toml").write_text(
        re.sub(r"guess = [-\d.e]+", lambda _: f"guess = {next(guesses)}", text)
    )
    best = json.loads((reference / "cases/expected.json").read_text())[case]["objective"]
    return colloc.load(folder / "case.toml"), best


def test_seird_from_thirty_wild_guesses(reference, tmp_path):
    for guesses in wild_guesses(4):
        problem, best = rewritten(reference, "seird", iter(guesses), tmp_path)
        assert problem.solve().objective == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("case", ["seird", "gasoil", "methanol", "pinene", "marine", "lorenz"])
def test_reference_cases_with_every_guess_1(reference, case, tmp_path):
    problem, best = rewritten(reference, case, iter([1] * 30), tmp_path)
    assert problem.solve().objective == pytest.approx(best, rel=1e-5)


def test_van_der_pol_over_thirteen_cycles_through_one_state():
    times = np.linspace(0, 30, 300)
    x = integrate(lambda _, s: [s[1], 2 * (1 - s[0] ** 2) * s[1] - 9 * s[0]], [2, 0], times)[0]
    assert np.sum((x[:-1] < 0) & (x[1:] >= 0)) >= 13
    odes, initial = {"x": "v", "v": "mu*(1 - x^2)*v - k*x"}, dict.fromkeys("xv", colloc.Free(1))
    result = blind_fit(odes, {"t": times, "x": noisy(x, 0.03)}, initial)
    assert [result.estimates[name] for name in ("mu", "k", "x(0)")] == pytest.approx(
        [2, 9, 2], rel=0.03
    )
    assert result.objective <= np.sum((noisy(x, 0.03) - x) ** 2)


def test_predator_and_prey_over_twelve_cycles_through_the_prey():
    times = np.linspace(0, 40, 300)
    prey = integrate(lambda _, s: [s[0] * (1.5 - s[1]), s[1] * (1.2 * s[0] - 3)], [1, 1], times)[0]
    odes = {"x": "a*x - b*x*y", "y": "d*x*y - c*y"}
    result = blind_fit(odes, {"t": times, "x": prey}, {"x": 1, "y": 1})
    assert result.estimates == pytest.approx({"a": 1.5, "b": 1, "c": 3, "d": 1.2}, rel=1e-5)


def test_robertsons_reactions_over_twelve_decades():
    def rates(_, s):
        slow, fast = 0.04 * s[0] - 1e4 * s[1] * s[2], 3e7 * s[1] ** 2
        return [-slow, slow - fast, fast]

    times = np.logspace(-5, 7, 40)
    a, b, c = solve_ivp(rates, (0, 1e7), [1, 0, 0], "Radau", times, rtol=1e-10, atol=1e-16).y
    odes = {"a": "-k1*a + k3*b*c", "b": "k1*a - k3*b*c - k2*b^2", "c": "k2*b^2"}
    observe = {"a": "a", "b": {"value": "b", "weight": 1e9}, "c": "c"}
    result = blind_fit(
        odes, {"t": times, "a": a, "b": b, "c": c}, {"a": 1, "b": 0, "c": 0}, observe=observe
    )
    assert result.estimates == pytest.approx({"k1": 0.04, "k2": 3e7, "k3": 1e4}, rel=1e-5)


def test_a_fast_equilibrium_that_drains_a_hundred_million_times_slower():
    k1, k2, k3, times = 1e6, 3e5, 1e-2, np.logspace(-8, 3, 45)
    fast = -(k1 + k2 + k3 + np.sqrt((k1 + k2 + k3) ** 2 - 4 * k1 * k3)) / 2
    slow = k1 * k3 / fast
    b = k1 * (np.exp(slow * times) - np.exp(fast * times)) / (slow - fast)
    odes = {"a": "-k1*a + k2*b", "b": "k1*a - (k2 + k3)*b"}
    rates = dict.fromkeys(["k1", "k2", "k3"], positive())
    a = ((slow + k2 + k3) * np.exp(slow * times) - (fast + k2 + k3) * np.exp(fast * times)) / (
        slow - fast
    )
    result = blind_fit(odes, {"t": times, "a": a, "b": b}, {"a": 1, "b": 0}, parameters=rates)
    assert result.estimates == pytest.approx({"k1": k1, "k2": k2, "k3": k3}, rel=1e-5)


def test_a_rate_of_a_billionth():
    times = np.linspace(0, 150, 51)
    infected = integrate(sir_rates(0.4, 0.1, 1e9), [1e9 - 5, 5, 0], times)[1]
    odes = {"S": "-beta*S*I", "I": "beta*S*I - gamma*I"}
    result = blind_fit(odes, {"t": times, "I": infected}, {"S": 1e9 - 5, "I": 5})
    assert result.estimates == pytest.approx({"beta": 4e-10, "gamma": 0.1}, rel=1e-6, abs=0)


def test_an_unknown_frequency_and_negative_values():
    times = np.linspace(0, 20, 200)
    x = integrate(lambda t, s: [-0.5 * s[0] + 3 * np.sin(4 * t) - 1], [0], times)[0]
    result = blind_fit({"x": "a*x + 3*sin(w*t) + b"}, {"t": times, "x": x}, {"x": 0})
    assert result.estimates == pytest.approx({"a": -0.5, "w": 4, "b": -1}, rel=1e-6)


def test_the_same_input_gives_the_same_answer():
    parameters = {"N": 763, "beta": positive(19), "gamma": positive(1e-3)}
    first, second = (school(parameters=parameters).solve() for _ in range(2))
    assert first.estimates == second.estimates


def test_a_valley_that_falls_for_ever_is_followed_until_it_is_level():
    """As β and γ grow together, SIR's curve tends to a sech², which these data are."""
    weeks = np.arange(30.0)
    deaths = noisy(890 / np.cosh(0.2 * weeks - 3.4) ** 2, 0.03)
    limit = least_squares(
        lambda p: p[0] / np.cosh(p[1] * weeks - p[2]) ** 2 - deaths, [890, 0.2, 3.4]
    )
    odes = {"S": "-beta*S*I", "I": "beta*S*I - gamma*I"}
    result = blind_fit(
        odes, {"t": weeks, "deaths": deaths}, {"S": positive(), "I": positive()},
        observe={"deaths": "gamma*I"}, parameters={"beta": positive(), "gamma": positive()},
    )  # fmt: skip
    assert result.objective == pytest.approx(2 * limit.cost, rel=2e-4)
    assert "The data" in " ".join(result.warnings)


def test_a_state_far_below_its_natural_size_does_not_blow_up_the_first_mesh():
    odes = {"a": "-k*a", "d": "a*exp(-20 - a/100) - 3*d", "e": "d - e"}
    times = np.linspace(0.5, 40, 20)
    result = colloc.fit(
        colloc.Model(odes),
        {"t": times, "a": 100 * np.exp(-0.1 * times)},
        time="t",
        start=0,
        observe={"a": "a"},
        parameters={"k": colloc.Free(0.3, 0)},
        initial={"a": 100, "d": 0, "e": 0},
    )
    assert result.estimates["k"] == pytest.approx(0.1, rel=1e-5)
    assert sum(result.solver.mesh.points) < 500
