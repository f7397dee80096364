"""A control problem takes its model, its values and its first state from a fit."""

import pickle
import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import colloc
from colloc import ControlProblem, Free, InputError, Model, Parameter, Phase
from tests.control.outbreaks import CAP, WEEKLY, N, distancing, fit_to, follow, outbreak, policy
from tests.control.outbreaks import table as counts
from tests.helpers import SIR


def first_state(fit, t):
    return list(fit.states(t).values())


def test_it_is_the_problem_with_the_numbers_typed_in():
    fit, result = outbreak(), policy()
    typed = ControlProblem(
        SIR,
        horizon=(23, 65),
        parameters={"beta": f"(1 - u)*{fit.estimates['beta']!r}", "gamma": 0.2, "N": N},
        initial={name: float(value) for name, value in fit.states(23).items()},
        controls=WEEKLY,
        bounds={"I": (None, CAP)},
        minimize={"running": "u^2"},
    ).solve()
    assert (result.start, result.end) == (23, 65)
    assert result.objective == pytest.approx(typed.objective, rel=1e-9)
    assert (typed.clock, typed.reliability) == (None, None)
    with pytest.raises(InputError, match="without a `fit`"):
        typed.at(30)


def test_scipy_following_the_policy_just_reaches_the_cap():
    fit, result = outbreak(), policy()
    periods = result.policy["u"]
    assert [period[:2] for period in periods] == [(t, t + 7) for t in range(23, 65, 7)]
    states = follow(periods, first_state(fit, 23), fit.estimates["beta"])
    assert states[1].max() == pytest.approx(CAP, rel=1e-5)
    assert result.at("2024-05-06")["R"] == pytest.approx(states[2, -1], rel=1e-6)
    assert result.objective == pytest.approx(sum(7 * u**2 for *_, u in periods))


@pytest.mark.parametrize(
    ("horizon", "times"),
    [
        (("2024-03-12", date(2024, 4, 9)), (10, 38)),
        ({"start": np.datetime64("2024-03-28"), "length": 14}, (26, 40)),
        ({"start": 0, "length": 7}, (0, 7)),
        ("2024-04-08", (23, 37)),
        (37, (23, 37)),
    ],
)
def test_the_horizon_starts_from_the_fitted_state(horizon, times):
    fit = outbreak()
    result = distancing(fit, horizon=horizon, minimize={"running": "u^2 + I/1e4"}).solve(draws=50)
    assert (result.start, result.end) == times
    ill = fit.states(times[0])["I"]
    assert result.states(times[0])["I"] == pytest.approx(ill, rel=1e-9)
    low, high = result.reliability.bands["I"]
    assert low[0] < ill < high[0]


def test_a_saved_fit_gives_the_same_policy_and_reliability(tmp_path):
    colloc.save(outbreak(), tmp_path / "fit.json")
    saved, live = distancing(colloc.load_result(tmp_path / "fit.json")).solve(), policy()
    assert saved.objective == pytest.approx(live.objective, rel=1e-9)
    assert saved.reliability.holds == pytest.approx(live.reliability.holds, abs=0.02)


def test_an_extended_model_keeps_the_fitted_population():
    described = {"N": Parameter(default="S + I + R")}
    model = Model(flows=SIR.flows, parameters=described).extend(
        flows={"death": ("I", None, "I/50")}
    )
    fit = colloc.fit(
        model,
        counts(),
        time="date",
        observe={"ill": "I/2"},
        parameters={"beta": Free(0.5), "gamma": 0.18},
        initial={"S": N - 20, "I": 20, "R": 0},
    )
    arguments = {
        "horizon": {"length": 30},
        "controls": {"v": (0, 0.05)},
        "minimize": {"running": "gamma*I + 1e6*v^2"},
    }
    larger = model.extend(flows={"vaccination": ("S", "V", "v*S")})
    result = ControlProblem(larger, fit=fit, initial={"V": 0}, **arguments).solve()
    assert sum(fit.states(23).values()) < 0.999 * N
    assert result.baseline.states(53)["I"] == pytest.approx(fit.states(53)["I"], rel=1e-6)
    with pytest.raises(InputError, match="'V' has no initial value"):
        ControlProblem(larger, fit=fit, **arguments)


def test_a_cost_may_use_what_only_the_observations_did_and_given_values_come_first():
    problem = distancing(
        outbreak(),
        parameters={"beta": "(1 - u)*beta", "gamma": 0.25},
        initial={"R": 0},
        minimize={"running": "u^2", "final": "seen + gamma + R_initial"},
    )
    assert problem.solve().baseline.objective == pytest.approx(0.75)


@pytest.mark.parametrize("start", [9, 23])
@pytest.mark.parametrize(
    "beta",
    [
        Free(0.4, lower=0, varies="linear", knots=[0, 23]),
        Free(0.4, lower=0, varies="constant", every=12),
        Free(0.4, lower=0, varies="switch", at=Free(11, 5, 20)),
    ],
    ids=lambda beta: beta.varies,
)
def test_a_varying_parameter_follows_its_course_and_then_holds(beta, start):
    fit = fit_to(counts(lambda t: 0.32 + 0.15 * (t > 13)), beta=beta)
    result = distancing(fit, horizon=(start, 58)).solve(draws=100)
    states = follow(
        result.policy["u"], first_state(fit, start), lambda t: fit.parameters_at(t)["beta"]
    )
    assert states[1].max() == pytest.approx(CAP, rel=1e-5)
    assert result.baseline.states(58)["I"] == pytest.approx(fit.states(58)["I"], rel=1e-6)
    times, (low, high) = result.reliability.times, result.reliability.bands["I"]
    assert ((low < result.states(times)["I"]) & (result.states(times)["I"] < high)).all()
    assert 0.1 < result.reliability.all_hold < 0.7


