"""A policy beside doing nothing, under the fit's uncertainty, and in print."""

import math
from dataclasses import replace

import numpy as np
import pytest

import colloc
from colloc import Free, InputError, Model, Phase, solve_control
from tests.control.outbreaks import CAP, N, distancing, fit_to, follow, outbreak, policy
from tests.control.outbreaks import table as counts
from tests.helpers import SIR


def capacity(**changes):
    arguments = {
        "horizon": 100,
        "parameters": {"beta": "0.3*(1 - u)", "gamma": 0.1, "N": 1},
        "controls": {"u": (0, 0.8)},
        "initial": {"S": 0.99, "I": 0.01, "R": 0},
        "bounds": {"I": (None, 0.1)},
        "minimize": {"running": "u^2"},
    }
    return solve_control(SIR, **arguments | changes)


def test_the_baseline_peaks_where_the_closed_form_says():
    result = capacity()
    idle = result.baseline.constraints
    peak = 1 - (1 + math.log(3 * 0.99)) / 3
    assert idle.keys() == result.constraints.keys()
    assert idle["bounds.I"].most == pytest.approx(peak, rel=1e-6)
    assert idle["bounds.I"].violation == pytest.approx(1 - 0.1 / peak, rel=1e-6)
    assert result.baseline.objective == 0


def test_the_baseline_has_every_kind_of_cost_and_constraint_in_real_time():
    result = solve_control(
        Model({"x": "u*t"}),
        horizon=(1, 3),
        controls={"u": {"lower": 0, "upper": 1, "idle": 2}},
        initial={"x": 1},
        constraints={
            "fuel": {"integral": "u", "upper": 1},
            "lead": {"path": "x - t", "upper": 100},
            "gain": {"boundary": "x - x_initial", "lower": 0},
        },
        maximize={"running": "x", "final": "x*t"},
    )
    idle = result.baseline  # x = t²
    assert idle.objective == pytest.approx(26 / 3 + 27)
    assert idle.states([1.5, 3])["x"] == pytest.approx([2.25, 9])
    most = {name.removeprefix("constraints."): one.most for name, one in idle.constraints.items()}
    assert most == pytest.approx({"fuel": 4, "lead": 6, "gain": 8})
    assert [name for name, one in idle.constraints.items() if one.violation] == ["constraints.fuel"]


def test_the_baseline_follows_links_and_lacks_the_states_that_a_phase_lacks():
    result = solve_control(
        Model({"x": "u + 1"}),
        controls={"u": (-1, 1)},
        initial={"x": 0},
        phases={
            "a": Phase(horizon={"length": 1}),
            "b": Phase(Model({"y": "u - y"}), horizon={"length": 2}),
        },
        links=[{"from": "a", "to": "b", "states": {"y": "2*x"}}],
        minimize={"running": "u^2", "final": "y"},
    )
    states = result.baseline.states([0.5, 2])
    assert states["x"] == pytest.approx([0.5, np.nan], nan_ok=True)
    assert states["y"] == pytest.approx([np.nan, 2 / math.e], nan_ok=True)
    assert result.baseline.objective == pytest.approx(2 / math.e**2)


def test_there_is_no_baseline_that_blows_up_or_has_no_control():
    common = {"horizon": 2, "initial": {"x": 1}, "minimize": {"running": "x^2 + u^2"}}
    assert solve_control(Model({"x": "x^2 + u"}), controls={"u": {}}, **common).baseline is None
    assert solve_control(Model({"x": "u"}), parameters={"u": (-1, 1)}, **common).baseline is None


def test_reliability_agrees_with_a_monte_carlo_from_the_standard_errors():
    fit, result = outbreak(), policy()
    names, found = ["beta", "I(0)"], result.reliability
    errors = np.array([fit.standard_errors[name] for name in names])
    correlations = np.array([[fit.correlations[a][b] for b in names] for a in names])
    beta, first = (
        np.random.default_rng(1)
        .multivariate_normal(
            [fit.estimates[name] for name in names], correlations * np.outer(errors, errors), 1000
        )
        .T
    )
    start = follow([(0, 23, 0)], [N - first, first, 0 * first], beta)[..., -1]
    ill = follow(result.policy["u"], start, beta)[1]
    peaks = ill.max(axis=1)
    assert (found.draws, found.level, found.warnings) == (400, 0.95, [])
    assert found.holds["bounds.I"] == pytest.approx(np.mean(peaks <= CAP), abs=0.08)
    assert found.all_hold == found.holds["bounds.I"]
    assert found.baseline_holds == {"bounds.I": 0}
    assert found.worst["bounds.I"][1] - CAP == pytest.approx(
        np.quantile(peaks, 0.95) - CAP, rel=0.2
    )
    low, high = found.bands["I"]
    for index in (0, -1):
        expected = np.quantile(ill[:, index], [0.025, 0.975])
        assert [low[index], high[index]] == pytest.approx(expected, abs=0.12 * np.ptp(expected))


def test_a_margin_makes_the_real_bound_reliable():
    margin = policy().reliability.worst["bounds.I"][1] - CAP
    result = distancing(
        outbreak(),
        bounds={"I": (None, CAP - margin)},
        constraints={"beds": {"path": "I", "upper": CAP}},
    ).solve()
    assert result.reliability.holds["constraints.beds"] > 0.9 > result.reliability.holds["bounds.I"]


