"""Each construct of SBML, against a closed form."""

import math

import numpy as np
import pytest
from numpy import exp

from tests import petab_files as files
from tests.petab_files import MEASUREMENTS, OBSERVABLES, sbml, species

T = np.array([0.0, 0.5, 1.5, 3.0])
TWO = 'initialConcentration="2"'
DECAYS = [({"A": 1}, {}, "k*A*cell")]
K = {"k": 0.5}
STEPS = ", ".join(f"{step}, time < {(step + 1) / 50}" for step in range(150))

MODELS = {
    "stoichiometry": (
        sbml(K, [species("A", TWO), species("B")], [({"A": 2}, {"B": 3}, "k*A*cell")], size=4),
        "B", 3 * (1 - exp(-T)),
    ),
    "local parameter": (
        sbml(K, [species("A", TWO)], [({"A": 1}, {}, "k*A", {"k": 3})]), "A", 2 * exp(-3 * T),
    ),
    "boundary and constant species": (
        sbml(
            K, [species("A", TWO, boundary=True), species("B"), species("C", TWO, fixed=True)],
            [({"A": 1}, {"B": 1}, "k*A*2")],
        ),
        "A+B+C", 4 + 2 * T,
    ),
    "initial amount": (
        sbml(K, [species("A", 'initialAmount="2"')], [({"A": 1}, {}, "k*A")], size=4),
        "A", 0.5 * exp(-T / 8),
    ),
    "only substance units": (
        sbml(K, [species("A", TWO, amount=True)], [({"A": 1}, {}, "k*A")], size=4),
        "A", 8 * exp(-T / 2),
    ),
    "conversion factor": (
        sbml(K | {"f": 3}, [species("A", TWO + ' conversionFactor="f"')], DECAYS),
        "A", 2 * exp(-1.5 * T),
    ),
    "growing compartment": (
        sbml(K, [species("A", TWO)], DECAYS, rates={"cell": "1"}, size=2),
        "A", 4 * exp(-T / 2) / (2 + T),
    ),
    "compartment under a rule": (
        sbml(K, [species("A", TWO, boundary=True)], rules={"cell": "3*exp(time)"}),
        "A", 2 * exp(-T),
    ),
    "rate rule of a species in a growing compartment": (
        sbml(K, [species("A", TWO)], rates={"A": "k", "cell": "1"}), "A", 2 + T / 2,
    ),
    "rules, assignments and functions": (
        sbml(
            K | {"x": 0, "u": 0, "v": 0, "p": 0}, rates={"x": "-v"},
            rules={"v": "twice(k, x)", "u": "4 + time"}, initial={"x": "u*k", "p": "x + 1"},
            functions={"times2": "lambda(k, 2*k)", "twice": "lambda(x, k, times2(x)*k)"},
        ),
        "x*p+u", 6 * exp(-T) + 4 + T,
    ),
    "a reaction's rate": (sbml(K, [species("A", TWO)], DECAYS), "r0", exp(-T / 2)),
    "pulse": (
        sbml(K | {"x": 0}, rates={"x": "piecewise(1, time > k && !(time >= 2*k + 1), 0)"}),
        "x", np.clip(T - 0.5, 0, 1.5),
    ),
    "an input of many pieces": (
        sbml(K | {"x": 0, "u": 0}, rates={"x": "u"}, rules={"u": f"piecewise({STEPS}, 0)"}),
        "x", 25 * T**2 - T / 2,
    ),
    "no states": (sbml(K | {"x": 0}, rules={"x": "k*time"}), "x", T / 2),
    "ids of colloc's own": (
        sbml(
            K | {"t": 2, "t_": 3, "exp": 5, "lambda": 7, "class": 1},
            rates={"t": "-k*t", "class": "time"},
        ),
        "t*t_+exp*exp(0)+lambda+class", 6 * exp(-T / 2) + 13 + T**2 / 2,
    ),
    "a parameter called time": (
        sbml(K | {"x": 0, "time": 9}, rates={"x": "time"}), "x+time", 9 + T**2 / 2,
    ),
}  # fmt: skip


def observe(folder, model, formula, times=T):
    problem = files.load(
        folder,
        model,
        observables=[OBSERVABLES, f"y {formula} 1"],
        measurements=[MEASUREMENTS, *(f"y c {t} 1" for t in times)],
    )
    return files.simulated(problem)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_follows_its_closed_form(name, tmp_path):
    model, formula, expected = MODELS[name]
    assert observe(tmp_path, model, formula) == pytest.approx(expected, rel=1e-8, abs=1e-9)


MATHML = {
    "root(3, -16*k) + sqrt(8*k) + root(4, 32*k)": 2,
    "log(2, 16*k) + log10(200*k) + ln(exponentiale)": 6,
    "1.5e-3 + (1/4) + pi": 0.2515 + math.pi,
    "max(1, k, 3) + min(4, k, 2) + abs(-k)": 4,
    "piecewise(1, k < 0, 2, k == 0.5, 3)": 2,
    "piecewise(1, k != 0.5 || k > 1, 2, xor(true, k > 0, k < 1))": 2,
    "piecewise(1, lt(0, k, 0.4), 5) + (k >= 0.5) + implies(k > 1, false)": 7,
    "sec(k) + arccot(k) + coth(k)": 1 / math.cos(0.5) + math.atan(2) + 1 / math.tanh(0.5),
    "floor(2.5) + ceil(2.5) + factorial(3) + rem(7, 4) + quotient(7, 2)": 17,
    "plus() + times() + piecewise(1, k < INF, 0)": 2,
}


def test_mathml(tmp_path):
    rules = {f"v{index}": formula for index, formula in enumerate(MATHML)}
    problem = files.load(
        tmp_path,
        sbml(K | dict.fromkeys(rules, 0), rules=rules),
        observables=[OBSERVABLES, *(f"y{name} {name} 1" for name in rules)],
        measurements=[MEASUREMENTS, *(f"y{name} c 1 1" for name in rules)],
    )
    assert files.simulated(problem) == pytest.approx(list(MATHML.values()))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("log(8,2)+log(exp(k))+log10(100)+log2(4)+ln(1)", 7.5),
        ("2^3^2+(2**3)**2-k^2+2^-1*3+-2^2", 512 + 64 - 0.25 + 1.5 - 4),
        ("piecewise(1,time>1&&k<1,2)+sign(-k)+pow(2,3)+max(k,1)+pi+1e1", 22),
    ],
)
def test_formulas_have_petab_s_meaning(formula, expected, tmp_path):
    assert observe(tmp_path, sbml(K | {"pi": 3}), formula, [2]) == pytest.approx([expected])
