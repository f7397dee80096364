import pytest
from hypothesis import given
from hypothesis import strategies as st

import colloc

KEYS = {
    "model.conserve": '"A + B = N"',
    "model.flows.decay.from": '"A"',
    "model.flows.decay.to": '"B"',
    "model.flows.decay.rate": '"k*A"',
    "model.odes.x": '"-x"',
    "data.file": '"decay.csv"',
    "data.time": '"date"',
    "data.where.site": '"north"',
    "data.from": "2024-01-02",
    "data.until": '"2024-01-03"',
    "data.start": "2024-01-01",
    "observe.left.value": '"A"',
    "observe.left.weight": "2",
    "observe.left.noise": '"squares"',
    "parameters.N": "8",
    "parameters.k.guess": "0",
    "parameters.k.lower": "0",
    "parameters.k.upper": "9",
    "initial.A": '"N"',
    "initial.B": "0",
    "initial.x": "1",
    "bounds.x.lower": "0",
}
PLACES = sorted({key.rsplit(".", up)[0] for key in KEYS for up in range(4)})
NEVER_VALID = ["[[1]]", "[{a = 1}]", "{a = 1}", "07:00:00", "nan", '""', '"\\u0000"', "9" * 5000]
ODD = [*NEVER_VALID, "[]", "{}", "true", "-1", "inf", "9" * 400, "0001-01-01T00:00:00+05:00"]


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("problem")
    (folder / "decay.csv").write_text(
        "date,site,left\n2024-01-01,north,99\n2024-01-02,north,4\n2024-01-02,south,99\n"
        "2024-01-03,north,2\n2024-01-04,north,99\n"
    )

    def load(changes):
        keys = KEYS
        for place, value in changes.items():
            keys = {k: v for k, v in keys.items() if not f"{k}.".startswith(f"{place}.")}
            keys[place] = value
        (folder / "decay.toml").write_text("\n".join(f"{k} = {v}" for k, v in keys.items()))
        return colloc.load(folder / "decay.toml")

    return load


def test_every_key_takes_effect(load):
    problem = load({})
    assert problem.evaluate() == pytest.approx(2 * ((8 - 4) ** 2 + (8 - 2) ** 2))
    assert problem.solve().estimates == pytest.approx({"k": 0.693147}, rel=1e-5)


@pytest.mark.parametrize("place", PLACES)
def test_a_value_of_the_wrong_type_is_refused(load, place):
    for value in NEVER_VALID:
        with pytest.raises(colloc.InputError, match=r"decay\.toml"):
            load({place: value})


@given(st.dictionaries(st.sampled_from(PLACES), st.sampled_from(ODD), min_size=1, max_size=2))
def test_a_mutated_file_loads_or_gets_one_line(load, changes):
    try:
        outcome = load(changes)
    except colloc.InputError as error:
        outcome = str(error)
    assert isinstance(outcome, colloc.FitProblem) or "\n" not in outcome
