"""Stochastic runs against closed forms, and what they must never do."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import colloc
from colloc import Free, InputError, Measured, Model, simulate_runs
from colloc.model.operations import FUNCTIONS
from colloc.model.parser import parse
from colloc.stochastic.enclosure import Range, ceilings
from problems.models import sir

RANDOM = ["poisson", "clock", "gillespie"]
RATES = {"beta": 0.5, "gamma": 0.25}
SMALL = {"initial": {"S": 95, "I": 5, "R": 0}, "parameters": RATES}
DECAY = Model(flows={"loss": ("A", None, "k*A")})


def test_the_published_influenza_estimates_peak_on_day_77_and_infect_81466():
    values = {"initial": {"S": 182_452, "I": 936, "R": 0}}
    run = simulate_runs(
        sir, 400, parameters={"beta": 0.157, "gamma": 0.12}, method="daily", **values
    )
    assert run.peak_times("infection").tolist() == [77]
    assert round(936 + run.totals["infection"][0, -1]) == 81_466


@pytest.mark.parametrize(
    ("method", "people", "step"),
    [("poisson", 1e9, 0.05), ("clock", 1e9, 0.05), ("gillespie", 2e3, None)],
)
def test_the_mean_in_a_large_population_is_the_ode(method, people, step):
    values = {"initial": {"S": 0.9 * people, "I": 0.1 * people, "R": 0}, "parameters": RATES}
    runs = simulate_runs(sir, 20, method=method, runs=200, step=step, **values)
    for name, exact in colloc.simulate(sir, runs.times, **values).items():
        assert runs[name].mean(axis=0) == pytest.approx(exact, abs=0.008 * people)


@pytest.mark.parametrize(("method", "step"), [("gillespie", None), ("poisson", 0.05)])
@pytest.mark.parametrize("r0", [2, 4])
def test_one_case_starts_no_outbreak_with_chance_one_over_r0(method, step, r0):
    values = {"initial": {"S": 399, "I": 1, "R": 0}, "parameters": {"beta": r0 / 2, "gamma": 0.5}}
    runs = simulate_runs(sir, 30, method=method, runs=3000, step=step, every=30, **values)
    assert np.mean(runs["infection"] < 40) == pytest.approx(1 / r0, abs=0.03)


def test_the_final_size_of_a_large_outbreak_solves_its_equation():
    start = {"S": 1e8, "I": 1e3, "R": 0}
    runs = simulate_runs(sir, 200, initial=start, parameters=RATES, runs=20, step=0.1)
    share = brentq(lambda z: z - 1 + np.exp(-2 * z), 0.1, 1)
    assert runs["R"][:, -1] == pytest.approx(1e8 * share, rel=0.005)


@pytest.mark.parametrize(
    ("k", "integral"),
    [
        (0.07, 0.7),
        ("0.1*(1 + sin(3*t))", 1 + (1 - np.cos(30)) / 30),
        ("where(t < 6.3, 0, 0.2)", 0.74),
        ("1e4*exp(-((t - 3.01)*2e4)^2)", np.sqrt(np.pi) / 2),
        (Measured([0, 0.3, 0], [2, 3, 7]), 0.75),
        (Free([0, 0.2, 0.05], varies="constant", knots=[0, 2.5, 4]), 0.6),
    ],
)
def test_gillespie_is_exact_when_a_rate_changes_in_time(k, integral):
    values = {"initial": {"A": 6}, "parameters": {"k": k}}
    left = simulate_runs(DECAY, 10, method="gillespie", runs=2000, every=10, **values)["A"][:, -1]
    expected = 2000 * stats.binom.pmf(range(7), 6, np.exp(-integral))
    assert stats.chisquare(np.bincount(left, minlength=7), expected).pvalue > 1e-3


@pytest.mark.parametrize(
    "text",
    [f"{name}(t)" for name, operation in FUNCTIONS.items() if operation.arity == 1]
    + ["t^2", "t^3", "t^-2", "t^0.5", "2^t", "t^t", "1/t", "t*(1 - t)", "atan2(t, t - 1)"]
    + ["min(t, 1 - t)", "max(t, 0)", "where(t^2 < 0.01, 5, t)", "where(sin(t) >= t, t, -3)"],
)
@pytest.mark.parametrize("sign", ["", "-"])
def test_an_enclosure_holds_every_value(text, sign):
    expression, random = parse(f"{sign}({text})", "test"), np.random.default_rng(0)
    low = random.uniform(-4, 4, 300)
    high = low + random.exponential(1, 300)
    values = expression.evaluate({"t": np.linspace(low, high, 50)})
    assert not (values > ceilings([expression], {"t": Range(low, high)})[0] + 1e-12).any()


@pytest.mark.parametrize("method", [*RANDOM, "daily"])
def test_competing_drains_keep_everyone_and_share_by_rate(method):
    model = Model(flows={"b": ("A", "B", "30"), "c": ("A", "C", "10"), "d": ("B", "D", "3*B")})
    runs = simulate_runs(model, 9, initial={"A": 20, "B": 0, "C": 0, "D": 0}, method=method)
    assert sum(runs.states.values()) == pytest.approx(20, abs=1e-12)
    assert min(runs[name].min() for name in runs.names) == 0
    assert runs["B"] == pytest.approx(runs.totals["b"] - runs.totals["d"], abs=1e-12)
    assert runs["C"][:, -1].mean() == pytest.approx(5, abs=0.2)


def test_the_clock_adds_the_variance_of_a_renewal_process():
    arrivals = Model(flows={"arrival": (None, "A", "100")})
    steady, clock = (
        simulate_runs(arrivals, 100, initial={"A": 0}, method=method, runs=2000)["A"][:, -1]
        for method in ("poisson", "clock")
    )
    assert (steady.mean(), clock.mean()) == pytest.approx((1e4, 1e4), rel=0.015)
    assert (steady.var(), clock.var()) == pytest.approx((1e4, 1e4 + 100 * 100**2), rel=0.1)


@pytest.mark.parametrize("method", RANDOM)
def test_the_seed_decides_the_runs_and_the_spacing_does_not(method):
    first, weekly, other = (
        simulate_runs(sir, 14, method=method, runs=30, **SMALL, **options)
        for options in ({}, {"every": 7}, {"seed": 1})
    )
    assert np.array_equal(first["I"][:, ::7], weekly["I"])
    assert not np.array_equal(first["I"], other["I"])


def test_bands_and_peaks_of_known_runs():
    def runs(values, centre=None):
        return colloc.Runs("poisson", 0, np.arange(2.0), {"A": np.array(values)}, {}, centre)

    known = runs([[10, value] for value in range(101)], runs([[10, 20.5]]))
    assert np.array(known.band("A", 0.9)) == pytest.approx(np.array([[10, 5], [10, 95]]))
    assert np.array(known.band("A", 0.9, "split")) == pytest.approx(np.array([[10, 2], [10, 92.1]]))
    assert (known.peak_interval("A"), known.peak_interval("A", 0.5)) == ((0, 1), (1, 1))


def test_rounding_the_start_keeps_the_population_and_says_so():
    runs = simulate_runs(sir, 1, initial={"S": 97.4, "I": 1.3, "R": 1.3}, parameters=RATES)
    assert [runs[name][0, 0] for name in "SIR"] == [98, 1, 1]
    assert "S = 97.4 to 98" in runs.warnings[0]


def test_long_steps_draw_a_warning():
    values = {"initial": {"A": 1000}, "parameters": {"k": 0.9}}
    assert "shorter `step`" in simulate_runs(DECAY, 5, **values).warnings[0]
    assert simulate_runs(DECAY, 5, step=0.1, **values).warnings == []


def test_a_state_with_an_ode_is_stepped_beside_the_flows():
    model = Model({"x": "0.5"}, flows={"x": (None, "A", "x")})
    runs = simulate_runs(model, 4, initial={"A": 0, "x": 0})
    assert runs["x"][0].tolist() == [0, 0.5, 1, 1.5, 2]
    assert runs["x flow"].mean(axis=0) == pytest.approx([0, 0.5, 1, 1.5], abs=0.12)
    with pytest.raises(InputError, match=r"'x' follows an ODE.*'poisson'"):
        simulate_runs(model, 4, initial={"A": 0, "x": 0}, method="gillespie")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "gilespie"}, "Did you mean 'gillespie'"),
        ({"until": 0}, "until: expected a time above 0"),
        ({"runs": 0}, "runs: expected a whole number"),
        ({"runs": 10**9}, "fewer `runs`"),
        ({"until": 1e300, "every": 1e-300}, "longer `every`"),
        ({"step": 1e-9}, "longer `step`"),
        ({"initial": {"S": 1e9, "I": 9, "R": 0}, "method": "gillespie"}, "one person at a time"),
        ({"initial": {"S": 0.99, "I": 0.01, "R": 0}}, "fractions"),
        ({"parameters": {"beta": "0.5 - t/4", "gamma": 0.1}}, "infection: its rate comes to -"),
        (
            {"parameters": {"beta": "((t - 0.1)^2)^-0.1", "gamma": 0.1}, "method": "gillespie"},
            "could not be exact",
        ),
        ({"model": Model({"S": "-beta", "I": "gamma", "R": "0"})}, "this model has none"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        simulate_runs(**{"model": sir, "until": 100, **SMALL} | change)


def test_growth_without_limit_is_stopped():
    with pytest.raises(colloc.SolveError, match="grew past"):
        simulate_runs(Model(flows={"birth": (None, "A", "A")}), 100, initial={"A": 9})
