import shutil
from pathlib import Path

import pytest

import colloc

EXAMPLES = Path(__file__).parents[2] / "examples"
STEER = """
horizon = 2
model.odes = { x = "u" }
controls = { u = {} }
initial = { x = 0 }
final = { x = 2 }
minimize = { running = "u^2" }
"""
STAGES = """
model.odes = { x = "u" }
controls = { u = {} }
initial = { x = 0 }
final = { x = 3 }
minimize = { running = "u^2" }
[phases.first]
horizon = { end = 1 }
[phases.second]
horizon = { end = 2 }
model.odes = { y = "x" }
initial = { y = 0 }
[[links]]
from = "first"
to = "second"
states = { x = "x + 1" }
"""
PROBLEM = 'problem = "school.toml"'


@pytest.fixture
def load(tmp_path):
    for name in ("school.toml", "school.csv"):
        shutil.copy(EXAMPLES / name, tmp_path)

    def loaded(text):
        (tmp_path / "control.toml").write_text(text, encoding="utf-8")
        return colloc.load(tmp_path / "control.toml")

    return loaded


def policy(source):
    text = (EXAMPLES / "school_policy.toml").read_text(encoding="utf-8")
    return text.replace(PROBLEM, source)


def test_the_tables_decide_the_kind_of_problem(load):
    assert isinstance(load(STEER), colloc.ControlProblem)
    assert isinstance(colloc.load(EXAMPLES / "school.toml"), colloc.FitProblem)


def test_a_value_to_choose_needs_no_guess(load):
    text = STEER.replace('"u" }', '"k*u" }').replace('"u^2"', '"u^2", final = "k^2"')
    result = load(text + "parameters.k = { lower = 0 }").solve()
    assert result.estimates == pytest.approx({"k": 2**0.25}, rel=1e-5)


def test_a_measured_parameter_drives_the_model(load):
    wind = "parameters.wind = { times = [0, 2], values = [0, 1] }"
    result = load(STEER.replace('"u" }', '"u + wind" }') + wind).solve()
    assert result.objective == pytest.approx(0.5)


def test_a_phase_extends_the_model_and_a_link_moves_a_state(load):
    result = load(STAGES).solve()
    assert result.objective == pytest.approx(2)
    assert result.states(2) == pytest.approx({"x": 3, "y": 2.5})


def test_a_fit_may_be_a_problem_a_saved_result_or_its_folder(load, tmp_path):
    colloc.save(colloc.load(EXAMPLES / "school.toml").solve(), tmp_path / "out" / "result.json")
    sources = PROBLEM, 'result = "out/result.json"', 'result = "out"'
    first, *others = (load(policy(source)).solve(draws=0) for source in sources)
    assert first.constraints["bounds.I"].most == pytest.approx(120)
    assert [one.objective for one in others] == pytest.approx([first.objective] * 2)


def test_a_failed_fit_is_refused(load, tmp_path):
    fit = colloc.load(EXAMPLES / "school.toml")
    coarse = fit.solve(mesh=(1, 4), refine=False, raise_on_failure=False)
    colloc.save(coarse, tmp_path / "coarse.json")
    with pytest.raises(colloc.InputError, match=r"fit\.result: .* did not converge \(inaccurate"):
        load(policy('result = "coarse.json"'))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STEER.replace("minimize", "minimise"), "Did you mean 'minimize'"),
        (STEER.replace("u = {}", "u = { uper = 1 }"), "Did you mean 'upper'"),
        (STEER + "parameters.k = { value = [1] }", "Did you mean 'values'"),
        (STEER + "parameters.k = { times = [1] }", "give the `values`"),
        (STEER + 'parameters.k = { column = "k" }', "has no data"),
        (STEER + 'parameters.k = { varies = "linear" }', r"under \[controls\]"),
        (STEER + 'observe = { x = "x" }', r"\[observe\] belongs to a fit"),
        (STEER + "phases = { a = 1 }", r"written \[phases\.a\]"),
        (STEER.replace('model.odes = { x = "u" }', ""), "model: give it `flows`"),
        (STAGES.replace('model.odes = { x = "u" }', ""), "phases.first: model: give the phase"),
        (STAGES.replace("initial = { y", "inital = { y"), "phases.second: .* mean 'initial'"),
        (STAGES.replace('to = "second"', 'to = "secnd"'), "Did you mean 'second'"),
        (policy(""), "fit: give either"),
        (policy('problm = "school.toml"'), "Did you mean 'problem'"),
        (policy("result = 3"), "expected a path"),
        (policy('result = "school.toml"'), "under the key `problem`"),
        (policy('problem = "schol.toml"'), "Did you mean 'school.toml'"),
        (policy('problem = "control.toml"'), "fit.problem: .* states a control problem"),
        (policy(PROBLEM + '\ndataset = "north"'), "dataset"),
    ],
    ids=lambda value: value[-24:],
)
def test_bad_input_is_named(load, text, message):
    with pytest.raises(colloc.InputError, match=rf"control\.toml: .*{message}"):
        load(text)
