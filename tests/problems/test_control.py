import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

from problems import control
from problems.optima import OPTIMA
from tests.figures import check, sentence, table

CASES = [
    (name, scheme)
    for name, known in OPTIMA.items()
    for scheme in (("lg", "lgr", "lgl") if known.smooth else ("lgr",))
]
EXACT = [name for name, known in OPTIMA.items() if known.solution]


@pytest.mark.parametrize(("name", "scheme"), CASES)
def test_each_problem_reaches_its_optimum_unaided(name, scheme):
    known = OPTIMA[name]
    result = known.problem().solve(scheme=scheme)
    assert result.converged
    assert result.objective == pytest.approx(known.objective, rel=1e-6)


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("scheme", ["lg", "lgr", "lgl"])
def test_the_curves_are_those_of_the_closed_form(name, scheme):
    exact, result = OPTIMA[name].solution, OPTIMA[name].problem().solve(scheme=scheme)
    assert [result.start, *result.switches, result.end] == pytest.approx(exact.junctions, abs=1e-5)
    t = np.linspace(0, result.end, 50)  # none is a junction, where a curve may jump
    tolerance = 1e-6 if name == "linear_quadratic" else 1e-4
    for kind in ("states", "controls", "costates"):
        found, right = getattr(result, kind)(t), getattr(exact, kind)(t)
        assert found.keys() == right.keys()
        for key, values in right.items():
            np.testing.assert_allclose(found[key], values, rtol=0, atol=tolerance, err_msg=key)


def test_the_closed_forms_give_the_published_digits():
    assert OPTIMA["hypersensitive"].objective == pytest.approx(1.3308069, abs=5e-8)
    assert OPTIMA["moon_lander"].solution.junctions[1] == pytest.approx(1.4154038, abs=5e-8)


def test_the_manual_gives_the_optima_that_the_solves_reach():
    formulas = {
        "linear_quadratic": lambda end: np.tanh(end) / 2,
        "brachistochrone": lambda gravity: np.sqrt(np.pi / gravity),
        "moon_lander": lambda factor, square: factor * np.sqrt(square),
    }
    shown = table("control.md", "Optimum", columns=["Optimum"])
    assert shown.keys() == OPTIMA.keys()
    for name, known in OPTIMA.items():
        if name in formulas:
            assert formulas[name](*map(float, shown[name])) == pytest.approx(known.objective)
        else:
            check(shown[name], [known.objective])
    switch = OPTIMA["moon_lander"].solution.junctions[1]
    check(sentence("control.md", "with a switch at #"), [switch])


def test_the_rocket_finds_the_arcs_that_its_phases_state():
    unaided, stated = control.goddard().solve(), control.goddard_in_phases().solve()
    assert [arc.controls["T"] for arc in unaided.arcs] == ["upper", "singular", "lower"]
    assert unaided.switches == pytest.approx(stated.switches, rel=1e-5)


def days_of_illness(start, pace, supply, daily):
    """A campaign from `start`, at a share of the greatest pace, until the doses are gone."""

    def rates(_, x, share):
        infections, doses = 0.3 * x[0] * x[1] / 1e6, share * min(daily, 0.01 * x[0])
        return [-infections - doses, infections - 0.1 * x[1], doses, x[1]]

    def run_out(_, x, share):
        return x[2] - supply if share else -1

    run_out.terminal = True
    t, x = 0, [999_900, 100, 0, 0]
    for until, share in ((start, 0), (300, pace), (300, 0)):
        run = solve_ivp(
            rates, (t, until), x, "DOP853", events=run_out, args=(share,), rtol=1e-11, atol=1e-6
        )
        t, x = run.t[-1], run.y[:, -1]
    return x[3]


@pytest.mark.parametrize("limits", [{}, {"supply": 150_000, "daily": 5_000}], ids=str)
def test_vaccination_matches_the_best_campaign_that_scipy_finds(limits):
    supply, daily = limits.get("supply", 400_000), limits.get("daily", 8_000)
    best = minimize(
        lambda p: days_of_illness(30 * p[0], p[1], supply, daily) / 1e6,
        [0.5, 0.6],
        bounds=[(0, 1), (0.1, 1)],
        options={"eps": 1e-5},
    )
    result = control.vaccination(**limits).solve()
    assert result.objective == pytest.approx(1e6 * best.fun, rel=1e-6)
    assert result.constraints["constraints.daily"].most == pytest.approx(daily, rel=1e-6)
    assert result.states(300)["V"] == pytest.approx(supply, rel=1e-6)
    if not limits:
        assert OPTIMA["vaccination"].objective == pytest.approx(1e6 * best.fun, rel=1e-7)
