"""Epidemics under a cap on prevalence, beside the policy that "fills the box".

With a cost linear in distancing, it is best to do nothing for as long as possible, and then to hold
prevalence at the cap until S is γ/β. Under a steady u, I + S - γ/(β(1 - u))·log S is constant.
"""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from colloc import Model, Phase, solve_control
from tests.control.examples import every_scheme

BETA, GAMMA, CAP = 0.3, 0.1, 0.1
HERD = GAMMA / BETA


def outbreak(people=1, contact="1 - u"):
    flows = {
        "infection": ("S", "I", f"({contact})*beta*S*I/N"),
        "recovery": ("I", "R", "gamma*I"),
    }
    return {
        "model": Model(flows=flows),
        "horizon": 200,
        "parameters": {"beta": BETA, "gamma": GAMMA, "N": people},
        "controls": {"u": (0, 0.8)},
        "initial": {"S": 0.99 * people, "I": 0.01 * people, "R": 0},
        "bounds": {"I": (None, CAP * people)},
        "minimize": {"running": "u"},
    }


def prevalence(s, through, herd=HERD):
    return sum(through) - s + herd * np.log(s / through[0])


def cost_on_the_cap(s):
    return (s - HERD - HERD * np.log(s / HERD)) / (GAMMA * CAP)


def cost_from(start):
    return cost_on_the_cap(brentq(lambda s: prevalence(s, start) - CAP, HERD, start[0]))


@every_scheme
@pytest.mark.parametrize("people", [1, 1e9])
def test_a_linear_cost_fills_the_box_whatever_the_units(scheme, people):
    result = solve_control(**outbreak(people), scheme=scheme)
    assert result.objective == pytest.approx(cost_from((0.99, 0.01)), rel=1e-6)
    assert [arc.active for arc in result.arcs] == [[], ["bounds.I"], []]
    assert result.states(result.switches[1])["S"] == pytest.approx(HERD * people, rel=1e-3)


@every_scheme
def test_weak_measures_start_before_the_cap_is_reached(scheme):
    herd = HERD / (1 - 0.45)
    peak = herd, CAP
    begin = brentq(lambda s: prevalence(s, (0.99, 0.01)) - prevalence(s, peak, herd), herd, 0.99)
    days, _ = quad(lambda s: herd / (GAMMA * s * prevalence(s, peak, herd)), herd, begin)
    result = solve_control(**outbreak() | {"controls": {"u": (0, 0.45)}}, scheme=scheme)
    assert result.objective == pytest.approx(0.45 * days + cost_on_the_cap(herd), rel=1e-5)
    assert [arc.controls["u"] for arc in result.arcs] == ["lower", "upper", "free", "lower"]


@every_scheme
def test_a_billion_people_and_a_cost_in_money_have_the_same_policy(scheme):
    """`problems.optima` has 8.98052 for shares and the cost u²."""
    costly = outbreak(1e9) | {"minimize": {"running": "1e12*u^2"}}
    assert solve_control(**costly, scheme=scheme).objective == pytest.approx(8.98052e12, rel=1e-6)


def replayed(contact, times):
    """S and I with no distancing, by way of log I, which keeps a tiny prevalence accurate."""

    def rates(t, x):
        force = contact(t) * BETA * x[0]
        return [-force * np.exp(x[1]), force - GAMMA]

    run = solve_ivp(
        rates, (0, times[-1]), [0.99, np.log(0.01)], "DOP853", times, rtol=1e-12, atol=1e-12
    )
    return run.y[0], np.exp(run.y[1])


@pytest.mark.slow
@every_scheme
def test_an_epidemic_rebounds_from_what_a_long_lockdown_leaves(scheme):
    (s,), (i,) = replayed(lambda _: 0.1, [300])
    lockdown = Phase(horizon=300, controls={"u": 0.9})
    result = solve_control(
        **outbreak() | {"horizon": 600}, phases={"closed": lockdown, "open": Phase()}, scheme=scheme
    )
    assert i < 1e-10
    assert result.states(300)["I"] == pytest.approx(i, rel=1e-5, abs=0)
    assert result.objective == pytest.approx(0.9 * 300 + cost_from((s, i)), rel=1e-6)


@pytest.mark.slow
@every_scheme
def test_it_rebounds_within_one_phase_too(scheme):
    s, i = replayed(lambda t: 0.55 + 0.45 * np.tanh((t - 300) / 5), [290, 380])
    seasonal = outbreak(contact="(1 - u)*(0.55 + 0.45*tanh((t - 300)/5))")
    result = solve_control(**seasonal | {"horizon": 600}, scheme=scheme)
    assert i[0] < 1e-10
    assert result.states([290, 380])["I"] == pytest.approx(i, rel=1e-4, abs=0)
    assert result.objective == pytest.approx(cost_from((s[1], i[1])), rel=1e-6)


@every_scheme
def test_an_arc_on_the_cap_runs_on_from_one_phase_into_the_next(scheme):
    phases = {"first month": Phase(horizon=30), "later": Phase()}
    result = solve_control(**outbreak(), phases=phases, scheme=scheme)
    assert result.objective == pytest.approx(cost_from((0.99, 0.01)), rel=1e-6)
