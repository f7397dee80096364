"""Reproduction numbers against closed forms, and against the growth of a small outbreak."""

import numpy as np
import pytest

import colloc
from colloc import InputError, Model
from colloc.model.parser import parse
from problems.models import MODELS, seir, sir, sir_vital, sis
from problems.tables import boarding_school

RATES = {"beta": 1.5, "gamma": 0.5}
every_model = pytest.mark.parametrize("name", MODELS)


def flows(*written, **options):
    """A model from texts such as "S I beta*S*I", where - is the outside."""
    rows = [[None if word == "-" else word for word in text.split()] for text in written]
    return Model(flows={f"f{i}": row for i, row in enumerate(rows)}, **options)


def drawn(model, seed):
    random = np.random.default_rng(seed)
    return {name: 10 ** random.uniform(-1, 0.5) for name in model.parameters if name != "N"}


@every_model
def test_ready_models_match_their_closed_forms(name):
    model = MODELS[name]
    for seed, size in enumerate([{}, {"N": 1e9}]):
        values = drawn(model, seed) | size
        exact = pytest.approx(parse(model.r0_formula).evaluate(values), rel=1e-10)
        assert colloc.r0(model, values) == exact
        midway = dict.fromkeys(model.states, size.get("N", 7) / len(model.compartments))
        assert colloc.r0(model, values, initial=midway) == exact


@every_model
@pytest.mark.parametrize("target", [0.8, 1.25])
def test_a_small_outbreak_grows_only_above_one(name, target):
    model, values = MODELS[name], drawn(MODELS[name], 2)
    factor = target / colloc.r0(model, values)
    values |= {k: values[k] * factor for k in (["a_e", "a_i"] if "a_e" in values else ["beta"])}
    initial = dict.fromkeys(model.states, 0) | {"S": 1e30, "I": 1}
    cases = colloc.simulate(model, [30, 40], parameters=values, initial=initial)["I"]
    assert (cases[1] > cases[0]) == (target > 1)


