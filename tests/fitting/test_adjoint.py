import numpy as np
import pytest
from scipy.integrate import solve_ivp

import colloc
from colloc import Free
from colloc.fitting.methods.adjoint.gradient import AdjointGradient
from problems.models import seir, sir

PLAIN_SIR = colloc.Model(odes={"S": "-beta*S*I", "I": "beta*S*I - gamma*I"})
TRUTH = {"beta": 0.5, "gamma": 0.08, "S(0)": 0.7584, "I(0)": 0.21}
DAYS = np.arange(0.0, 40, 2)
COUNTS = np.round(20 + 300 * np.exp(-(((DAYS - 20) / 8) ** 2)))


def papers_test(rows, first_infected):
    t = np.linspace(0, 140, rows)
    exact = solve_ivp(
        lambda _, x: [-0.5 * x[0] * x[1], 0.5 * x[0] * x[1] - 0.08 * x[1]],
        (0, 140), [0.7584, 0.21], "DOP853", t, rtol=1e-12, atol=1e-14,
    )  # fmt: skip
    return colloc.FitProblem(
        PLAIN_SIR, {"t": t, "I": exact.y[1]}, time="t", observe={"I": "I"},
        parameters={"beta": Free(0.4, 0), "gamma": Free(0.1, 0)},
        initial={"S": Free(0.7, 0, 1), "I": first_infected},
    )  # fmt: skip


def outbreak(observe, beta=None):
    return colloc.FitProblem(
        seir, {"t": DAYS, "y": COUNTS}, time="t", observe={"y": observe},
        parameters={"beta": beta or Free(0.9, 0), "gamma": Free(0.3, 0), "sigma": 0.5}
        | {"seed": Free(8, 0)},
        initial={"S": "5000 - 3*seed", "E": "2*seed", "I": "seed", "R": 0},
    )  # fmt: skip


def assert_matches_differences(problem, misfit="points"):
    def value(values):
        if misfit == "points":
            return problem.evaluate(values)
        return colloc.gradient(problem, values, misfit)[0]

    objective, gradient = colloc.gradient(problem, misfit=misfit)
    assert objective == pytest.approx(value(None), rel=1e-9)
    assert list(gradient) == list(problem.guesses)
    if misfit == "points":  # the adjoint equation and the linear collocation equations agree
        backward = AdjointGradient(problem._objective)(problem._layout.theta(None))[1]
        forward = problem._layout.theta(gradient)
        assert backward == pytest.approx(forward, rel=1e-5, abs=1e-7 * np.abs(forward).max())
    for name, guess in problem.guesses.items():
        differences = []
        for step in np.diag(1e-3 * np.atleast_1d(guess)):
            a, b, c, d = (
                value({name: (guess + k * step).reshape(np.shape(guess))}) for k in (-2, -1, 1, 2)
            )
            differences.append((a - 8 * b + 8 * c - d) / (12 * step.sum()))
        floor = 1e-7 * np.abs(differences).max()
        assert np.atleast_1d(gradient[name]) == pytest.approx(differences, rel=1e-5, abs=floor)


def test_the_integral_misfit_has_the_reference_gradient():
    objective, gradient = colloc.gradient(papers_test(561, 0.21), misfit="integral")
    assert objective == pytest.approx(0.282801, rel=1e-5)
    assert list(gradient.values()) == pytest.approx([-1.329823, 13.64094, -2.218578], rel=1e-5)