def test_a_constraint_on_the_controls_alone_always_holds():
    result = distancing(
        outbreak(),
        controls={"u": (0, 0.9)},
        bounds={},
        constraints={"budget": {"integral": "u^2", "equals": 2}},
        minimize={"final": "R"},
    ).solve(draws=50)
    assert result.reliability.holds == {"constraints.budget": 1}
    assert result.reliability.baseline_holds == {"constraints.budget": 0}


def test_a_smoothed_rate_drifts_in_the_draws_as_in_a_forecast():
    def width(smooth):
        beta = Free(0.4, lower=0, varies="constant", every=8, smooth=smooth)
        result = distancing(fit_to(counts(), beta=beta)).solve(draws=100)
        low, high = result.reliability.bands["R"]
        return high[-1] - low[-1], " ".join(result.reliability.warnings)

    (drifting, quiet), (held, warning) = width(0.3), width(None)
    assert drifting > 3 * held
    assert "held at its last value, so the reliability" in warning
    assert "held at its last value" not in quiet


def test_a_final_cost_feels_the_draws_of_a_varying_parameter():
    fit = fit_to(counts(), beta=Free(0.4, lower=0, varies="linear", knots=[0, 23]))
    result = distancing(
        fit,
        model=SIR.extend({"weight": "0"}),
        initial={"weight": 1},
        horizon=(5, 15),
        parameters={"gamma": "gamma + u"},
        bounds={},
        minimize={"running": "u^2", "final": "beta*weight"},
    ).solve()
    rate = colloc.bands(fit, t=[15]).rates["beta"]
    expected = np.ravel([rate.lower, rate.median, rate.upper])
    assert result.reliability.objective == pytest.approx(expected, rel=1e-4)


def test_draws_that_blow_up_are_left_out_with_a_warning():
    fit = outbreak()
    # y reaches infinity for any beta more than two standard errors above the estimate.
    edge = fit.estimates["beta"] + 2 * fit.standard_errors["beta"]
    model = SIR.extend({"y": f"where(beta > {edge}, y^2, 0) - u"})
    changes = {"parameters": {}, "bounds": {}, "initial": {"y": 1}, "horizon": {"length": 7}}
    found = distancing(fit, model=model, **changes).solve(draws=100).reliability
    assert 90 < found.draws < 100
    assert f"For {100 - found.draws} of 100 draws" in found.warnings[0]


def test_a_compartment_that_only_draws_empty_is_named():
    fit = outbreak()
    doses = float(fit.states(23)["I"]) * 0.999
    model = colloc.Model(flows={"isolation": ("I", None, "u")})
    found = solve_control(
        model,
        fit=fit,
        horizon={"length": 1},
        controls={"u": (0, doses)},
        minimize={"final": "I"},
    ).reliability
    assert found.holds == {}
    assert 0.3 < found.all_hold < 0.8
    assert found.warnings[0].startswith("bounds.I fails in")


def test_the_seed_and_the_number_of_draws_decide_it_on_first_use():
    problem = distancing(outbreak())
    first, again, other = (problem.solve(draws=60, seed=seed) for seed in (1, 1, 2))
    assert not {"baseline", "reliability"} & vars(first).keys()
    assert first.reliability.draws == 60
    assert first.reliability.worst == again.reliability.worst != other.reliability.worst
    assert problem.solve(draws=0).reliability is None
    with pytest.raises(InputError, match="draws: expected 50 or more, or 0"):
        problem.solve(draws=5)


def test_a_fit_with_nothing_free_has_no_reliability():
    fit = colloc.fit(
        SIR,
        counts(),
        time="date",
        observe={"ill": "I/2"},
        parameters={"N": N, "beta": 0.4, "gamma": 0.2},
        initial={"S": N - 20, "I": 20, "R": 0},
    )
    result = distancing(fit).solve()
    assert result.reliability is None
    assert "no uncertainty to draw from" in result.warnings[-1]


def test_a_result_without_its_problem_holds_what_was_saved():
    live = policy()
    bare = replace(live, problem=None)
    saved = replace(bare, _saved_baseline=live.baseline, _saved_reliability=live.reliability)
    assert (bare.baseline, bare.reliability) == (None, None)
    assert repr(saved) == repr(live)


def test_the_summary_has_the_dated_policy_beside_doing_nothing():
    text = repr(policy())
    for part in ("2024-03-25 to 2024-04-01", "<= 8000", "doing nothing", "(broken)", "400 draws"):
        assert part in text
    assert max(map(len, text.splitlines())) <= 88


def test_a_lander_is_not_compared_with_a_crash():
    result = solve_control(
        Model({"h": "v", "v": "u - 1.5"}),
        horizon={"end": Free(4, 1, 20)},
        controls={"u": (0, 3)},
        initial={"h": 10, "v": -2},
        final={"h": 0, "v": 0},
        minimize={"running": "u"},
    )
    assert "0 to 1.4154        u at its lower bound" in repr(result)
    assert "doing nothing" not in repr(result)


def test_a_failure_with_long_and_hostile_names_prints_narrow_and_escaped():
    name = "<script>" + "x" * 100
    result = capacity(
        controls={"u": {"lower": 0, "upper": 0.2, "hold": 10}},
        bounds={},
        constraints={name: {"path": "I", "upper": 0.1}},
        raise_on_failure=False,
    )
    text, html = repr(result), result._repr_html_()
    assert text.startswith("infeasible.")
    assert "(broken)" in text
    assert max(map(len, text.splitlines())) <= 88
    assert "&lt;script&gt;" in html
    assert "<script>" not in html
