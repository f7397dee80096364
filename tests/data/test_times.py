"""Seasons, durations, and rows that are regular in the calendar."""

from datetime import time, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import colloc
from colloc import InputError, read_table
from colloc.data.overview import overview

NAN = np.nan


def dates(table):
    return table.times.astype("datetime64[D]").astype(str).tolist()


def csv(heading, *rows):
    return "\n".join([f"{heading},n", *(f"{row},{n}" for n, row in enumerate(rows))]).encode()


@pytest.mark.parametrize("season", ["2023-24", "2023/2024", "2023/24", "Season 2023–24"])
@pytest.mark.parametrize("heading", ["season,week", "Saison,KW", "year,week", "s,calendar_week"])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0], [2, 3, 0, 1], [1, 3, 0, 2]])
def test_a_season_gives_its_weeks_their_years(season, heading, order):
    rows = [f"{season},{[51, 52, 1, 2][i]}" for i in order]
    table = read_table(csv(heading, *rows), weeks="iso")
    assert dates(table) == ["2023-12-18", "2023-12-25", "2024-01-01", "2024-01-08"]
    assert (list(table["n"]), table.warnings) == (list(np.argsort(order)), [])


@pytest.mark.parametrize("named", [None, "week", ["season", "week"], ["week", "season"]])
def test_seasons_follow_each_other(named):
    rows = [f"{season},{week}" for season in ("2010-11", "2011-12") for week in (51, 52, 1)]
    table = read_table(csv("season,week", *rows), named, weeks="mmwr")
    assert dates(table)[2:4] == ["2011-01-02", "2011-12-18"]


def test_a_season_of_months():
    table = read_table(csv("season,month", "2023/24,Nov", "2023/24,Dec", "2023/24,Jan"))
    assert dates(table) == ["2023-11-01", "2023-12-01", "2024-01-01"]


def test_weeks_within_one_year_of_a_season_stay_numbers():
    content = csv("season,week", "2023/24,1", "2023/24,2", "2023/24,3")
    assert list(read_table(content).times) == [1, 2, 3]
    with pytest.raises(InputError, match="in which week a season starts"):
        read_table(content, ["season", "week"])


@pytest.mark.parametrize(
    ("heading", "cells", "times", "warning"),
    [
        ("week", [51, 52, 1, 2], [51, 52, 53, 54], "1 becomes 53"),
        ("week", [52, 53, 1, 2], [52, 53, 54, 55], "1 becomes 54"),
        ("week", [2, 1, 52, 51], [54, 53, 52, 51], "1 becomes 53"),
        ("month", [11, 12, 1], [11, 12, 13], "1 becomes 13"),
        ("hour", ["22:00", "23:30", "01:00"], [22, 23.5, 25], "1 becomes 25"),
        ("hour", ["8:00", "20:00", "2:00", "9:00"], [8, 20, 2, 9], "sorting mixes"),
        ("week", [20, 1, 10], [20, 1, 10], None),
        ("week", [3, 4, 1, 2], [3, 4, 1, 2], None),
        ("hour", ["8:00", "2:00", "6:00", "4:00"], [8, 2, 6, 4], None),
        ("date", [22.01, 23.01], [22.01, 23.01], "not as a date"),
    ],
)
def test_times_that_start_again(heading, cells, times, warning):
    table = read_table(csv(heading, *cells))
    assert_array_equal(table.times[np.argsort(table["n"])], times)
    assert [warning in text for text in table.warnings] == [True] * bool(warning)


def test_weeks_are_counted_on_in_each_region():
    rows = [f"{region},{week}" for region in "ab" for week in (51, 52, 1)]
    tables = colloc.read_tables(csv("region,week", *rows), "region")
    assert [list(table.times) for table in tables.values()] == [[51, 52, 53]] * 2


def test_weeks_of_several_years_without_a_year_are_not_mixed_in_silence():
    table = read_table(csv("week", *range(40, 53), *range(1, 45)), repeats="keep")
    assert "sorting mixes the rows" in table.warnings[0]


