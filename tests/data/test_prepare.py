import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import colloc
from colloc.data.table import table_of
from colloc.formats.data_section import read_data

NAN = np.nan
NEW_YEAR = 19723.0  # Monday 1 January 2024


def daily(values, days=None, **others):
    days = np.arange(len(values)) if days is None else np.array(days)
    return table_of("date", NEW_YEAR + days, True, {"x": values, **others})


def after(table, step, **keys):
    return colloc.prepare(table, [{"step": step, **keys}])


def in_pandas(table):
    return pd.Series(table["x"], pd.to_datetime(table.times, unit="D"))


@st.composite
def gappy(draw):
    """Forty days of counts, with some rows missing and some cells empty."""
    values = np.random.default_rng(draw(st.integers(0, 99))).poisson(50, 40).astype(float)
    values[list(draw(st.sets(st.integers(2, 38), max_size=3)))] = NAN
    days = np.delete(np.arange(40), list(draw(st.sets(st.integers(2, 38), max_size=3))))
    return daily(values[days], days + draw(st.integers(0, 6)))


@given(gappy(), st.sampled_from([1, 3, 7]), st.sampled_from(["sum", "mean"]), st.booleans())
def test_windows_agree_with_pandas_on_a_full_calendar(table, window, kind, centred):
    series = in_pandas(table)
    expected = series.asfreq("D").rolling(window, center=centred).agg(kind)[series.index]
    align = "centred" if centred else "trailing"
    assert_allclose(after(table, f"moving_{kind}", window=window, align=align)["x"], expected)


@given(gappy(), st.integers(1, 14), st.booleans())
def test_increases_agree_with_pandas_on_a_full_calendar(table, over, ends):
    series = in_pandas(table)
    expected = series.asfreq("D").diff(over).shift(0 if ends else -over)[series.index]
    assert_array_equal(after(table, "increases", over=over, period_ends=ends)["x"], expected)


@given(gappy(), st.sampled_from([("monday", "W-MON"), ("Sunday", "W-SUN")]))
def test_weekly_totals_agree_with_pandas(table, start):
    weeks = in_pandas(table).resample(start[1], closed="left", label="left").sum(min_count=7)
    weekly = after(table, "weekly_totals", week_start=start[0])
    assert list(in_pandas(weekly).index) == list(weeks.index)
    assert_array_equal(weekly["x"], weeks)


def test_incomplete_weeks_are_reported():
    table = daily(np.ones(16), np.arange(16) + 5)
    weekly = after(table, "weekly_totals")
    assert_array_equal(weekly["x"], [NAN, 7, 7])
    assert weekly.period == 7
    assert "2024-01-01 (2)" in weekly.warnings[0]
    partial = after(table, "weekly_totals", missing="skip")
    assert_array_equal(partial["x"], [2, 7, 7])
    assert "too low" in partial.warnings[0]
    absent = after(daily(np.ones(14), np.r_[0:7, 14:21]), "weekly_totals")
    assert "2024-01-08 (0)" in absent.warnings[0]
    with pytest.raises(colloc.InputError, match="does not line up"):
        after(daily([NAN, 5, 6], [0, 3, 10]), "weekly_totals", period=7)


@pytest.mark.parametrize("ends", [False, True])
def test_a_row_stands_for_the_period_that_incidence_reads(ends):
    days = np.arange(22.0)
    steps = [{"step": name, "period_ends": ends} for name in ("increases", "weekly_totals")]
    weekly = colloc.prepare(daily(days**2), steps)
    whole = ~np.isnan(weekly["x"])
    start = weekly.times[whole] - NEW_YEAR - 7 * ends
    assert_array_equal(start, [0, 7, 14])
    assert_array_equal(weekly["x"][whole], (start + 7) ** 2 - start**2)


@pytest.mark.parametrize("ends", [False, True])
def test_totals_undo_increases(ends):
    table = daily([5, 7, 7, 12, 30])
    new = after(table, "increases", period_ends=ends)
    back = after(new, "totals", period_ends=ends, initial=5)
    assert_array_equal(back["x"], table["x"])
    assert back.warnings == []


