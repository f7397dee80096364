"""`colloc simulate`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import colloc
from colloc.cli.app import app

EXAMPLES = Path(__file__).parents[2] / "examples"
SCHOOL = EXAMPLES / "school.toml"
DECAY = '[model.odes]\nx = "-k*x"\n[parameters]\nk = 0.5\n[initial]\nx = 2\n'


def simulate(*arguments, status=0):
    ran = CliRunner().invoke(app, ["simulate", *map(str, arguments), "--json"])
    assert ran.exit_code == status, ran.output
    return json.loads(ran.stdout)


def test_a_fits_file_runs_at_its_guesses_to_the_end_of_its_data(tmp_path):
    found = simulate(SCHOOL, "--runs", 50, "--out", tmp_path)
    assert (found["method"], found["runs"], found["times"][-1]) == ("poisson", 50, 13)
    assert found["estimates"] == colloc.load(SCHOOL).guesses
    assert np.sum([found["series"][name]["mean"] for name in "SIR"], 0) == pytest.approx(763)
    assert json.loads((tmp_path / "simulation.json").read_text()) == found
    assert len((tmp_path / "simulation.csv").read_text().splitlines()) == 1 + 3 * 14 + 2 * 13
    assert (tmp_path / "simulation.png").read_bytes().startswith(b"\x89PNG")


def test_a_saved_result_gives_the_fitted_course_of_each_data_set(tmp_path):
    shutil.copy(EXAMPLES / "school.csv", tmp_path)
    file, saved = tmp_path / "two.toml", tmp_path / "result.json"
    file.write_text(
        '[model]\nname = "sir"\n[data]\nfile = "school.csv"\n'
        '[observe]\nin_bed = { value = "I", scale = "share" }\n[parameters]\nshare = 0.9\n'
        'beta = { guess = 2, varies = "constant", every = 7 }\ngamma = { guess = 0.5 }\n'
        "[initial]\nS = 760\nI = { guess = 3 }\nR = 0\n"
        "[datasets.a]\n[datasets.b]\ninitial.S = 900\n"
    )
    result = colloc.load(file).solve()
    colloc.save(result, saved)
    for source in ([saved], [file, "--result", saved]):
        found = simulate(*source, "--dataset", "b", "--method", "ode", "--until", 20)
        exact = result.datasets["b"].states(found["times"])["I"]
        assert found["series"]["I"]["deterministic"] == pytest.approx(exact, rel=1e-4)
    assert "name the data set" in simulate(file, status=2)["message"]
    assert "beta" in simulate(SCHOOL, "--result", saved, status=2)["message"]


def test_a_file_with_no_data_and_no_flows_runs_the_ode_and_refuses_chance(tmp_path):
    (file := tmp_path / "decay.toml").write_text(DECAY)
    found = simulate(file, "--until", 4)
    exact = 2 * np.exp(-0.5 * np.array(found["times"]))
    assert found["series"]["x"]["deterministic"] == pytest.approx(exact, rel=1e-8)
    assert "has none" in simulate(file, "--method", "gillespie", status=2)["message"]
    assert "until" in simulate(file, "--until", -1, status=2)["message"]
