import json

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.integrate import trapezoid
from typer.testing import CliRunner

import colloc
from colloc.cli.app import app
from problems import control, studies
from tests.figures import check, table

QUANTITIES = ("objective", "states", "controls", "costates")
SMALL = {"schemes": "lgr", "points": [4], "intervals": [2, 4]}
FILE = """
model.odes.x = "u"
horizon.end = 2.5
controls.u = {}
initial.x = 1
minimize.running = "(x^2 + u^2)/2"
"""


def errors(result, by="intervals"):
    return np.array([[row["lgr"] for row in result.tables[f"{q}_by_{by}"]] for q in QUANTITIES])


def test_the_objective_has_the_order_of_each_schemes_quadrature():
    result = studies.convergence("linear_quadratic", points=[4, 12])
    orders = {row["scheme"]: row["objective"] for row in result.tables["orders"]}
    assert orders == pytest.approx({"lg": 6, "lgr": 5, "lgl": 4}, abs=0.2)
    shown = table("studies.md", "Costates")
    for row in result.tables["orders"]:
        check(shown[row["scheme"]], [row[quantity] for quantity in QUANTITIES])
    for quantity in QUANTITIES:
        coarse, fine = result.tables[f"{quantity}_by_points"]
        assert all(fine[scheme] < 1e-8 < coarse[scheme] for scheme in orders)
    assert (result.status, result.warnings) == ("completed", [])
    for name in ("by_points", "by_intervals"):
        figure = colloc.plot(result, kind=name)
        assert [len(axes.lines) for axes in figure.axes] == [3] * 4
        pyplot.close(figure)


def test_a_costates_error_is_its_mean_distance_from_the_closed_form():
    found = control.linear_quadratic().solve(mesh=(1, 4), refine=False, raise_on_failure=False)
    t = np.linspace(0, 2.5, 2001)
    exact = np.sinh(2.5 - t) / np.cosh(2.5)
    error = trapezoid(abs(found.costates(t)["x"] - exact), t) / trapezoid(exact, t)
    (row,) = studies.convergence("linear_quadratic", **SMALL).tables["costates_by_points"]
    assert row["lgr"] == pytest.approx(error, rel=0.02)


@pytest.mark.parametrize("name", ["linear_quadratic", "brachistochrone"])
def test_a_tight_solve_serves_as_well_as_the_closed_form(name):
    named, own = (studies.convergence(data, **SMALL) for data in (name, getattr(control, name)()))
    assert "closed form" in named.notes[0]
    assert "verified solve" in own.notes[0]
    np.testing.assert_allclose(errors(own), errors(named), rtol=0.03)


def test_phases_are_compared_one_by_one():
    result = studies.convergence("goddard_in_phases", schemes="lgr", points=[6], intervals=[2, 8])
    coarse, fine = errors(result).T
    assert (fine < coarse / 10).all()


def test_meshes_that_cannot_be_solved_leave_empty_cells():
    waves = colloc.Model({"x": "u", "y": "cos(8*pi*t)^2"})
    problem = colloc.ControlProblem(
        waves,
        horizon=1,
        controls={"u": {}},
        initial={"x": 1, "y": 0},
        final={"y": (0.49, 0.51)},
        minimize={"running": "x^2 + u^2"},
    )
    result = studies.convergence(problem, schemes="lgr", points=[3], intervals=[1, 2])
    assert result.tables["states_by_points"][0]["lgr"] is None
    assert result.status == "incomplete"
    assert "fewer than two meshes were solved" in result.warnings[-1]


def test_a_problem_file(tmp_path):
    (tmp_path / "steer.toml").write_text(FILE)
    result = studies.convergence(tmp_path / "steer.toml", **SMALL)
    assert result.tables["orders"][0]["case"] == "steer"
    named = studies.convergence("linear_quadratic", **SMALL)
    np.testing.assert_allclose(errors(result), errors(named), rtol=0.03)


def test_the_study_of_estimators_refuses_a_control_problem(tmp_path):
    (tmp_path / "steer.toml").write_text(FILE)
    with pytest.raises(colloc.InputError, match="is a control problem"):
        studies.methods(tmp_path / "steer.toml")


def test_the_command_takes_a_name():
    run = CliRunner().invoke(app, ["study", "convergence", "--data", "linear-quadratic", "--json"])
    assert run.exit_code == 0
    assert json.loads(run.stdout)["tables"]["costates_by_points"][-1]["lgl"] < 1e-9


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        ("lander", {}, "not lander. The names: .*moon_lander"),
        ("moon_lander", {"schemes": "uniform"}, "one or more of lg, lgr, lgl"),
        ("moon_lander", {"points": [1]}, "points: expected whole numbers, 2 or more"),
        ("moon_lander", {"end": 3}, "either `data`"),
    ],
)
def test_bad_input(data, arguments, message):
    with pytest.raises(colloc.InputError, match=message):
        studies.convergence(data, **arguments)
