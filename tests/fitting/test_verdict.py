"""What `converged` means, whatever IPOPT says, and which formulation reaches it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares, minimize

import colloc
from colloc import Dataset, Free
from colloc.ode.accuracy import FINAL
from colloc.transcription.ipopt import Ipopt
from colloc.transcription.settings import Settings
from tests.helpers import SCHOOL_OBJECTIVE, SIR, integrate, positive, school, sir_rates


def test_an_optimum_is_converged_though_ipopt_says_that_it_failed(monkeypatch):
    run = Ipopt.run

    def stumbling(*arguments):
        return replace(run(*arguments), status="Restoration_Failed", succeeded=False)

    monkeypatch.setattr(Ipopt, "run", stumbling)
    result = school().solve()
    assert (result.solver.ipopt_status, result.solver.formulation) == (
        "Restoration_Failed",
        "simultaneous",
    )
    assert result.objective == pytest.approx(SCHOOL_OBJECTIVE, rel=1e-6)


def test_a_point_that_ipopt_calls_optimal_is_not_converged_unless_it_is_stationary(monkeypatch):
    run = Ipopt.run

    def held(self, w, bounds, *others):
        """It solves the equations for a gamma that is 3% off, and succeeds."""
        lower, upper = (side.copy() for side in bounds)
        lower[-1] = upper[-1] = 0.46
        return run(self, w, (lower, upper), *others)

    monkeypatch.setattr(Ipopt, "run", held)
    refused = school().solve(ipopt={"max_iter": 100}, raise_on_failure=False)
    assert (refused.status, refused.solver.ipopt_status) == ("solver_failed", "Solve_Succeeded")
    assert "not stationary" in refused.message
    mended = school().solve()
    assert mended.solver.formulation == "reduced"
    assert mended.objective == pytest.approx(SCHOOL_OBJECTIVE, rel=1e-6)


def test_no_fit_that_is_worse_than_its_guess_is_converged():
    """A reactant runs out under a rising temperature. With no reaction at all, every slope is 0."""
    times = np.arange(0.0, 81, 2)

    def rates(t, c):
        return -7.4e8 * np.exp(-108.6 / (8.314e-3 * (400 + 5 * t))) * np.maximum(c, 0) ** 0.58

    data = integrate(rates, [1.0], times)[0] + np.random.default_rng(0).normal(0, 0.005, len(times))
    problem = colloc.FitProblem(
        colloc.Model({"c": "-A*exp(-E/(8.314e-3*(400 + 5*t)))*c^n"}), {"t": times, "y": data},
        time="t", observe={"y": "c"}, initial={"c": 1},
        parameters={"A": positive(1e8), "E": positive(100), "n": Free(1, 0, 3)},
    )  # fmt: skip
    result = problem.solve(raise_on_failure=False)
    assert result.objective < problem.evaluate() * (1 + 1e-6)
    assert result.objective < 2e-3 or not result.converged


def test_a_better_guess_overrules_an_optimum_that_another_start_led_to():
    times = np.linspace(0, 20, 60)
    problem = colloc.FitProblem(
        colloc.Model({"x": "w*cos(w*t)"}), {"t": times, "x": np.sin(2 * times)}, time="t",
        observe={"x": "x"}, parameters={"w": Free(2.01)}, initial={"x": 0},
    )  # fmt: skip
    estimator, settings = problem._estimator, Settings()
    first = [next(estimator.search.near(np.array([3.0])))]
    assert estimator.solve(first, settings).solution.objective > 10
    assert estimator.solve(first, settings, [np.array([2.01])]).solution.theta == pytest.approx([2])


@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 30))]
)
def test_daily_counts_from_a_population_of_a_billion(seed):
    random, days = np.random.default_rng(seed), np.arange(151.0)

    def means(beta, first, share):
        susceptible = integrate(
            sir_rates(beta, 0.2, 1.4e9), [1.4e9 - first, first, 0], days, atol=1e-8
        )
        return share * np.diff(susceptible[1] + susceptible[2])

    def cost(beta, first, share, size):
        return -stats.nbinom.logpmf(counts, size, size / (size + means(beta, first, share))).sum()

    truth = random.uniform(0.33, 0.6), 10 ** random.uniform(1, 3), 10 ** random.uniform(-2, -0.3)
    size = 10 ** random.uniform(0.7, 2)
    counts = random.negative_binomial(size, size / (size + means(*truth)))
    result = colloc.fit(
        SIR, {"t": days[:-1], "y": counts}, time="t",
        observe={"y": {"incidence": "infection", "noise": "negbin", "scale": Free(0.2, 0, 1)}},
        parameters={"beta": positive(), "gamma": 0.2, "N": 1.4e9},
        initial={"S": "N - I", "I": positive(10), "R": 0},
    )  # fmt: skip
    found = [result.estimates[name] for name in ("beta", "I(0)", "y.scale", "y.size")]
    assert result.objective == pytest.approx(cost(*found), abs=1e-3)
    assert result.objective < cost(*truth, size)


def regions(count):
    days, random = np.arange(0.0, 40, 2), np.random.default_rng(0)

    def curves(theta):
        return [
            integrate(sir_rates(b, theta[0]), [0.99, 0.01, 0], days[: 20 - i % 3])[1]
            for i, b in enumerate(theta[1:])
        ]

    data = [
        one + random.normal(0, 0.003, len(one))
        for one in curves(np.r_[0.2, np.linspace(0.4, 0.7, count)])
    ]
    problem = colloc.FitProblem(
        SIR, {f"r{i}": Dataset({"t": days[: len(y)], "y": y}) for i, y in enumerate(data)},
        time="t", observe={"y": "I"}, initial={"S": 0.99, "I": 0.01, "R": 0},
        parameters={"gamma": positive(), "beta": Free(1, 0, shared=False), "N": 1},
    )  # fmt: skip
    return problem, lambda theta: np.concatenate(curves(theta)) - np.concatenate(data)


def test_a_large_fit_is_reduced_and_agrees_with_the_nlp_through_inference_and_saving(tmp_path):
    problem, residuals = regions(12)
    reduced, whole = problem.solve(), problem.solve(scheme="lgr")
    assert (reduced.solver.formulation, whole.solver.formulation) == ("reduced", "simultaneous")
    theta = np.array(list(reduced.estimates.values()))
    best = least_squares(residuals, theta, max_nfev=2)
    assert reduced.objective == pytest.approx(2 * best.cost, rel=1e-6)
    assert reduced.estimates == pytest.approx(whole.estimates, rel=1e-5)
    errors = np.sqrt(
        np.diag(np.linalg.inv(best.jac.T @ best.jac)) * 2 * best.cost / (len(best.fun) - 13)
    )
    assert list(reduced.standard_errors.values()) == pytest.approx(errors, rel=1e-3)
    ends = [fit.trajectory.times[-1] for fit in reduced.datasets.values()]
    assert ends[:3] == [38, 36, 34]

    colloc.save(reduced, tmp_path / "fit.json")
    loaded = colloc.load_result(tmp_path / "fit.json")
    assert loaded.solver == reduced.solver
    medians = [
        colloc.forecast(one, 1, levels=[0.5], draws=50).rows()[0]["value"]
        for one in (loaded, whole)
    ]
    assert medians[0] == pytest.approx(medians[1], abs=2e-3)


def test_scales_offsets_and_noise_levels_agree_with_a_search_over_all_unknowns():
    times, random = np.linspace(0, 6, 25), np.random.default_rng(0)
    x = np.exp(-0.5 * times)
    a, b = 300 * x + 40 + random.normal(0, 5, 25), 0.02 * x * random.lognormal(0, 0.1, 25)
    problem = colloc.FitProblem(
        colloc.Model({"x": "-k*x"}), {"t": times, "a": a, "b": b}, time="t",
        observe={
            "a": {"value": "x", "noise": "normal", "scale": Free(1), "offset": Free(0)},
            "b": {"value": "x", "noise": "lognormal", "scale": positive()},
        },
        parameters={"k": positive(0.4)}, initial={"x": 1},
    )  # fmt: skip

    def profiled(k):
        x = np.exp(-k * times)
        first = a - np.polyval(np.polyfit(x, a, 1), x)
        second = np.log(b / x) - np.log(b / x).mean()
        return np.log(b).sum() - sum(
            stats.norm.logpdf(one, 0, one.std()).sum() for one in (first, second)
        )

    objective = problem._objective
    point = problem._estimator.local.descender.point(
        objective.parameters.guess, FINAL, objective.transform
    )
    assert point.value == pytest.approx(profiled(0.4), abs=1e-5)
    assert problem.solve().objective == pytest.approx(
        minimize(lambda k: profiled(k[0]), [0.4]).fun, abs=1e-5
    )


@pytest.mark.parametrize("bounds", [{}, {"x": (None, 3.9)}])
def test_a_switch_that_rests_on_a_data_time_or_beside_a_bound_on_a_state(bounds):
    """x rises until the switch and then falls. A high datum at t = 4 holds it on a kink."""
    times = np.arange(9.0)
    data = 4 - np.abs(times - 4) + 0.6 * (times == 4)
    result = colloc.fit(
        colloc.Model({"x": "where(t < day, up, -down)"}), {"t": times, "x": data}, time="t",
        observe={"x": "x"}, initial={"x": 0}, bounds=bounds,
        parameters={"day": Free(3.3), "up": positive(), "down": positive()},
    )  # fmt: skip

    def squares(theta):
        day, up, down = theta
        return np.sum((up * np.minimum(times, day) - down * np.maximum(times - day, 0) - data) ** 2)

    limit = [{"type": "ineq", "fun": lambda theta: 3.9 - theta[0] * theta[1]}] * bool(bounds)
    sides = [[side, (0, 9), (0, 9)] for side in ((3, 4), (4, 5))]
    best = min(
        minimize(squares, [4, 1, 1], bounds=one, constraints=limit, tol=1e-12).fun for one in sides
    )
    assert result.objective == pytest.approx(best, rel=1e-4)


def test_a_fit_that_is_too_large_for_the_memory_is_refused():
    data = {"t": [0, 1, 2], "x": [1, 2, 3]}
    rate = Free(1, varies="linear", every=2 / 4000)
    problem = colloc.FitProblem(
        colloc.Model({"x": "a + b"}), data, time="t", observe={"x": "x"},
        parameters={"a": rate, "b": rate}, initial={"x": 1},
    )  # fmt: skip
    with pytest.raises(colloc.InputError, match=r"too large for the memory: 8,002 unknowns"):
        problem.solve()
