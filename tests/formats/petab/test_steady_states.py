"""Pre-equilibration and measurements at t = inf."""

import numpy as np
import pytest
from scipy import optimize

import colloc
from tests import petab_files as files
from tests.petab_files import MEASUREMENTS, OBSERVABLES, PARAMETERS, sbml, species

AFTER = MEASUREMENTS + " preequilibrationConditionId"
EXCHANGE = sbml(
    {"k": 1, "back": 1},
    [species("x", 'initialConcentration="3"'), species("B")],
    [({"x": 1}, {"B": 1}, "k*x - back*B")],
)


def exchanged(x, total, k, back, t):
    steady = total * back / (k + back)
    return steady + (x - steady) * np.exp(-(k + back) * t)


def test_what_is_conserved_and_what_is_set_anew(tmp_path):
    problem = files.load(
        tmp_path,
        EXCHANGE,
        conditions=["conditionId back B", "rest 1.5 1", "kept 2 NaN", "reset 2 5"],
        measurements=[
            AFTER,
            "y kept 1 1 rest",
            "y reset 0 1 rest",
            "y reset inf 1 rest",
            "y kept inf 1",
        ],
    )
    assert files.simulated(problem) == pytest.approx([exchanged(3, 4, 0.5, 2, 1), 3, 6.4, 2.4])


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        # Newton's method from 0.6 finds the unstable state at 0.5.
        (sbml({"x": 0.6, "k": 1}, rates={"x": "x*(x - k)*(1 - x)"}), 1),
        (sbml({"x": 1e-12, "k": 1}, rates={"x": "1e-5*k*x*(1 - x)"}), 1),
        (sbml({"x": 1, "k": 1}, rates={"x": "-k*x^2"}), 0),
        (sbml({"x": 0, "k": 1}, rates={"x": "piecewise(k, time > 5000, 0) - x"}), 0.5),
        (sbml({"x": 0, "k": 1}, rates={"x": "piecewise(k, time > 3e9, 0) - x"}), 0.5),
        (sbml({"x": 0, "k": 1}, rates={"x": "piecewise(k, time > 1e5*k, 0) - x"}), 0.5),
        (sbml({"x": 0, "k": 1}, rates={"x": "k/(1 + exp(200 - time/1e3)) - x"}), 0.5),
        (
            sbml({"x": 0.9, "i": 0.1, "k": 1}, rates={"x": "-x*i", "i": "x*i - k*i"}),
            optimize.brentq(lambda x: np.log(x / 0.9) / 2 + 1 - x, 0.01, 0.5),
        ),
    ],
    ids=[
        "bistable",
        "slow from a seed",
        "algebraic decay",
        "late input",
        "very late input",
        "input at an estimated time",
        "smooth late input",
        "final size",
    ],
)
def test_the_steady_state_is_the_one_that_is_reached(model, expected, tmp_path):
    problem = files.load(tmp_path, model, measurements=[MEASUREMENTS, "y c inf 1"])
    assert files.simulated(problem) == pytest.approx([expected], abs=1e-7)


@pytest.mark.parametrize("constant", [True, False])
def test_a_species_keeps_its_value_unless_the_condition_sets_it(constant, tmp_path):
    ligand = species("L", 'initialConcentration="1"', boundary=True, fixed=constant)
    problem = files.load(
        tmp_path,
        sbml({"x": 0, "k": 1}, [ligand], rates={"x": "L - k*x"}),
        conditions=["conditionId L", "high 5", "low 2", "kept NaN", "set 3"],
        observables=[OBSERVABLES, "y x 1", "z L 1"],
        measurements=[
            AFTER,
            "y kept 5 1 high",
            "z kept 5 1 high",
            "y kept inf 1 low",
            "y set inf 1 high",
            "y kept inf 1",
        ],
    )
    assert files.simulated(problem) == pytest.approx([10, 5, 4, 6, 2])


def test_a_fit_moves_the_steady_state(tmp_path):
    times, data = np.array([0, 0.3, 1, np.inf]), np.array([2.2, 1.5, 1.3, 0.8])

    def residuals(theta):
        k, back = theta
        return (exchanged(3 * back / (back + 1), 3, k, back, times) - data) / 0.1

    result = files.load(
        tmp_path,
        EXCHANGE,
        conditions=["conditionId k", "rest 1", "c fast"],
        observables=[OBSERVABLES, "y x 0.1"],
        measurements=[AFTER, *(f"y c {t} {y} rest" for t, y in zip(times, data, strict=True))],
        parameters=[PARAMETERS, "fast log10 0.01 100 1 1", "back log10 0.01 100 0.1 1"],
    ).solve(search=False)
    best = optimize.least_squares(residuals, [1, 1], xtol=1e-14, ftol=1e-14)
    assert list(result.estimates.values()) == pytest.approx(best.x, rel=1e-3)
    errors = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    assert list(result.standard_errors.values()) == pytest.approx(errors, rel=1e-2)
    for end in colloc.intervals(result, "profile", workers=1)["back"]:
        held = optimize.least_squares(lambda k, back=end: residuals([k[0], back]), [4])
        assert held.cost - best.cost == pytest.approx(1.92, abs=0.05)
    # A complex step differentiates the closed form.
    exact = [np.sum(residuals([2, 0.5] + 1e-30j * step) ** 2).imag / 2e-30 for step in np.eye(2)]
    _, gradient = colloc.gradient(result.problem, {"fast": 2, "back": 0.5})
    assert list(gradient.values()) == pytest.approx(exact, rel=1e-6)


@pytest.mark.slow
def test_a_dose_response_has_its_bands_and_no_warning(tmp_path):
    doses = np.repeat([0, 0.3, 1, 3, 10], 2)
    data = doses**2 / (4 + doses**2) + np.tile([0.02, -0.02], 5)
    result = files.load(
        tmp_path,
        sbml({"x": 0, "dose": 0, "k": 1, "n": 1}, rates={"x": "dose^n/(k^n + dose^n) - x"}),
        conditions=["conditionId dose", *(f"c{i} {dose}" for i, dose in enumerate(doses[::2]))],
        observables=[OBSERVABLES, "y x s"],
        measurements=[MEASUREMENTS, *(f"y c{i // 2} inf {y}" for i, y in enumerate(data))],
        parameters=[PARAMETERS, *(f"{name} log10 0.01 10 1 1" for name in "kns")],
    ).solve()
    assert result.estimates == pytest.approx({"k": 2, "n": 2, "s": 0.02}, rel=1e-4)
    assert result.warnings == []
    assert colloc.bands(result).warnings == []


@pytest.mark.parametrize(
    "rates", [{"x": "k", "v": "0"}, {"x": "v", "v": "-k*x"}], ids=["grows", "oscillates"]
)
def test_no_steady_state_is_said_so(rates, tmp_path):
    problem = files.load(
        tmp_path, sbml({"x": 1, "v": 0, "k": 1}, rates=rates), measurements=[AFTER, "y c 1 1 c"]
    )
    with pytest.raises(colloc.SolveError, match="no steady state"):
        problem.evaluate()
    result = problem.solve(raise_on_failure=False, search=False)
    assert result.status == "no_steady_state"
    assert "no steady state" in str(result)
