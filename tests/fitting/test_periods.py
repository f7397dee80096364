"""The period that each row of an incidence counts."""

import numpy as np
import pandas as pd
import pytest

import colloc

GROWTH = colloc.Model(odes={"x": "r*x"})


def fitted(heading, edges, ends, **keys):
    """Exponential growth, counted between the edges, in rows dated at their starts or ends."""
    days = np.asarray((edges - edges[0]) / pd.Timedelta(days=1))
    table = {heading: edges[1:] if ends else edges[:-1], "new": np.diff(np.exp(0.01 * days))}
    return colloc.FitProblem(
        GROWTH,
        table,
        time=heading,
        observe={"new": {"incidence": "r*x", **keys}},
        parameters={"r": colloc.Free(0.011, 0)},
        initial={"x": 1},
    ).solve()


@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize(
    "edges",
    [
        pd.date_range("2024-01-01", periods=8, freq="MS"),
        pd.date_range("2023-07-01", periods=5, freq="QS"),
        pd.date_range("2024-03-27", periods=9, freq="D", tz="Europe/Berlin"),
    ],
)
def test_a_row_covers_its_own_month_or_day(edges, ends):
    result = fitted("date", edges, ends, period_ends=ends)
    assert result.estimates["r"] == pytest.approx(0.01, rel=1e-6)
    assert not [text for text in result.warnings if "period" in text]


@pytest.mark.parametrize(
    ("heading", "frequency", "keys", "warned"),
    [
        ("week_ending", "7D", {}, True),
        ("EndDate", "7D", {"period": 7}, True),
        ("date", "ME", {}, True),
        ("week_ending", "7D", {"period_ends": True}, False),
        ("week_ending", "7D", {"period_ends": False}, False),
        ("calendar_date", "7D", {}, False),
    ],
)
def test_a_heading_that_says_that_periods_end(heading, frequency, keys, warned):
    result = fitted(heading, pd.date_range("2024-01-06", periods=6, freq=frequency), True, **keys)
    assert any("period_ends = true" in text for text in result.warnings) == warned