def test_a_year_that_names_a_season_is_pointed_out():
    table = read_table(csv("year,week", "2023,51", "2023,52", "2023,1"), weeks="iso")
    assert "write it as 2023/24" in table.warnings[0]


@pytest.mark.parametrize(
    ("heading", "first"),
    [
        *((name, "2024-01-01") for name in ("ISOweek", "week_iso", "yearweekiso", "ISO8601 week")),
        *((name, "2023-12-31") for name in ("MMWRWEEK", "cdcWeek", "week (CDC)", "prison_mmwr_wk")),
        *((name, None) for name in ("episode_week", "ecdc_week", "Saison week", "week_isolated")),
    ],
)
def test_only_a_word_names_a_calendar(heading, first):
    table = read_table(csv(heading, "2024-01", "2024-02"), heading)
    assert dates(table)[0] == (first or "2024-01-01")
    assert bool(table.warnings) == (first is None)


HOURS = [0, 1.5, 26]


@pytest.mark.parametrize(
    "cells",
    [
        ["0:00:00", "1:30:00", "26:00:00"],
        ["00:00", "01:30", "26:00"],
        ["0:00:00.0", "1:30:00.0", "1 day, 2:00:00"],
        ["0 days 00:00:00", "0 days 01:30:00", "1 days 02:00:00"],
        ["00:00:00", "01:30:00", "1.02:00:00"],
        [time(0), time(1, 30), timedelta(hours=26)],
        np.array([0, 90, 1560], "timedelta64[m]"),
        pd.to_timedelta(HOURS, unit="h"),
    ],
)
@pytest.mark.parametrize(
    "form",
    [
        dict,
        pd.DataFrame,
        lambda columns: pd.DataFrame(columns).set_index("t"),
        lambda columns: pd.DataFrame(columns).to_csv(index=False).encode(),
    ],
)
def test_durations_count_in_hours(cells, form):
    table = read_table(form({"t": cells, "od": [1, 2, 3]}))
    assert (list(table.times), table.dated) == (HOURS, False)
    assert "rates are per hour" in table.warnings[0]


@pytest.mark.parametrize(
    ("heading", "cells", "times"),
    [
        ("Time (h:mm:ss)", ["-0:30:00", "2:00:00"], [-0.5, 2]),
        ("Time [min]", ["0:30", "1:00:00"], [0.5, 60]),
        ("Elapsed (mm:ss)", ["00:30", "90:00"], [0.5, 90]),
        ("day", ["-1 days +12:00:00", "36:00:00"], [-0.5, 1.5]),
    ],
)
def test_a_heading_gives_durations_their_unit(heading, cells, times):
    table = read_table(csv(heading, *cells))
    assert (list(table.times), table.warnings) == (times, [])


@pytest.mark.parametrize(
    "content",
    [
        b"Plate,1\nTime,10:32:11\nReader,H1\n\nTime,A1\n0:00:00,1\n1:30:00,2\n26:00:00,3\n",
        b"Well,0:00:00,1:30:00,26:00:00\nA1,1,2,3\nA2,4,5,6\n",
    ],
)
def test_plate_readers_layouts(content):
    table = read_table(content)
    assert (list(table.times), list(table["A1"]), table.dated) == (HOURS, [1, 2, 3], False)


def test_a_cell_that_is_no_duration_is_named():
    with pytest.raises(InputError, match=r"row 3: '1:75:00' is not a time\. Write durations"):
        read_table(csv("t", "0:00:00", "1:75:00", "2:00:00"))


def test_a_growth_curve_has_its_rate_per_hour(reference):
    estimates = colloc.load(reference / "field/elapsed-time/problem.toml").solve().estimates
    assert list(estimates.values()) == pytest.approx([0.398139, 1.20264, 0.010098], rel=1e-4)


def stamps(start, frequency, zone=None):
    return pd.date_range(start, periods=12, freq=frequency, tz=zone)


