"""The studies, against published values, closed forms and SciPy."""

import math

import numpy as np
import pytest
from matplotlib import pyplot

import colloc
from problems import studies
from problems.studies._experiments import SIR, SIS
from tests.figures import check, check_errors, sentence, table
from tests.helpers import integrate, school

# For each n, ε on the uniform, LGR and LGL grids.
EPSILON = {
    ("Runge", 10): (1.46, 6.50e-1, 2.55e-1),
    ("Runge", 20): (5.64e1, 2.21e-1, 5.85e-2),
    ("Runge", 40): (1.18e5, 1.12e-2, 1.60e-3),
    ("Bombay", 10): (1.04e2, 1.53e1, 9.98),
    ("Bombay", 20): (6.77e1, 2.55e-1, 1.48e-1),
    ("Bombay", 40): (1.03e2, 6.29e-5, 2.21e-5),
}
LOGISTIC = {"model": colloc.Model({"x": "x*(1 - x)"}), "end": 8, "initial": {"x": 0.1}}


def assert_draws(result):
    for name in result.figures:
        figure = colloc.plot(result, kind=name)
        assert any(axes.has_data() for axes in figure.axes)
        pyplot.close(figure)


def test_lebesgue_constants_and_conditioning():
    result = studies.grids([2, 3, 11, 20, 40])
    two, three, eleven, twenty, forty = result.tables["lebesgue"]
    assert (two["lg"], three["uniform"]) == pytest.approx((math.sqrt(3), 1.25))
    assert eleven["uniform"] == pytest.approx(29.89995, rel=1e-4)
    assert forty["chebyshev"] == pytest.approx(2 / np.pi * np.log(39) + 0.9625, abs=1e-3)
    by_hand = np.linalg.cond([[0, 0.5], [-2, 1.5]])
    assert result.tables["conditioning"][1]["lgl"] == pytest.approx(by_hand)
    check(
        sentence("studies.md", "With 20 points, the two are # and # on LGL, and # and # on the"),
        [row[k] for k in ("lgl", "uniform") for row in (twenty, result.tables["conditioning"][3])],
    )
    assert_draws(result)


def test_the_runge_table_to_three_digits():
    result = studies.runge()
    rows = {(row["function"], row["n"]): row for row in result.tables["epsilon"]}
    for key, expected in EPSILON.items():
        assert tuple(float(f"{rows[key][k]:.2e}") for k in ("uniform", "lgr", "lgl")) == expected
    for n, shown in table("studies.md", "Runge, uniform").items():
        check(shown, [rows[f, int(n)][k] for f in ("Runge", "Bombay") for k in ("uniform", "lgl")])
    assert_draws(result)


def test_a_python_function_agrees_with_its_text():
    """The function does not exist left of the interval, where differences must not look."""
    given = {"text": "log(x)*sin(pi*x)", "python": lambda t: math.log(t) * math.sin(math.pi * t)}
    text, python = studies.runge(given, interval=(0.01, 4), points=12).tables["epsilon"]
    for kind in ("uniform", "lg", "lgr", "lgl"):
        assert python[kind] == pytest.approx(text[kind], rel=1e-5)


def test_a_polynomial_is_exact_once_there_are_enough_nodes():
    few, enough = studies.runge("t^3", points=[3, 4]).tables["epsilon"]
    assert few["lgl"] == pytest.approx(1)  # the interpolant is t: errors 2, 1 and 2
    assert enough["lgl"] < 1e-14


def test_an_infinite_derivative_leaves_a_gap_and_a_warning():
    result = studies.runge("sqrt(t)", interval=(0, 1), points=5)
    assert result.tables["epsilon"][0]["lgl"] is None
    assert result.tables["epsilon"][0]["lg"] > 0
    assert "no finite derivative" in result.warnings[0]


def test_measured_orders_and_the_spoilt_estimate():
    result = studies.convergence(points=[25])
    assert len(result.tables["orders"]) == 15
    for row in result.tables["orders"]:
        assert row["declared"] == colloc.scheme_order(row["scheme"], row["points"])
        assert row["measured"] == pytest.approx(row["declared"], abs=0.3), row
    for row in result.tables["parameters_by_points"]:
        assert row["uniform"] > 3 * row["lgl"]
    for schemes, shown in table("studies.md", "Declared").items():
        for scheme in schemes.split(", "):
            rows = [row for row in result.tables["orders"] if row["scheme"] == scheme]
            orders = [row["measured"] for row in rows]
            check(shown, [rows[0]["points"], rows[0]["declared"], *orders], margin=0.01)
    sis = result.tables["parameters_by_points"][1]
    shown = sentence("studies.md", "With 25 points, those of SIS are off by # on it, and by # on")
    check(shown, [sis["uniform"], sis["lgl"]])
    assert (result.status, result.warnings) == ("completed", [])
    assert_draws(result)


def test_an_odes_error_is_that_against_its_closed_form():
    result = studies.convergence(**LOGISTIC, schemes="lgr", points=[6], intervals=[8, 16])
    found = colloc.collocate(**LOGISTIC, mesh=(8, 3), refine=False, raise_on_failure=False)
    exact = 1 / (1 + 9 * np.exp(-np.arange(9.0)))
    error = np.abs(found.trajectory(np.arange(9))[:, 0] - exact).max() / exact[-1]
    assert result.tables["states_by_intervals"][0]["lgr"] == pytest.approx(error, rel=1e-4)
    assert "parameters_by_points" not in result.tables


