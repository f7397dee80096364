"""The time limit, Ctrl-C, the log and the line of progress."""

import io
import itertools
import json
import logging
import signal
import sys
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

import colloc
from colloc import interrupts
from colloc.cli.app import app
from colloc.fitting import progress
from tests.helpers import SCHOOL_OBJECTIVE, positive, school


def from_afar():
    return school(parameters={"N": 763, "beta": positive(4), "gamma": positive(0.1)})


@pytest.fixture
def ticking(monkeypatch):
    """A clock that moves a second each time that it is read."""
    clock = SimpleNamespace(monotonic=itertools.count().__next__)
    monkeypatch.setattr(interrupts, "time", clock)


@pytest.mark.usefixtures("ticking")
@pytest.mark.parametrize(
    ("method", "limit"), [("collocation", 5), ("evolution", 9), ("nelder-mead", 40)]
)
def test_the_time_limit_gives_the_best_point_so_far(method, limit, tmp_path):
    problem = from_afar()
    result = problem.solve(method=method, time_limit=limit, raise_on_failure=False)
    assert (result.status, result.verification, result.standard_errors) == ("time_limit", None, {})
    assert SCHOOL_OBJECTIVE < result.objective < problem.evaluate() / 2
    assert result.objective == pytest.approx(problem.evaluate(result.estimates), rel=1e-5)
    colloc.save(result, tmp_path / "fit.json")
    assert colloc.load_result(tmp_path / "fit.json").estimates == result.estimates


@pytest.mark.usefixtures("ticking")
def test_the_time_limit_keeps_the_starts_that_have_finished():
    result = school().solve(starts=500, workers=1, time_limit=300)
    assert 1 < len(result.multistart.starts) < 500
    assert "The time limit passed" in " ".join(result.warnings)


def test_a_limit_that_is_not_reached_changes_nothing():
    assert school().solve(time_limit=1e6).estimates == school().solve().estimates


@pytest.mark.parametrize("limit", [0, -1, "soon", float("nan")])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(colloc.InputError, match="time_limit"):
        school().solve(time_limit=limit)


def test_the_command_takes_the_limit():
    done = CliRunner().invoke(
        app, ["fit", "examples/school.toml", "--time-limit", "1e-9", "--json"]
    )
    assert (done.exit_code, json.loads(done.stdout)["status"]) == (1, "time_limit")


@pytest.fixture
def ctrl_c_at_the_third_step(monkeypatch):
    note, steps = progress.Progress.note, itertools.count(1)

    def pressing(*arguments):
        note(*arguments)
        if next(steps) == 3:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(progress.Progress, "note", pressing)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c_at_the_third_step")
def test_ctrl_c_gives_the_best_point_so_far():
    problem = from_afar()
    with pytest.raises(colloc.SolveError, match="interrupted") as caught:
        problem.solve()
    assert SCHOOL_OBJECTIVE < caught.value.result.objective < problem.evaluate()


@pytest.mark.usefixtures("ctrl_c_at_the_third_step")
def test_ctrl_c_still_stops_a_whole_batch():
    with pytest.raises(KeyboardInterrupt):
        colloc.fit_many({"first": from_afar(), "second": school()}, workers=1)


def test_decisions_are_logged(caplog):
    with caplog.at_level(logging.INFO, "colloc"):
        school().solve()
    assert "From the shooting start: converged at 3874.35" in caplog.text


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_long_fit_shows_its_progress_on_a_terminal_only(is_terminal, monkeypatch):
    screen = io.StringIO()
    monkeypatch.setattr(screen, "isatty", lambda: is_terminal)
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    from_afar().solve()
    assert ("\rSearching, sum of squares" in screen.getvalue()) == is_terminal
    assert not screen.getvalue().rstrip("\r").rpartition("\r")[2].strip()
