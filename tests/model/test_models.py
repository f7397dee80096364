import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from colloc import Free, InputError, Model, Parameter, simulate

FLOWS = {"infection": ("S", "I", "beta*S*I/N"), "recovery": ("I", "R", "gamma*I")}
ODES = {"S": "-beta*S*I/N", "I": "beta*S*I/N - gamma*I", "R": "gamma*I"}
PARAMETERS = {"beta": 1.7, "gamma": 0.45, "N": 763}
INITIAL = {"S": 760, "I": 3, "R": 0}


def sir(S, I, beta, gamma, N):  # noqa: E741
    return {"S": -beta * S * I / N, "I": beta * S * I / N - gamma * I, "R": gamma * I}


def run(model, parameters=PARAMETERS, initial=INITIAL):
    return simulate(model, np.arange(15), parameters=parameters, initial=initial)


@pytest.mark.parametrize("model", [Model(flows=FLOWS), Model(ODES), Model(sir)])
def test_every_form_of_a_model_agrees_with_scipy_after_pickling(model):
    def rates(t, x):
        return list(sir(*x[:2], **PARAMETERS).values())

    expected = solve_ivp(
        rates, (0, 14), [760, 3, 0], "DOP853", np.arange(15), rtol=1e-12, atol=1e-12
    )
    assert_allclose(list(run(pickle.loads(pickle.dumps(model))).values()), expected.y, rtol=1e-8)


def test_only_closed_flows_imply_a_sum():
    flows = FLOWS | {"ab": ("A", "B", "A"), "loss": {"from": "B", "rate": "B"}}
    assert [str(population) for population in Model(flows=flows)._sums] == ["S + I + R"]


@pytest.mark.parametrize(
    ("conserve", "meaning"),
    [
        *((form, "S + I + R") for form in [True, "S+I+R", ["S", "I", "R"]]),
        *((form, "S + I + R = N") for form in ["N", "S+I+R = N", "N == S+I+R", ["S+I+R = N"]]),
        (763, "S + I + R = 763"),
    ],
)
def test_every_form_of_conserve(conserve, meaning):
    for model in (Model(ODES, conserve=conserve), Model(flows=FLOWS, conserve=conserve)):
        assert [str(population) for population in model._sums] == [meaning]
        assert_allclose(sum(run(model).values()), 763, rtol=1e-12)


def test_births_may_balance_deaths_at_the_declared_total_alone():
    model = Model({"x": "5 - x - x*y", "y": "x*y - y"}, conserve=True)
    assert_allclose(sum(run(model, {}, {"x": 4, "y": 1}).values()), 5)
    with pytest.raises(InputError, match="do not keep"):
        run(model, {}, {"x": 4, "y": 2})


@pytest.mark.parametrize("leak", ["1e-6*I", "t", "where(abs(t - 5.01) < 0.001, I, 0)"])
def test_a_sum_that_leaks_is_refused(leak):
    with pytest.raises(InputError, match=r"model.conserve: the equations do not keep S \+ I \+ R"):
        run(Model(ODES | {"R": f"gamma*I - {leak}"}, conserve="N"))


def test_a_sum_of_zero_is_checked_too():
    with pytest.raises(InputError, match="do not keep"):
        run(Model({"x": "-x", "y": "-2*y"}, conserve=True), {}, {"x": 1, "y": -1})
    kept = run(Model({"x": "-x", "y": "-y"}, conserve=True), {}, {"x": 1, "y": -1})
    assert_allclose(kept["x"], -kept["y"])


def test_values_and_defaults_may_refer_to_each_other():
    described = {"N": Parameter(default="S + I + R"), "gamma": Parameter(default="0.45*pi/pi")}
    model = Model(flows=FLOWS, parameters=described)
    derived = run(
        model, {"beta": "r*gamma", "r": 1.7 / 0.45}, {"S": "763 - I", "I": Free(3), "R": 0}
    )
    assert_allclose(derived["I"], run(Model(ODES))["I"], rtol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give it `flows`, `odes` or a function"),
        ({"odes": "x' = -x"}, "model.odes: expected a table"),
        ({"odes": {"t": 1}}, "'t' is the time"),
        ({"odes": {"a b": 1}}, "cannot name a state"),
        ({"odes": {"S": 1}, "flows": FLOWS}, "model.odes.S: flows already give"),
        ({"flows": {"f": ("S", "S", 1)}}, "model.flows.f: 'from' and 'to' must differ"),
        ({"flows": {"f": {"form": "S", "rate": 1}}}, "model.flows.f: .*Did you mean 'from'"),
        ({"odes": ODES, "parameters": {"bta": Parameter()}}, "Did you mean 'beta'"),
        ({"odes": ODES, "parameters": {"beta": 1}}, "beta: expected a colloc.Parameter"),
        ({"odes": ODES, "conserve": "S + I + r"}, "unknown state 'r'. Did you mean 'R'"),
        ({"odes": ODES, "conserve": "S + 2*I"}, "not a plain sum"),
        ({"odes": ODES, "conserve": "S + I = R"}, "a sum of states and a constant"),
        ({"odes": ODES, "conserve": ["S + I", "I + S = N"]}, "declared twice"),
    ],
)
def test_bad_models_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Model(**arguments)


@pytest.mark.parametrize(
    ("parameters", "initial", "message"),
    [
        ({"beta": 1, "gama": 1, "N": 763}, INITIAL, "model.flows.recovery: 'gamma'.*'gama'"),
        (PARAMETERS | {"betta": 1}, INITIAL, "parameters.betta: .*Did you mean 'beta'"),
        (PARAMETERS | {"beta": Free(2, 0, 1)}, INITIAL, "parameters.beta: the guess 2 is outside"),
        (PARAMETERS | {"beta": "I"}, INITIAL, "parameters.beta: this value cannot depend on 'I'"),
        (PARAMETERS | {"beta": "gamma", "gamma": "beta"}, INITIAL, "refer to each other"),
        (PARAMETERS | {"beta": 10**5000}, INITIAL, "parameters.beta: expected a finite number"),
        (PARAMETERS | {"N": 0}, INITIAL, "model.flows.infection: .*not finite at the start"),
        (PARAMETERS, {"S": 760, "I": 3}, "the state 'R' has no initial value"),
        (PARAMETERS, INITIAL | {"r": 0}, "initial: unknown state 'r'. Did you mean 'R'"),
        (PARAMETERS, INITIAL | {"R": 1}, "which is 763, but these states start with a sum of 764"),
    ],
)
def test_bad_values_are_refused(parameters, initial, message):
    with pytest.raises(InputError, match=message):
        run(Model(flows=FLOWS, conserve="N"), parameters, initial)