SHIFTED = stamps("2024-02-20 18:00", "D") - pd.to_timedelta([0] * 5 + [1] * 7, unit="h")
CALENDARS = [
    (SHIFTED, 1, None),
    (stamps("2024-03-25", "D", "Europe/Berlin"), 1, None),
    (stamps("2024-03-25", "D", "Europe/London"), 1, None),
    (stamps("2024-10-06", "7D", "America/New_York").normalize(), 7, None),
    (stamps("2023-11-01", "MS"), None, 1),
    (stamps("2023-11-01", "MS", "Europe/London"), None, 1),
    (stamps("2023-11-01", "MS", "Europe/Berlin"), None, 1),
    (stamps("2023-11-01", "MS") + pd.Timedelta(days=14), None, 1),
    (stamps("2023-11-30", "ME"), None, 1),
    (stamps("2020-01-01", "QS"), None, 3),
    (stamps("2010-12-31", "YE"), None, 12),
]


@pytest.mark.parametrize(("times", "period", "months"), CALENDARS)
def test_rows_that_are_regular_in_the_calendar(times, period, months):
    found = overview({"date": times.delete(2), "n": np.arange(11)})
    assert (found["period"], found["period_months"]) == (period, months)
    (absent,) = found["missing_times"]["first"]
    assert pd.Timestamp(absent).value == times[2].value


@pytest.mark.parametrize(
    "times",
    [
        ["2024-01-01 08:00", "2024-01-02 10:00", "2024-01-05 09:00", "2024-01-12 17:00"],
        ["2024-01-01 08:00", "2024-01-01 15:00", "2024-01-02 09:00", "2024-01-03 08:00"],
        ["2024-01-01", "2024-02-03", "2024-03-01", "2024-04-07"],
    ],
)
def test_irregular_rows_stay_so(times):
    found = overview({"date": times, "n": [1, 2, 3, 4]})
    assert (found["period"], found["period_months"]) == (None, None)


@pytest.mark.parametrize("times", [times for times, *_ in CALENDARS])
def test_totals_and_increases_follow_the_calendar(times):
    table = read_table({"date": times, "n": np.arange(12.0)})
    totals = colloc.prepare(table, [{"step": "totals", "period_ends": False}])
    assert_allclose(totals.times[:-1], table.times, rtol=1e-14)
    back = colloc.prepare(totals, [{"step": "increases"}])
    assert_array_equal(back["n"], [*range(12), NAN])
    assert back.warnings == []


def test_an_absent_month_is_a_gap_and_is_named():
    table = read_table(csv("month", "2024-01", "2024-02", "2024-04", "2024-05"))
    grown = colloc.prepare(table, [{"step": "increases"}])
    assert_array_equal(grown["n"], [1, NAN, 1, NAN])
    assert "needed at 2024-02-01." in grown.warnings[0]
    with pytest.raises(InputError, match="months apart"):
        colloc.prepare(table, [{"step": "moving_mean", "window": 60}])


@pytest.mark.parametrize(
    "step",
    [
        {"step": "moving_mean", "window": 3},
        {"step": "derivative"},
        {"step": "shift", "by": 2},
        {"step": "weekly_totals", "missing": "skip"},
    ],
)
def test_a_shift_of_an_hour_changes_no_step(step):
    shifted, plain = (
        colloc.prepare(read_table({"date": times, "n": np.arange(12.0) ** 2}), [step])
        for times in (SHIFTED, SHIFTED.normalize())
    )
    assert dates(shifted) == dates(plain)
    assert_allclose(shifted["n"], plain["n"])


def test_a_shift_of_an_hour_changes_no_delay():
    wave = np.exp(-((np.arange(13) - 6) ** 2) / 4)
    found = colloc.find_delay({"date": SHIFTED, "a": wave[1:], "b": wave[:-1]}, "b", "a", most=2)
    assert (found.delay, found.cosine) == pytest.approx((1, 1))
