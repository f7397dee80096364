import json

import numpy as np
import pytest
from numpy.testing import assert_equal

import colloc
from tests.control_results import solved


@pytest.fixture
def file(tmp_path):
    return tmp_path / "result.json"


@pytest.mark.parametrize("kind", ["car", "policy", "phases", "infeasible"])
def test_a_result_comes_back_unchanged(kind, file):
    result = solved(kind)
    colloc.save(result, file)
    first, loaded = file.read_bytes(), colloc.load_result(file)
    colloc.save(loaded, file)
    assert file.read_bytes() == first
    assert (str(loaded), loaded.policy, loaded.arcs) == (str(result), result.policy, result.arcs)
    t = [*np.linspace(result.start, result.end, 7), *result.switches]
    for curves in ("states", "controls", "costates", "multipliers", "hamiltonian"):
        assert_equal(getattr(loaded, curves)(t), getattr(result, curves)(t))


@pytest.mark.parametrize("kind", ["policy", "phases"])
def test_the_problem_of_a_loaded_result_solves_again(kind, file):
    colloc.save(solved(kind), file)
    again = colloc.load_result(file).problem.solve()
    assert again.objective == pytest.approx(solved(kind).objective)
    assert again.clock == solved(kind).clock


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("format_version", 2, "Upgrade colloc"),
        ("verification", None, "no verification"),
        ("objective", "low", "damaged"),
        ("warnings", "none", "list of texts"),
        ("phases", {}, "not those of its problem"),
        ("phases//states/values", [[1, 2, 3]], "a value for each node"),
        ("phases//controls/supports", [], "nodes of an interval"),
        ("phases//mesh", {"breaks": [0, 1], "points": [3]}, "do not span"),
        ("phases//held", {"other": [0, 2]}, "damaged"),
        ("constraints/bounds.I", {}, "'lower' is missing"),
        ("reliability/times", [0, 1], "damaged"),
        ("problem/controls", {}, "damaged"),
        ("problem/fit/datasets", {}, "data are missing"),
    ],
)
def test_a_changed_file_is_refused(file, place, value, message):
    colloc.save(solved("policy"), file)
    table = document = json.loads(file.read_text())
    *path, key = place.split("/")
    for step in path:
        table = table[step]
    table[key] = value
    file.write_text(json.dumps(document))
    with pytest.raises(colloc.InputError, match=rf"result\.json: .*{message}"):
        colloc.load_result(file)


def test_only_a_result_is_saved(file):
    with pytest.raises(colloc.InputError, match="not a ControlProblem"):
        colloc.save(solved("car").problem, file)
