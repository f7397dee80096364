import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import colloc

SCHOOL = Path(__file__).parents[2] / "examples" / "school.toml"


def decay(x, k):
    return {"x": -k * x}


@pytest.fixture(scope="module")
def results():
    school, years = colloc.load(SCHOOL), np.arange(5.0)
    return {
        "dated": school.solve(),
        "coarse": school.solve(mesh=(1, 5), refine=False, raise_on_failure=False),
        "stopped": school.solve(ipopt={"max_iter": 0}, search=False, raise_on_failure=False),
        "function": colloc.fit(
            colloc.Model(decay),
            {"year": 2000 + years, "signal": 6 * np.exp(-years / 2)},
            time="year",
            observe={"signal": "gain*x"},
            parameters={"k": colloc.Free(1), "gain": 2},
            initial={"x": colloc.Free(1)},
        ),
    }


@pytest.fixture
def file(results, tmp_path):
    colloc.save(results["dated"], tmp_path / "result.json")
    return tmp_path / "result.json"


@pytest.mark.parametrize("kind", ["dated", "coarse", "stopped", "function"])
def test_a_result_comes_back_unchanged(results, kind, tmp_path):
    result, first, second = results[kind], tmp_path / "first.json", tmp_path / "second.json"
    colloc.save(result, first)
    loaded = colloc.load_result(first)
    colloc.save(loaded, second)
    assert first.read_bytes() == second.read_bytes()
    assert loaded.converged == (kind in ("dated", "function"))
    assert (str(loaded), loaded.solver) == (str(result), result.solver)
    for name in result.series:
        assert_array_equal(loaded.residuals[name], result.residuals[name])


def test_a_loaded_result_follows_the_closed_form_beyond_its_data(results, file):
    colloc.save(results["function"], file)
    result, t = colloc.load_result(file), np.array([9, 0.3, 4, 6.5, 9, 0])
    exact = 3 * np.exp(-t / 2)
    assert_allclose(result.states(t)["x"], exact, rtol=1e-5)
    assert_allclose(result.at(2000 + t)["x"], exact, rtol=1e-5)
    assert_allclose(result.fitted("signal", t), 2 * exact, rtol=1e-5)
    with pytest.raises(colloc.InputError, match="which is 2000"):
        result.at(1999)


def test_a_loaded_result_takes_dates(file):
    result = colloc.load_result(file)
    assert_array_equal(
        result.at(["1978-01-23T12:00", "1978-02-21"])["I"], result.states([1.5, 30])["I"]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a result"),
        ({"format_version": 2}, "Upgrade colloc"),
        ({"format_version": "one"}, "format_version"),
        ({"parameters": {"beta": 1, "N": 763}}, "unknown name 'gamma'"),
        ({"verification": None}, "no verification"),
        ({"objective": "low"}, "damaged"),
        ({"series": {}}, "damaged"),
        ({"clock": {"origin": None, "dated": True}}, "damaged"),
        ({"trajectory": {"breaks": [1, 0], "supports": [[-1, 1]], "values": []}}, "ascend"),
    ],
)
def test_a_changed_file_is_refused(file, change, message):
    document = json.loads(file.read_text())
    (document if change.keys() <= document.keys() else document["datasets"][""]).update(change)
    file.write_text(json.dumps(document))
    with pytest.raises(colloc.InputError, match=message):
        colloc.load_result(file)


def test_a_truncated_file_is_refused(file):
    file.write_bytes(file.read_bytes()[:500])
    with pytest.raises(colloc.InputError, match="not valid JSON"):
        colloc.load_result(file)
