import pickle

import numpy as np
import pytest

import colloc
from colloc import Free

DECAY = colloc.Model({"x": "-k*x"})
TIMES = np.arange(6.0)


@pytest.fixture(scope="module")
def result():
    """Its model uses none of `share`, `half`, `dose` and the noise's sigma."""
    data = {"t": TIMES, "y": 0.4 * 10 * np.exp(-0.5 * TIMES) + 0.01 * (-1) ** TIMES}
    return colloc.fit(
        DECAY, data, time="t", observe={"y": {"value": "share*x", "noise": "normal"}},
        parameters={"share": Free(1, 0), "half": Free(1, 0), "k": "log(2)/half", "dose": 10},
        initial={"x": "dose"},
    )  # fmt: skip


def test_they_can_be_simulated_as_they_are_or_changed(result):
    def course(parameters):
        return colloc.simulate(DECAY, TIMES, initial=result.initial, parameters=parameters)["x"]

    assert result.parameters["share"] == result.estimates["share"]
    assert course(result.parameters) == pytest.approx(result.states(TIMES)["x"], rel=1e-5)
    changed = pickle.loads(pickle.dumps({**result.parameters, "k": 2}))
    assert course(changed) == pytest.approx(10 * np.exp(-2 * TIMES), rel=1e-6)


def test_a_slip_among_them_is_still_refused(result):
    with pytest.raises(colloc.InputError, match="nothing uses 'kk'"):
        colloc.simulate(DECAY, TIMES, initial={"x": 1}, parameters=result.parameters | {"kk": 2})


def test_a_change_that_would_have_no_effect_is_refused(result):
    with pytest.raises(colloc.InputError, match="nothing uses 'half'"):
        colloc.simulate(DECAY, TIMES, initial={"x": 1}, parameters=result.parameters | {"half": 2})


def test_an_unused_one_cannot_be_estimated(result):
    with pytest.raises(colloc.InputError, match="nothing uses 'share'"):
        colloc.FitProblem(
            DECAY, {"t": TIMES, "y": TIMES}, time="t", observe={"y": "x"}, initial={"x": 1},
            parameters=result.parameters | {"share": Free(1)},
        )  # fmt: skip
