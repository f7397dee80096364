"""A request that would fill the memory is refused, with the limit."""

from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import colloc
from colloc.cli.app import app
from problems.control import linear_quadratic
from tests.helpers import school

EXAMPLES = Path(__file__).parents[1] / "examples"
HUGE = 10**8


@pytest.fixture(scope="module")
def fit():
    return school().solve()


@pytest.mark.parametrize(
    ("call", "place"),
    [
        (lambda fit: fit.problem.solve(mesh=(40, 500)), "mesh"),
        (lambda fit: fit.problem.solve(mesh=(10, 500)), "mesh"),
        (lambda fit: fit.problem.solve(mesh=(10**5, 2), max_points=HUGE), "mesh"),
        (lambda fit: fit.problem.solve(mesh=(HUGE, 1), max_points=HUGE), "mesh"),
        (lambda fit: fit.problem.solve(mesh=colloc.Mesh.uniform(0, 13, 10, 500)), "mesh"),
        (lambda fit: fit.problem.transcribe((10, 500)), "mesh"),
        (lambda fit: fit.problem.solve(starts=HUGE), "starts"),
        (lambda fit: fit.problem.solve(starts=2, workers=HUGE), "workers"),
        (lambda fit: colloc.intervals(fit, "bootstrap", samples=HUGE), "samples"),
        (lambda fit: colloc.bands(fit, draws=HUGE), "draws"),
        (lambda fit: colloc.bands(fit, np.linspace(0, 1, 10**6)), "draws and t"),
        (lambda fit: colloc.bands(fit, samples=np.ones((10**6, 2))), "draws and t"),
        (lambda fit: colloc.forecast(fit, draws=HUGE), "draws"),
        (lambda fit: colloc.forecast(fit, 1000, draws=10**5), "draws and horizon"),
        (lambda fit: colloc.forecast(fit, 100, levels=np.linspace(0.1, 0.9, 10**5)), "levels"),
        (lambda fit: colloc.backtest(fit.problem, 1000, draws=10**5), "draws and horizon"),
        (lambda _: linear_quadratic().solve(mesh=(40, 500)), "mesh"),
        (lambda _: linear_quadratic().solve(starts=HUGE), "starts"),
        (lambda _: colloc.grid("lg", HUGE), "grid"),
    ],
)
def test_a_huge_request_is_refused(fit, call, place):
    with pytest.raises(colloc.InputError, match=f"^{place}: .*the limit is"):
        call(fit)


def test_a_long_table_limits_the_draws_above_the_default():
    t = np.linspace(0, 1, 2000)
    result = colloc.fit(
        colloc.Model(odes={"x": "b"}), {"t": t, "y": t + 0.01 * np.sin(999 * t)}, time="t",
        observe={"y": "x"}, parameters={"b": colloc.Free(1)}, initial={"x": 0},
    )  # fmt: skip
    with pytest.raises(colloc.InputError, match="2,000 times in the data"):
        colloc.forecast(result, draws=10**5)


@pytest.mark.parametrize(
    "line",
    [
        "fit school.toml --mesh 40x500",
        "fit school.toml --starts 100000000 --workers 1",
        "fit school.toml --intervals bootstrap --samples 100000000 --workers 1",
        "forecast school.toml --horizon 1000 --draws 100000",
        "forecast school.toml --draws 100000000",
        "forecast school.toml --backtest --draws 100000000",
        "control school_policy.toml --draws 100000000",
        "control school_policy.toml --draws 100000",
    ],
)
def test_a_command_refuses_in_one_line(line, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    run = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    (message,) = run.stderr.splitlines()
    assert (run.exit_code, "the limit is" in message) == (2, True)