def test_a_fit_of_ones_own():
    result = studies.convergence(school(), schemes="lgr", points=[15, 30], intervals=[32, 64])
    coarse, fine = (row["lgr"] for row in result.tables["parameters_by_points"])
    assert fine < 1e-5 < coarse
    assert result.tables["orders"][0]["measured"] == pytest.approx(5, abs=0.3)


def test_an_order_that_cannot_be_measured_is_not_made_up():
    line = {"model": colloc.Model({"x": "1"}), "end": 1, "initial": {"x": 0}}
    result = studies.convergence(**line, schemes="lg", points=[3])
    assert (result.status, result.tables["orders"][0]["measured"]) == ("incomplete", None)


@pytest.mark.parametrize(
    ("study", "best"), [(studies.sir, [4.00028, 5.00001, 5.99931]), (studies.sis, [5.00015])]
)
def test_the_papers_experiments(study, best):
    result = study()
    refined = [row for row in result.tables["estimates"] if row["grid"] == "refined"]
    printed, unrounded = refined[::2], refined[1::2]
    assert [row["beta"] for row in printed] == pytest.approx(best, abs=6e-6)
    assert all(row["err"] < 1e-7 for row in unrounded)
    shown = table("studies.md", "The paper's Err", labels=2)
    shown = [row for label, row in shown.items() if label.startswith(study.__name__.upper())]
    errs = [row["err"] for row in result.tables["estimates"] if row["data"] != "printed"]
    for figures, (paper, coarse, fine) in zip(shown, np.reshape(errs, (-1, 3)), strict=True):
        check(figures[:2], [paper, coarse])
        check_errors(figures[2:], [fine])
    assert result.status == "converged"
    assert_draws(result)


def test_the_unrounded_data_are_exact():
    def rates(_, x):
        return [1 - 50 * x[0] * x[1] - x[0], 50 * x[0] * x[1] - 4 * x[1]]

    data = SIR.exact_data({"beta": 50})
    np.testing.assert_allclose(data["I"], integrate(rates, [0.9, 0.1], data["t"])[1], atol=1e-10)
    data = SIS.exact_data({"beta": 5, "gamma": 4})
    np.testing.assert_allclose(data["I"], 0.2 / (1 + 19 * np.exp(-data["t"])), atol=1e-11)


def worst_of_sweeps(result, way):
    """The manual's figures for a way of solving, and the study's."""
    shown = table("studies.md", "SIR: worst Err")[way][-4:]
    return shown, [row[k] for row in result.tables["summary"] for k in ("worst_err", "worst_miss")]


def test_every_fit_of_both_sweeps_is_accurate():
    result = studies.sweeps(ways="refined")
    assert [row["converged"] for row in result.tables["summary"]] == [50, 100]
    for row in [*result.tables["sir"], *result.tables["sis"]]:
        assert row["refined_err"] < 1e-7, row
        assert row["refined_miss"] < 1e-5 or row["beta"] <= row.get("gamma", 0), row
    check_errors(*worst_of_sweeps(result, "refined"))
    accurate = len(result.tables["sir"]) + len(result.tables["sis"])
    check(table("performance.md", "It reaches")["both sweeps"][6:8], [accurate] * 2)


@pytest.mark.slow
def test_the_sweeps_on_the_papers_grid():
    result = studies.sweeps(ways="coarse")
    check(*worst_of_sweeps(result, "coarse"))
    # SIS without a search is left out, since its worst fit is a chance local optimum.
    shown, found = worst_of_sweeps(studies.sweeps(ways="bare", sis=1), "bare")
    check(shown[:2], found[:2])


def test_the_papers_grid_misleads_and_is_not_called_converged():
    result = studies.sweeps(sir=[45], sis=[4, 5])
    (row,) = result.tables["sir"]
    assert row["bare_status"] == row["coarse_status"] == "inaccurate"
    assert row["coarse_miss"] > 0.01 > row["refined_miss"]
    assert_draws(result)


@pytest.mark.parametrize(
    ("study", "arguments", "message"),
    [
        ("grids", {"points": [1]}, "points: expected whole numbers, 2 or more"),
        ("runge", {"function": "1/t"}, "not finite at t = 0"),
        ("runge", {"function": math.log}, "fails at t = -1"),
        ("runge", {"function": "a*t"}, "unknown name 'a'"),
        ("runge", {"interval": (1, 0)}, "ascending"),
        ("convergence", {"schemes": "lgx"}, "Did you mean"),
        ("convergence", {"model": LOGISTIC["model"]}, "with `end` and `initial`"),
        ("convergence", {"data": "flu.csv"}, "problem file"),
        ("sweeps", {"ways": "fine"}, "bare, coarse, refined"),
    ],
)
def test_bad_input(study, arguments, message):
    with pytest.raises(colloc.InputError, match=message):
        studies.STUDIES[study](**arguments)