@pytest.mark.parametrize("rate", [0.7, 1e5])
def test_decay_has_its_closed_form_even_when_stiff(rate):
    # x = 1 + (x0 - 1)·exp(-k·t), against data of 0.
    t = np.array([0, 0.5 / rate, 1, 1, 3])
    problem = colloc.FitProblem(
        colloc.Model(odes={"x": "k*(1 - x)"}), {"t": t, "x": 0 * t}, time="t",
        observe={"x": "x"}, parameters={"k": Free(rate)}, initial={"x": Free(3)},
    )  # fmt: skip
    decay = np.exp(-rate * t)
    twice = 2 * (1 + 2 * decay)
    expected = {"k": twice @ (-2 * t * decay), "x(0)": twice @ decay}
    assert colloc.gradient(problem)[1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("noise", ["squares", "normal", "lognormal", "poisson", "negbin"])
def test_every_noise_with_incidence_a_scale_and_initial_expressions(noise):
    observe = {"incidence": "infection", "scale": Free(0.6, 0), "noise": noise}
    assert_matches_differences(outbreak(observe))


@pytest.mark.parametrize(("varies", "noise"), [("linear", "squares"), ("constant", "poisson")])
def test_knots_and_smoothing(varies, noise):
    beta = Free([0.9, 1.2, 0.7], 0, varies=varies, knots=[0, 11, 25], smooth=0.01)
    assert_matches_differences(outbreak({"value": "I*beta", "noise": noise}, beta))


@pytest.mark.parametrize(
    "rate", ["a - b*min(x, c)", "a*where(t < 1.3, 1, c) - b*x", "a + x^(1 + c)/(1 + x^2) - b*x"]
)
def test_kinks_fixed_jumps_and_powers_of_zero(rate):
    problem = colloc.FitProblem(
        colloc.Model(odes={"x": rate}), {"t": [0, 1, 2, 4], "x": [0, 1, 3, 2]}, time="t",
        observe={"x": "x"}, initial={"x": 0},
        parameters={"a": Free(2), "b": Free(0.6), "c": Free(1.4)},
    )  # fmt: skip
    assert_matches_differences(problem)


def test_data_sets_of_different_lengths():
    short, long = ({"t": DAYS[:n], "y": COUNTS[:n]} for n in (7, 12))
    problem = colloc.FitProblem(
        sir, {"a": colloc.Dataset(short), "b": colloc.Dataset(long)}, time="t",
        observe={"y": {"cumulative": "infection"}},
        parameters={"beta": Free(0.5), "gamma": Free(0.2, shared=False)},
        initial={"S": 900, "I": Free(4), "R": 0},
    )  # fmt: skip
    assert_matches_differences(problem)


def test_the_integral_misfit_of_incidence():
    assert_matches_differences(outbreak({"incidence": "infection"}), "integral")


def test_refusals_give_the_reason_and_a_way_on():
    switching = outbreak("I", Free(0.9, 0, varies="switch", at=Free(15)))
    with pytest.raises(colloc.InputError, match=r"beta\.at.*collocation"):
        colloc.gradient(switching, misfit="integral")
    with pytest.raises(colloc.InputError, match=r"beta\.at.*collocation"):
        switching.solve(method="adjoint")
    with pytest.raises(colloc.InputError, match=r"poisson noise.*points"):
        colloc.gradient(outbreak({"value": "I", "noise": "poisson"}), misfit="integral")
    with pytest.raises(colloc.InputError, match="integral"):
        colloc.gradient(outbreak("I"), misfit="integrl")
    with pytest.raises(colloc.InputError, match="steepest"):
        outbreak("I").solve(method="adjoint", options={"descent": "stepest"})


@pytest.mark.parametrize(("misfit", "rows"), [("points", 21), ("integral", 141)])
def test_all_four_unknowns_of_the_papers_test_are_recovered(misfit, rows):
    result = papers_test(rows, Free(0.15, 0, 1)).solve(
        method="adjoint", options={"misfit": misfit}, raise_on_failure=False
    )
    assert result.estimates == pytest.approx(TRUTH, abs=1e-4)
    assert result.converged or misfit == "integral"


@pytest.mark.parametrize("descent", ["quasi-newton", "steepest"])
def test_both_descents_reach_collocations_optimum_on_a_bound(descent):
    problem = colloc.FitProblem(
        sir, {"t": DAYS, "y": COUNTS}, time="t", observe={"y": "I"},
        parameters={"beta": Free(0.5, 0), "gamma": Free(0.3, 0.25)},
        initial={"S": 900, "I": 4, "R": 0},
    )  # fmt: skip
    result = problem.solve(method="adjoint", options={"descent": descent})
    assert result.objective == pytest.approx(problem.solve().objective, rel=1e-5)
    assert result.on_bounds == {"gamma": "lower"}
    assert (np.diff([record.objective for record in result.history]) <= 0).all()


def test_weekday_factors():
    days = np.arange(21)
    problem = colloc.FitProblem(
        colloc.Model(odes={"x": "r*x"}), time="t",
        data={"t": days, "y": np.round(50 * np.exp(0.1 * days) * (1 + 0.3 * np.sin(days % 7)))},
        observe={"y": {"value": "x", "weekday": True, "noise": "poisson"}},
        parameters={"r": Free(0.05)}, initial={"x": Free(30, 0)},
    )  # fmt: skip
    assert_matches_differences(problem)