def test_one_of_several_data_sets():
    fit = fit_to({"north": colloc.Dataset(counts()), "south": colloc.Dataset(counts(first=5))})
    result = distancing(fit, dataset="south").solve(draws=100)
    own = fit.datasets["south"]
    states = follow(result.policy["u"], first_state(own, 23), fit.estimates["beta"])
    assert states[1].max() == pytest.approx(CAP, rel=1e-5)
    low, high = result.reliability.bands["I"]
    assert low[0] < own.states(23)["I"] < high[0] < fit.datasets["north"].states(23)["I"]
    with pytest.raises(InputError, match=r"several data sets\. Choose from: north, south"):
        distancing(fit)
    with pytest.raises(InputError, match="Did you mean 'south'"):
        distancing(fit, dataset="suoth")


def test_a_lockdown_of_fixed_length_is_timed_by_phases():
    fit = outbreak()
    result = ControlProblem(
        fit=fit,
        horizon={"length": 120},
        phases={
            "before": Phase(horizon={"end": ("2024-03-26", "2024-05-01")}),
            "lockdown": Phase(
                horizon={"length": 14},
                parameters={"beta": "(1 - u)*beta"},
                controls={"u": {"lower": 0.6, "upper": 0.6, "idle": 0}},
            ),
            "after": Phase(),
        },
        minimize={"final": "R"},
    ).solve(draws=50)

    def total(day):
        periods = [(23, day, 0), (day, day + 14, 0.6), (day + 14, 143, 0)]
        return follow(periods, first_state(fit, 23), fit.estimates["beta"])[2, -1]

    day = result.phases["lockdown"].start
    assert result.phases["lockdown"].end == pytest.approx(day + 14)
    assert result.objective == pytest.approx(total(day), rel=1e-6)
    assert total(day) < min(total(day - 0.1), total(day + 0.1))
    assert result.baseline.objective == pytest.approx(fit.states(143)["R"], rel=1e-6)
    assert result.baseline.states(40)["I"] == pytest.approx(fit.states(40)["I"], rel=1e-6)
    low, _, high = result.reliability.objective
    assert low < result.objective < high
    assert "that is, 2024-04" in repr(result)


def test_a_fitted_parameter_as_a_control_idles_at_its_estimate():
    fit = outbreak()
    result = distancing(
        fit, parameters={}, controls={"beta": (0, 0.35)}, minimize={"running": "(0.4 - beta)^2"}
    ).solve(draws=0)
    assert result.baseline.states(50)["I"] == pytest.approx(fit.states(50)["I"], rel=1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {"parameters": {"k": "u*k"}},
        {"parameters": {"k": "k/2"}, "phases": {"only": Phase(parameters={"k": "2*u*k"})}},
    ],
)
def test_a_name_that_names_itself_means_the_value_it_would_have_had(changes):
    model = Model({"x": "k"}, parameters={"k": Parameter(default=3)})
    result = ControlProblem(
        model,
        horizon={"start": 1, "length": 2},
        controls={"u": (0, 1)},
        initial={"x": 0},
        maximize={"final": "x"},
        **changes,
    ).solve()
    assert (result.objective, result.end) == pytest.approx((6, 3))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fit": "fit.json"}, "fit: expected the result of .* not a str"),
        ({"dataset": "north"}, "one data set, with no name"),
        ({"horizon": {"start": "2024-02-01", "length": 7}}, "before the fit begins.*2024-03-02"),
        ({"horizon": {"start": (20, 30), "end": 60}}, "it must be one time"),
        ({"horizon": {"end": 60, "length": 7}}, "not both"),
        ({"horizon": {"length": -7}}, "horizon.length: expected a length of time above 0"),
        ({"horizon": {"lenght": 7}}, "Did you mean 'length'"),
        ({"horizon": "next May"}, "horizon.end: 'next May' is not a time"),
        ({"horizon": 14}, "the end, 14, is not after the start, 23"),
        ({"parameters": {"beta": "(1 - u)*k", "k": "2*k"}}, "parameters.k: it names itself"),
        ({"parameters": {"beta": "(1 - u)*beta", "seen": 1}}, "parameters.seen: nothing uses"),
        ({"fit": None, "model": SIR, "dataset": "north"}, "there is none"),
        ({"fit": None, "model": SIR, "horizon": "2024-05-01"}, "a date needs a `fit`"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        distancing(**{"fit": outbreak()} | changes)


def test_a_fit_that_did_not_converge_is_refused():
    with pytest.raises(InputError, match=r"not converged \(solver_failed\)"):
        distancing(replace(outbreak(), status="solver_failed"))


def test_problems_and_results_pickle():
    result = distancing(outbreak()).solve(draws=50)
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == repr(result) == repr(pickle.loads(pickle.dumps(result)))
    assert copy.problem.solve().objective == pytest.approx(result.objective, rel=1e-9)


def test_without_a_fit_nothing_of_fitting_is_imported():
    script = (
        "import colloc, sys\n"
        "repr(colloc.solve_control(colloc.Model({'x': 'u'}), horizon=1, controls={'u': {}},"
        " initial={'x': 1}, minimize={'running': 'x^2 + u^2'}))\n"
        "print([m for m in sys.modules if m.startswith(('colloc.fitting', 'colloc.inference'))])"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "[]"