OTHERS = {
    "stages": (flows("S A S*(2*A+3*B)/(S+A+B+R)", "A B 4*A", "B R 5*B"), None, 2 / 4 + 3 / 5),
    "recruitment": (flows("- S 10", "S - .1*S", "S I .02*S*I", "I - .5*I", "I R I"), None, 2 / 1.5),
    "births of all": (
        flows("- S .1*(S+I+R)", "S - .1*S", "I - .1*I", "R - .1*R", "S I 2*S*I/(S+I+R)", "I R I"),
        None,
        2 / 1.1,
    ),
    "logistic": (flows("- S S*(1-S/50)", "S I .1*S*I", "I - 2*I"), {"S": 1e-3, "I": 0}, 2.5),
    "leaky vaccine": (
        flows("S I 3*S*I", "V I .6*V*I", "S V .02*S", "V S .01*V", "I R I", conserve=1),
        None,
        3 / 3 + 0.6 * 2 / 3,
    ),
    "vectors": (
        flows("A B 3*A*Y/(A+B)", "B A .5*B", "X Y 2*X*B/(A+B)", "- X 40", "X - .1*X", "Y - .1*Y"),
        {"A": 99, "B": 1, "X": 5, "Y": 5},
        np.sqrt(3 / 0.1 * 2 * 4 / 0.5),
    ),
    "groups": (
        flows("A B A*(2*B/(A+B)+Y/(X+Y))", "X Y X*(3*B/(A+B)+4*Y/(X+Y))", "B A B", "Y X Y"),
        {"A": 10, "B": 5, "X": 70, "Y": 1},
        5,
    ),
    "water": (
        flows("S I S*(I+2*W)", "I R .5*I", odes={"W": "3*I-4*W"}),
        {"S": 1, "I": 0, "R": 0, "W": 1},
        (1 + 2 * 3 / 4) / 0.5,
    ),
    "relapse": (flows("S I 2*S*I", "I R I", "R I R", "R D R", conserve=1), None, 4),
    "vertical": (flows("- S 1", "S - S", "S I 2*S*I", "- I .3*I", "I - I"), None, 2.3),
    "tracing": (flows("S I 2*S*I", "S Q 5*S*I", "Q S Q", "I R I", conserve=1), None, 2),
    "saturating": (flows("S I S*(1-exp(-3*I))", "I R 2*I", conserve=1), None, 1.5),
    "reinfection": (flows("S I 2*S*I", "I R I", "R I R*I"), {"S": 0.9, "I": 0.1, "R": 0}, 2),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_structures_match_their_closed_forms(name):
    model, initial, exact = OTHERS[name]
    assert colloc.r0(model, initial=initial) == pytest.approx(exact, rel=1e-9)


def test_the_equilibrium_is_found_with_rates_and_sizes_far_apart():
    model = sir.extend(flows={"jab": ("S", "V", "nu*S"), "waning": ("V", "S", "omega*V")})
    random = np.random.default_rng(3)
    for _ in range(20):
        (nu, omega), size = 10 ** random.uniform(-7, 1, 2), 10 ** random.uniform(0, 10)
        found = colloc.r0(model, RATES | {"nu": nu, "omega": omega, "N": size})
        assert found == pytest.approx(3 * omega / (nu + omega), rel=1e-8)


def test_the_user_settles_what_the_structure_leaves_open():
    vaccinated = sir.extend(flows={"jab": ("S", "V", "0.1*S")})
    with pytest.raises(InputError, match="disease_free"):
        colloc.r0(vaccinated, RATES)
    assert colloc.r0(vaccinated, RATES, disease_free={"S": 6, "V": 3}) == pytest.approx(2)
    no_source = flows("- I 3*(1-I-R)*I", "I R I")
    assert colloc.r0(no_source, infections="f0") == pytest.approx(3)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (flows("A B A", "B C B"), {}, "no infection flow"),
        (Model({"x": "-x"}), {}, "no infection flow"),
        (flows("S I S*I", "I R I"), {}, "Give `initial`"),
        (flows("S I S*I", conserve=1), {}, "never leave"),
        (flows("S I S*I", "I R I", "- I 1"), {}, "imported"),
        (flows("S I S*I", "I R I", "- S S"), {}, "do not settle"),
        (OTHERS["reinfection"][0], {"initial": {"S": 1, "I": 0, "R": 1}}, "earlier infection"),
        (sir, {"infections": ["infecton"]}, "Did you mean 'infection'"),
        (sir, {"infections": ["recovery"]}, "not an infection"),
        (sir, {"parameters": RATES, "disease_free": {"I": 1}}, "must be 0"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(InputError, match=message):
        colloc.r0(model, **options)


def test_the_effective_number_follows_susceptibles_and_varying_rates():
    model = flows("S I beta*S*I/(S+I+R)", "I R gamma*I")
    t = np.linspace(0, 20, 9)
    path = colloc.simulate(model, t, parameters=RATES, initial={"S": 90, "I": 10, "R": 0})
    beta = np.linspace(2, 0, 9)
    found = colloc.effective_r(model, t, RATES | {"beta": beta}, states=path)
    assert found == pytest.approx(beta / 0.5 * path["S"] / 100)
    with pytest.raises(InputError, match="each of 9 times"):
        colloc.effective_r(model, t, RATES | {"beta": [1, 2]}, states=path)


def test_a_fit_gives_its_own_numbers():
    free = {"beta": colloc.Free(1.5), "gamma": colloc.Free(0.5)}
    result = colloc.fit(
        sir,
        boarding_school(),
        time="date",
        observe={"in_bed": "I"},
        parameters=free,
        initial={"S": 760, "I": 3, "R": 0},
    )
    exact = result.estimates["beta"] / result.estimates["gamma"]
    assert colloc.r0(result) == pytest.approx(exact)
    assert colloc.herd_immunity(result) == pytest.approx(1 - 1 / exact)
    assert colloc.effective_r(result, 5) == pytest.approx(exact * result.states(5)["S"] / 763)


def test_no_immunity_is_needed_below_one():
    assert colloc.herd_immunity(sis, {"beta": 1, "gamma": 2}) == 0


def test_extensions_keep_sums_and_defaults_right():
    deadly = seir.extend(flows={"death": ("I", "D", "mu*I")})
    assert deadly.parameters["N"].default == str(deadly._sums[0]) == "S + E + I + R + D"
    assert "D" not in seir.states
    assert sir.extend(flows={"death": ("I", None, "mu*I")})._sums == []
    assert sir_vital.extend(flows={"cull": ("I", None, "c*I")})._sums == []
    jabs = sir_vital.extend(flows={"jab": ("S", "V", "nu*S"), "death_V": ("V", None, "mu*V")})
    assert [str(one) for one in jabs._sums] == ["S + I + R + V = N"]
    assert colloc.r0(jabs, RATES | {"mu": 1e-5, "nu": 3e-5}) == pytest.approx(1.5 / 0.50001 / 4)