def test_totals_lose_no_count_and_stop_at_a_missing_day():
    assert_array_equal(after(daily([1, 2, 4]), "totals")["x"], [0, 1, 3, 7])
    table = daily([1, 2, 4], [0, 1, 3])
    stopped = after(table, "totals", period_ends=True)
    assert_array_equal(stopped["x"], [1, 3, NAN])
    assert "2024-01-03" in stopped.warnings[0]
    assert after(table, "totals", period_ends=True, missing="skip")["x"][-1] == 7


def test_other_windows():
    line = daily(np.arange(6.0))
    even = after(line, "moving_mean", window=4, align="centred")
    assert_array_equal(even["x"], [NAN, NAN, 2, 3, NAN, NAN])
    leading = after(line, "moving_sum", window=2, align="leading")
    assert_array_equal(leading["x"], [1, 3, 5, 7, 9, NAN])
    holed = daily([2, 4, 8, 10], [0, 1, 3, 4])
    assert "2024-01-04" in after(holed, "moving_mean", window=2).warnings[0]
    assert_array_equal(after(holed, "moving_mean", window=2, missing="skip")["x"], [NAN, 3, 8, 9])


def test_the_derivative_is_exact_for_a_quartic_and_goes_by_time():
    t = np.delete(np.arange(40) * 0.1, 20)
    slope = after(table_of("t", t, False, {"x": t**4}), "derivative", h=0.3)
    known = ~np.isnan(slope["x"])
    assert known.sum() == 39 - 12 - 4
    assert_allclose(slope["x"][known], 4 * t[known] ** 3, rtol=1e-12)
    assert "1.4, 1.7, 2.3, 2.6" in slope.warnings[0]


def test_shift_and_scale():
    table = daily([1, 2, 3], [0, 1, 3], y=[7, 8, 9])
    shifted = after(table, "shift", columns="X", by=2)
    assert_array_equal(shifted.times - NEW_YEAR, [0, 1, 2, 3, 5])
    assert_array_equal(shifted["x"], [NAN, NAN, 1, 2, 3])
    assert_array_equal(shifted["y"], [7, 8, NAN, 9, NAN])
    assert_array_equal(after(table, "shift", by=2).times, table.times + 2)
    scaled = after(table, "scale", columns=["x", "y"], into=["a", "b"], by=2)
    assert_array_equal([scaled["x"], scaled["b"]], [[1, 2, 3], [14, 16, 18]])


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ("keep", [1, 2, 90, 4, NAN, 5, 0, 6]),
        ("gap", [1, 2, NAN, 4, NAN, 5, NAN, 6]),
        ("hold", [1, 2, 90, 90, NAN, 90, 90, 90]),
        ("revise", [0, 0, 0, 0, NAN, 0, 0, 6]),
    ],
)
def test_falling_totals(policy, expected):
    table = after(daily([1, 2, 90, 4, NAN, 5, 0, 6]), "check_totals", falling=policy)
    assert_array_equal(table["x"], expected)
    assert "2024-01-04 (-86), 2024-01-07 (-5)" in table.warnings[0]


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ("keep", [9, 2, -5, 4]),
        ("gap", [9, 2, NAN, 4]),
        ("zero", [9, 2, 0, 4]),
        ("revise", [6, 0, 0, 4]),
    ],
)
def test_negative_counts(policy, expected):
    table = after(daily([9, 2, -5, 4]), "check_counts", negative=policy)
    assert_array_equal(table["x"], expected)
    assert "2024-01-03 (-5)" in table.warnings[0]


def test_by_default_a_fall_is_kept_and_listed():
    table = after(daily([1, 5, 3]), "increases")
    assert_array_equal(table["x"], [4, -2, NAN])
    assert "2024-01-03 (-2). Kept" in table.warnings[0]


