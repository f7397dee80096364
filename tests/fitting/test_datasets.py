import numpy as np
import pytest
from scipy.optimize import least_squares

import colloc
from colloc import Dataset, Free
from tests.helpers import SIR, integrate, positive, sir_rates

# Each region's population, transmission rate, first cases and days.
REGIONS = {
    "north": (1e4, 0.5, 10, np.arange(40.0)),
    "São Paulo": (1e7, 0.35, 200, np.arange(0.0, 90, 3)),
}


def infected(name, beta, first, gamma):
    size, _, _, days = REGIONS[name]
    return integrate(sir_rates(beta, gamma, size), [size - first, first, 0], days, atol=1e-9)[1]


def observed(name):
    _, beta, first, days = REGIONS[name]
    return infected(name, beta, first, 0.15) * np.random.default_rng(len(days)).lognormal(
        0, 0.05, len(days)
    )


def joint(**changes):
    datasets = {
        name: Dataset({"day": 100 * index + days, "ill": observed(name)}, parameters={"N": size})
        for index, (name, (size, _, _, days)) in enumerate(REGIONS.items())
    }
    arguments = {
        "observe": {"ill": {"value": "I", "noise": "lognormal", "sigma": 0.05}},
        "parameters": {"beta": Free(1, 0, shared=False), "gamma": positive()},
        "initial": {"S": "N - I", "I": positive(), "R": 0},
    }
    return colloc.FitProblem(SIR, datasets, time="day", **arguments | changes)


@pytest.fixture(scope="module")
def result():
    return joint().solve()


def test_shared_and_own_values_agree_with_scipy(result):
    def residuals(p):
        own = zip(REGIONS, (p[1:3], p[3:]), strict=True)
        return np.concatenate(
            [np.log(infected(name, *q, p[0]) / observed(name)) for name, q in own]
        )

    best = least_squares(
        residuals, [0.15, 0.5, 10, 0.35, 200], x_scale="jac", xtol=1e-12, ftol=1e-12
    )
    names = ["gamma", "beta[north]", "I(0)[north]", "beta[São Paulo]", "I(0)[São Paulo]"]
    assert result.estimates == pytest.approx(dict(zip(names, best.x, strict=True)), rel=1e-5)


def test_each_data_set_has_its_own_clock_and_trajectory(result, tmp_path):
    colloc.save(result, tmp_path / "result.json")
    for name, fit in colloc.load_result(tmp_path / "result.json").datasets.items():
        own = [result.estimates[key] for key in (f"beta[{name}]", f"I(0)[{name}]", "gamma")]
        np.testing.assert_allclose(fit.fitted("ill"), infected(name, *own), rtol=1e-6)
        assert colloc.r0(fit) == pytest.approx(own[0] / own[2])
    north = result.datasets["north"]
    assert north.states(45)["I"] < 0.8 * north.states(39)["I"]  # it goes on past its own data
    assert result.datasets["São Paulo"].at(100)["R"] == 0
    titles = [axes.get_title() for axes in colloc.plot(result, tmp_path / "fit.png").axes[::2]]
    assert titles == list(REGIONS)


def test_a_joint_result_asks_which_data_set_is_meant(result):
    with pytest.raises(colloc.InputError, match=r"datasets\['north'\]"):
        result.states(0)


def test_a_shared_rate_that_varies_has_one_set_of_knots():
    parameters = {
        "beta": Free(1, 0, shared=False),
        "gamma": Free(1, 0, varies="constant", every=30),
    }
    estimates = joint(parameters=parameters).solve().estimates
    assert estimates["gamma"] == pytest.approx([0.15] * 3, rel=0.05)


def test_a_fault_names_its_data_set():
    with pytest.raises(colloc.InputError, match=r"datasets\.north: observe"):
        joint(observe={"il": "I"})


def test_data_sets_in_a_problem_file(tmp_path):
    rows = [
        f"{name},{day},{float(ill)!r}"
        for name in REGIONS
        for day, ill in zip(REGIONS[name][3], observed(name), strict=True)
    ]
    (tmp_path / "ill.csv").write_text("\n".join(["region,day,ill", *rows]), encoding="utf-8")
    text = """
        model.name = "sir"
        data = { file = "ill.csv", time = "day" }
        observe.ill = { value = "I", noise = "lognormal" }
        parameters = { gamma = { guess = 1 } }
        initial = { S = "N - I", I = { guess = 1 }, R = 0 }

        [datasets.north]
        data.where.region = "north"
        parameters = { N = 1e4, beta = { guess = 1 } }

        [datasets.south]
        data.where.region = "São Paulo"
        parameters = { N = 1e7, beta = { guess = 1 } }
    """
    (tmp_path / "fit.toml").write_text(text, encoding="utf-8")
    estimates = colloc.load(tmp_path / "fit.toml").solve().estimates
    assert [estimates[key] for key in ("beta[north]", "beta[south]", "gamma")] == pytest.approx(
        [0.5, 0.35, 0.15], rel=0.02
    )
    assert estimates["ill.sigma[north]"] == pytest.approx(0.05, rel=0.3)
