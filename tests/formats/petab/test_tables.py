"""What the PEtab tables say, against closed forms and SciPy."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats
from typer.testing import CliRunner

import colloc
from colloc.cli.app import app
from tests import petab_files as files
from tests.petab_files import MEASUREMENTS, OBSERVABLES, PARAMETERS, sbml, species

EXAMPLE = Path(__file__).parents[3] / "examples" / "petab" / "problem.yaml"
T = np.arange(1.0, 8.0)
Y = 2 * np.exp(-0.4 * T) * np.array([1.1, 0.9, 1.05, 1.3, 0.85, 1.02, 0.93])
DATA = [MEASUREMENTS, *(f"y c {t} {y}" for t, y in zip(T, Y, strict=True))]
LN10 = np.log(10)


def decay(k):
    return 2 * np.exp(-k * T)


def least(cost):
    return optimize.minimize_scalar(cost, bounds=(0.1, 1), options={"xatol": 1e-10})


@pytest.mark.parametrize("law", ["normal", "laplace"])
@pytest.mark.parametrize(
    ("scale", "scaled", "slope"),
    [("lin", np.asarray, 1), ("log", np.log, Y), ("log10", np.log10, Y * LN10)],
)
def test_noise_that_depends_on_the_observable(law, scale, scaled, slope, tmp_path):
    def cost(k):
        density = {"normal": stats.norm, "laplace": stats.laplace}[law]
        return -np.sum(
            density.logpdf(scaled(Y), scaled(decay(k)), 0.05 + 0.1 * decay(k)) - np.log(slope)
        )

    header = OBSERVABLES + " observableTransformation noiseDistribution"
    observables = [header, f"y x 0.05+0.1*y {scale} {law}"]
    problem = files.load(tmp_path, observables=observables, measurements=DATA)
    result, best = problem.solve(), least(cost)
    assert problem.evaluate() == pytest.approx(cost(0.5))
    assert result.objective == pytest.approx(best.fun, abs=1e-4)
    assert result.estimates["k"] == pytest.approx(best.x, rel=1e-4)


PRIORS = {
    "normal 0.3;0.02": lambda k: stats.norm.logpdf(k, 0.3, 0.02),
    "laplace 0.39;0.002": lambda k: stats.laplace.logpdf(k, 0.39, 0.002),
    "logNormal -1;0.05": lambda k: stats.lognorm.logpdf(k, 0.05, scale=np.exp(-1)),
    "logLaplace -1;0.2": lambda k: stats.loglaplace.logpdf(k, 5, scale=np.exp(-1)),
    "parameterScaleNormal -0.5;0.02": lambda k: stats.norm.logpdf(np.log10(k), -0.5, 0.02),
    "uniform 0.45;0.9": lambda k: -np.log(0.45) - 1e3 * max(0.45 - k, 0),
}


def with_prior(folder, prior):
    header = PARAMETERS + " objectivePriorType objectivePriorParameters note"
    return files.write(
        folder,
        observables=[OBSERVABLES, "y x 0.1"],
        measurements=DATA,
        parameters=[header, f"k log10 1E-2 100 0.5 1 {prior} kept"],
    )


def misfit(k):
    return -stats.norm.logpdf(Y, decay(k), 0.1).sum()


@pytest.mark.parametrize("prior", PRIORS)
def test_a_prior_moves_the_fit_and_is_reported_apart(prior, tmp_path):
    result = colloc.load(with_prior(tmp_path, prior)).solve()
    k = result.estimates["k"]
    assert k == pytest.approx(least(lambda k: misfit(k) - PRIORS[prior](k)).x, rel=1e-4)
    assert result.objective == pytest.approx(misfit(k), abs=1e-5)
    assert result.prior == pytest.approx(-PRIORS[prior](k), abs=1e-4)


def test_a_prior_takes_part_in_intervals_gradients_and_saved_results(tmp_path):
    def cost(k):
        return misfit(k) - PRIORS["normal 0.3;0.02"](k)

    file = with_prior(tmp_path, "normal 0.3;0.02")
    colloc.save(colloc.load(file).solve(), tmp_path / "fit.json")
    result = colloc.load_result(tmp_path / "fit.json")
    assert f"prior      {result.prior:.9g}" in str(result)
    for end in colloc.intervals(result, "profile")["k"]:
        assert cost(end) - least(cost).fun == pytest.approx(1.92, abs=0.03)
    slope = (cost(0.5 + 1e-6) - cost(0.5 - 1e-6)) / 2e-6
    assert colloc.gradient(result.problem)[1]["k"] == pytest.approx(slope, rel=1e-5)
    shown = json.loads(CliRunner().invoke(app, ["fit", str(file), "--evaluate", "--json"]).stdout)
    assert [shown["objective"], shown["prior"]] == pytest.approx(
        [misfit(0.5), cost(0.5) - misfit(0.5)]
    )

    colloc.save(result, tmp_path / "parameters.tsv")
    (row,) = files.rows(tmp_path / "parameters.tsv")
    assert (row["lowerBound"], row["note"]) == ("1E-2", "kept")
    assert colloc.load(file).evaluate() == pytest.approx(result.objective)


def test_each_row_has_its_own_overrides(tmp_path):
    problem = files.load(
        tmp_path,
        observables=[OBSERVABLES, "y observableParameter1_y*x noiseParameter1_y"],
        measurements=[
            MEASUREMENTS + " observableParameters noiseParameters",
            "y c 2 1 3 0.1", "y c 1 1 4 0.2", "y c 2 2 5 0.3", "y c 2 3 a 0.4", "y c 0 1 3 s",
        ],
        parameters=[PARAMETERS, "k lin 0 1 0.5 1", "a lin 0 9 7 1", "s lin 0 9 0.6 0"],
    )  # fmt: skip
    means = 2 * np.exp(-np.array([2, 1, 2, 2, 0]) / 2) * [3, 4, 5, 7, 3]
    expected = -stats.norm.logpdf([1, 1, 2, 3, 1], means, [0.1, 0.2, 0.3, 0.4, 0.6]).sum()
    assert files.simulated(problem) == pytest.approx(means)
    assert problem.evaluate() == pytest.approx(expected)
    result = problem.solve()
    colloc.save(result, tmp_path / "fit.json")
    again = colloc.load_result(tmp_path / "fit.json").problem
    assert again.evaluate(result.estimates) == pytest.approx(result.objective)


def test_conditions_from_several_files(tmp_path):
    model = sbml(
        {"k": 1, "on": 0}, [species("A", 'initialAmount="6"')],
        [({"A": 1}, {}, "piecewise(k*A*cell, time > on, 0)")],
    )  # fmt: skip
    file = files.write(
        tmp_path,
        model,
        conditions=["conditionId k A cell", "a 2 NaN 3", "b rate start -"],
        more=["conditionId on", "c 0.75", "d -"],
        observables=[OBSERVABLES, "y A 1"],
        measurements=[MEASUREMENTS, "y a 1 1", "y b 1 1"],
        later=[MEASUREMENTS, "y c 1 1", "y d 0 1"],
        parameters=[PARAMETERS, "rate lin 0 9 3 1", "start log 1 9 5 1"],
    )
    text = file.read_text().replace("conditions.tsv", "conditions.tsv, more.tsv")
    file.write_text(text.replace("measurements.tsv", "measurements.tsv, later.tsv"))
    problem = pickle.loads(pickle.dumps(colloc.load(file)))
    assert files.simulated(problem) == pytest.approx([2, 5, 6, 6] * np.exp([-2, -3, -0.25, 0]))


def test_the_time_of_a_switch_is_estimated(tmp_path):
    data = 2 * np.exp(-0.5 * (np.clip(T, 2.3, 5) - 2.3))
    result = files.load(
        tmp_path,
        sbml({"x": 2, "on": 1}, rates={"x": "piecewise(-x/2, time >= on && time < 5, 0)"}),
        measurements=[MEASUREMENTS, *(f"y c {t} {y}" for t, y in zip(T, data, strict=True))],
        parameters=[PARAMETERS, "on lin 0 20 1.5 1"],
    ).solve()
    assert result.estimates["on"] == pytest.approx(2.3, abs=1e-4)


def test_a_power_of_a_state_that_starts_at_zero_is_estimated(tmp_path):
    result = files.load(
        tmp_path,
        sbml({"u": 0, "x": 0, "n": 1, "dose": 0}, rates={"u": "1", "x": "u^n + dose^n"}),
        measurements=[MEASUREMENTS, *(f"y c {t} {t**3.5 / 3.5}" for t in (0, 1, 2, 3))],
        parameters=[PARAMETERS, "n lin 1 4 2 1"],
    ).solve()
    assert result.estimates["n"] == pytest.approx(2.5, abs=1e-4)


@pytest.mark.parametrize("estimate", [0, 1])
def test_data_at_the_start_alone(estimate, tmp_path):
    result = files.load(
        tmp_path,
        conditions=["conditionId x", "c start"],
        measurements=[MEASUREMENTS, "y c 0 1", "y c 0 2"],
        parameters=[PARAMETERS, f"start lin 0 9 3 {estimate}"],
    ).solve(starts=2, workers=1)
    expected = -stats.norm.logpdf([1, 2], 1.5 if estimate else 3).sum()
    assert result.objective == pytest.approx(expected)


def test_a_nominal_value_outside_its_bounds_is_evaluated_as_it_is(tmp_path):
    problem = files.load(tmp_path, parameters=[PARAMETERS, "k lin 0 1 2 1"])
    assert files.simulated(problem) == pytest.approx(2 * np.exp([-2, -4]))


def test_starts_follow_their_laws_and_know_no_nominal_value(tmp_path):
    def starts(k, sigma):
        problem = files.load(
            tmp_path,
            observables=[OBSERVABLES, "y x sigma"],
            measurements=DATA,
            parameters=[
                PARAMETERS + " initializationPriorType initializationPriorParameters",
                f"k log10 1e-3 1e3 {k} 1 uniform 2;3",
                f"sigma log10 1e-5 1e5 {sigma} 1",
            ],
        )
        return problem.solve(starts=3, workers=1).multistart.starts

    good = starts(0.4, 0.1)
    assert good == starts(999, 1e-5) == starts("-", "-")
    assert all(2 <= start.guess["k"] <= 3 for start in good)
    assert good[0].estimates["k"] == pytest.approx(least(misfit).x, rel=1e-5)


@pytest.mark.parametrize("method", ["nelder-mead", "adjoint"])
def test_other_methods_agree(method, tmp_path):
    result = files.load(tmp_path, measurements=DATA).solve(method=method)
    assert result.estimates["k"] == pytest.approx(least(misfit).x, rel=1e-2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning:petab")  # petab's own
def test_the_example_s_report_has_petab_s_tables(tmp_path):
    from petab import v1 as petab

    run = CliRunner().invoke(app, ["fit", str(EXAMPLE), "--json", "--out", str(tmp_path / "out")])
    shown = json.loads(run.stdout)
    assert shown["status"] == "converged"
    copy = Path(shutil.copytree(EXAMPLE.parent, tmp_path / "copy"))
    shutil.copy(tmp_path / "out" / "fitted_parameters.tsv", copy / "parameters.tsv")
    theirs = petab.Problem.from_yaml(copy / "problem.yaml")
    assert not petab.lint_problem(theirs)
    simulations = petab.get_simulation_df(tmp_path / "out" / "fitted_simulations.tsv")
    tables = theirs.measurement_df, simulations, theirs.observable_df, theirs.parameter_df
    assert -petab.calculate_llh(*tables) == pytest.approx(shown["objective"])
    saved = colloc.load_result(tmp_path / "out" / "result.json")
    assert saved.problem.evaluate(saved.estimates) == pytest.approx(shown["objective"])