def test_computed_columns():
    table = daily([1, NAN, 0], **{"New cases": [4, 5, 6], "% pos.": [2, 2, 2]})
    made = after(table, "compute", into="z", expression="max(`New cases`, x) * `% pos.` / x")
    assert_array_equal(made["z"], [8, NAN, NAN])
    assert "finite number at 2024-01-03." in made.warnings[0]
    assert_array_equal(after(table, "compute", into="z", expression="new_cases")["z"], [4, 5, 6])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"step": "increase"}, "Did you mean 'increases'"),
        ({"columns": "x"}, "names its `step`"),
        ({"step": "scale"}, "give `by`"),
        ({"step": "scale", "by": 1e308}, "overflow"),
        ({"step": "scale", "by": 2, "colums": "x"}, "Did you mean 'columns'"),
        ({"step": "scale", "by": 2, "columns": "xx"}, "Did you mean 'x'"),
        ({"step": "scale", "by": 2, "into": ["a", "b"]}, "one for each column"),
        ({"step": "scale", "by": 2, "into": "date"}, "column of times"),
        ({"step": "moving_sum", "window": 1.5}, "whole number of periods"),
        ({"step": "moving_sum", "window": 1e30}, "longer than the table"),
        ({"step": "totals", "period": 1e-12}, "spans more than"),
        ({"step": "totals", "period": 2}, "not a whole number of periods"),
        ({"step": "weekly_totals", "week_start": "mondy"}, "Did you mean 'monday'"),
        ({"step": "increases", "falling": "error"}, r"falls at 2024-01-03 \(-2\)"),
        ({"step": "increases", "period_ends": "yes"}, "true or false"),
        ({"step": "compute", "into": "z", "expression": "`x` +"}, "of '`x` \\+'"),
        ({"step": "compute", "into": "z", "expression": "open('f')"}, "unknown function"),
    ],
)
def test_bad_steps(keys, message):
    with pytest.raises(colloc.InputError, match=f"prepare, step 1.*{message}"):
        colloc.prepare(daily([1, 5, 3]), [keys])


@pytest.mark.parametrize(("days", "message"), [([0, 1, 1], "same time"), ([0, 2, 5], "`period`")])
def test_rows_that_have_no_period_are_refused(days, message):
    with pytest.raises(colloc.InputError, match=message):
        after(daily([1, 2, 3], days), "moving_sum", window=2)


def test_increases_of_uneven_rows_run_to_the_next_row():
    uneven = after(daily([1, 5, 15], [0, 31, 50]), "increases")
    assert_array_equal(uneven["x"], [4, 10, NAN])
    assert "to the next row" in uneven.warnings[0]


def test_the_moscow_means_of_the_adaptive_seird_paper(reference):
    document = tomllib.loads(
        """
        file = "covid_russia_regions_2020.csv"
        time = "date"
        where = { region = "Moscow" }
        from = 2020-03-22
        until = 2020-07-29
        prepare = [
          { step = "increases", columns = "confirmed", into = "d", over = 14, period_ends = true },
          { step = "increases", columns = ["confirmed", "recovered"], period_ends = true },
          { step = "moving_sum", columns = "confirmed", into = "s", window = 14 },
          { step = "totals", columns = "confirmed", initial = 5, period_ends = true },
          { step = "totals", columns = "recovered", period_ends = true },
        ]
        """
    )
    table = read_data(document, reference / "data")
    assert len(table) == 130
    # The published means are those of the running totals, here rebuilt from their increases.
    means = [table["confirmed"].mean(), table["recovered"].mean()]
    assert means == pytest.approx([135025.415, 73481.408], abs=5e-4)
    rows = pd.read_csv(reference / "data" / document["file"], index_col="date")
    expected = rows[rows.region == "Moscow"].confirmed.diff(14)["2020-03-22":"2020-07-29"]
    assert_array_equal([table["d"], table["s"]], [expected, expected])


@pytest.mark.parametrize("keys", [{}, {"period_ends": True}, {"period_ends": False}])
def test_a_step_warns_if_the_heading_says_that_periods_end(keys):
    table = colloc.read_table({"week_ending": ["2024-01-06", "2024-01-13"], "x": [1, 2]})
    warnings = colloc.prepare(table, [{"step": "totals", **keys}]).warnings
    assert ["period_ends = true" in text for text in warnings] == [True] * (not keys)
