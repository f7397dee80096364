import numpy as np
import pytest

import colloc

DAYS = np.arange(0.0, 200, 2)


def waves(delay):
    wave = lambda t: np.exp(-(((t - 100) / 15) ** 2))  # noqa: E731
    return {"day": DAYS, "late": 0.03 * wave(DAYS - delay), "early": wave(DAYS)}


@pytest.mark.parametrize("delay", [-14, 0, 6])
def test_the_delay_is_in_the_table_s_unit_whatever_the_scale(delay):
    found = colloc.find_delay(waves(delay), "late", "early", time="day", from_=30, until=170)
    assert (found.delay, found.warnings) == (delay, [])
    assert found.cosine == pytest.approx(1)


def test_a_missing_row_shifts_nothing():
    data = {name: np.delete(values, 40) for name, values in waves(6).items()}
    found = colloc.find_delay(data, "late", "early", time="day", most=10)
    assert found.delay == 6
    assert "left out" in found.warnings[0]


def test_a_delay_at_the_limit_draws_a_warning():
    found = colloc.find_delay(waves(30), "late", "early", time="day")
    assert found.delay == 20
    assert "longest tried" in found.warnings[-1]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"most": 1}, "the rows' spacing"),
        ({}, {"most": 150}, "Lower `most`"),
        ({"late": 0 * DAYS}, {}, "does not change"),
        ({"day": DAYS**1.1}, {}, "evenly spaced"),
    ],
)
def test_bad_input(columns, options, message):
    with pytest.raises(colloc.InputError, match=message):
        colloc.find_delay(waves(6) | columns, "late", "early", time="day", **options)
