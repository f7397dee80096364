"""Where the initial state is placed, and the warning when that is probably a slip."""

import numpy as np
import pytest

import colloc
from colloc import Free
from tests.helpers import positive, school

HOURS = np.array([0.5, 1, 2, 3, 4, 6, 8, 12, 24])
LEVELS = [1.4573, 2.0765, 2.4259, 2.0578, 2.2533, 1.637, 1.1286, 0.6545, 0.1056]


def oral_dose(**changes):
    arguments = {
        "data": {"hour": HOURS, "conc": LEVELS},
        "time": "hour",
        "observe": {"conc": "A/V"},
        "parameters": {"ka": positive(), "ke": positive(0.1), "V": positive(10)},
        "initial": {"gut": 100, "A": 0},
    }
    return colloc.fit(colloc.Model({"gut": "-ka*gut", "A": "ka*gut - ke*A"}), **arguments | changes)


def is_warned(result):
    return any("`start = 0`" in warning for warning in result.warnings)


def test_a_first_sample_after_the_dose():
    late, right = oral_dose(), oral_dose(start=0)
    assert is_warned(late)
    assert "(model time 0) is at hour = 0.5." in repr(late)
    assert right.estimates == pytest.approx({"ka": 1.242199, "ke": 0.137455, "V": 31.4449}, 1e-4)
    assert "model time" not in repr(right)
    assert not is_warned(right)
    assert not is_warned(oral_dose(start=0.5))


def test_an_estimated_dose_does_not_explain_the_first_sample():
    parameters = {"ka": positive(), "ke": positive(0.1), "V": 30}
    assert is_warned(oral_dose(parameters=parameters, initial={"gut": Free(50), "A": 0}))


@pytest.mark.parametrize(
    ("first", "initial", "observe", "expected"),
    [
        (1, 100, {"value": "x", "scale": Free(1)}, True),
        (1, 100, "x", True),
        (1, 80, "x", False),
        (1, Free(50), "x", False),
        (1990, 100, "x", False),
        (1, 400, {"incidence": "k*x"}, False),
    ],
    ids=["unknown volume", "bolus", "from the first row", "estimated", "years", "numbered days"],
)
def test_only_a_likely_slip_is_warned_of(first, initial, observe, expected):
    times = np.arange(8.0)
    result = colloc.fit(
        colloc.Model({"x": "-k*x"}),
        {"day": first + times, "y": 80 * 0.8**times},
        time="day",
        observe={"y": observe},
        parameters={"k": positive()},
        initial={"x": initial},
    )
    assert is_warned(result) == expected


def test_the_summary_names_a_date_and_each_data_set():
    assert "is at 1978-01-22." in school().solve()._repr_html_()
    data = {"hour": HOURS, "conc": LEVELS}
    result = oral_dose(data={"a": colloc.Dataset(data, start=0), "b": colloc.Dataset(data)})
    assert "is at hour = 0 for a, hour = 0.5 for b." in repr(result)
    assert [warning[:2] for warning in result.warnings if "`start" in warning] == ["b:"]
