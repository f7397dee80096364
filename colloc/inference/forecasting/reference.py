"""The reference date of a forecast, and the horizons that count from it.

The rule is that of the FluSight hub: a table has one reference date, and in each of its rows
target_end_date = reference_date + horizon periods.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from colloc.data.clock import Clock, read_time_like
from colloc.errors import InputError, first_few
from colloc.fitting.statement import Statement
from colloc.inference.forecasting.coming import end_times, rows_ahead, spacing
from colloc.objective.series import Series

#: A data set's name and a column's.
Target = tuple[str, str]

#: The most rows that a forecast goes past the data.
FURTHEST = 1000
# The hub's earliest horizon: the period before the one that ends on the reference date.
_EARLIEST = -1
# Two times are the same if they differ by less than this share of a period.
_SAME = 1e-3


@dataclass(frozen=True, eq=False)
class Periods:
    """The periods of a series, numbered from 0 for its last row. Times are those of the tables."""

    series: Series
    clock: Clock

    def end(self, number: int) -> float:
        """The `target_end_date` of a period."""
        row = rows_ahead(self.series, self.clock, np.array([number]))
        return self.clock.origin + float(end_times(row, self.clock)[0])

    def last_by(self, time: float) -> int:
        """The number of the last period that ends at `time` or before."""
        number, length = 0, spacing(self.series)
        for _ in range(4):  # months differ in length, so one division is not enough
            number += round((time - self.end(number)) / length)
        return number - (self.end(number) > time + _SAME * length)

    def ends_at(self, time: float) -> bool:
        """Whether a period ends at this time."""
        return abs(self.end(self.last_by(time)) - time) <= _SAME * spacing(self.series)

    def label(self, time: float) -> str:
        """A time as text."""
        return Clock(dated=self.clock.dated).label(time)


@dataclass(frozen=True, eq=False)
class Task:
    """The `rows` to forecast for one series, with the horizon of each."""

    reference_date: str
    horizons: range
    rows: Series


def periods_of(statements: Mapping[str, Statement]) -> dict[Target, Periods]:
    """The periods of every series."""
    return {
        (key, one.name): Periods(one, statement.clock)
        for key, statement in statements.items()
        for one in statement.series
    }


def tasks(
    statements: Mapping[str, Statement], horizon: int, reference_date: object
) -> tuple[dict[Target, Task], list[str]]:
    """What to forecast for each series, and warnings."""
    periods = periods_of(statements)
    if reference_date is None:
        return _after_the_data(periods, horizon)
    found, later = {}, []
    for target, one in periods.items():
        reference = read_time_like(reference_date, one.clock.dated, "reference_date")
        lag = _lag(one, _name(target), reference, horizon)
        horizons = range(max(1 - lag, _EARLIEST), horizon + 1)
        found[target] = _task(one, reference, lag, horizons)
        later += [_name(target)] if lag < 0 else []
    warning = (
        f"The fit used rows of {first_few(later, 5)} that end after the reference date, so this "
        "forecast could not have been made then. A backtest makes forecasts from past dates."
    )
    return found, [warning] if later else []


def _after_the_data(
    periods: Mapping[Target, Periods], count: int
) -> tuple[dict[Target, Task], list[str]]:
    """The next `count` rows of each series. Dates and plain times cannot share a reference."""
    references = {}
    for dated in {one.clock.dated for one in periods.values()}:
        alike = [one for one in periods.values() if one.clock.dated == dated]
        ends = sorted({one.end(0) for one in alike}, reverse=True)
        # Daily rows may go on after the last week's end, and can count from it all the same.
        shared = (end for end in ends if all(one.ends_at(end) for one in alike))
        references[dated] = next(shared, ends[0])
    found, between = {}, []
    for target, one in periods.items():
        lag = one.last_by(reference := references[one.clock.dated])
        found[target] = _task(one, reference, lag, range(1 - lag, 1 - lag + count))
        between += [] if one.ends_at(reference) else [_name(target)]
    warning = (
        f"No period of {first_few(between, 5)} ends on the table's reference date, so these "
        "horizons are rounded up. `target_end_date` is exact."
    )
    return found, [warning] if between else []


def _lag(one: Periods, name: str, reference: float, horizon: int) -> int:
    """How many periods the reference date is after the last row, if it can be used."""
    shown, last = one.label(reference), one.label(one.end(0))
    # A first, rough test keeps an absurd date away from the calendar.
    is_near = abs(reference - one.end(0)) <= 2 * FURTHEST * spacing(one.series)
    if not is_near or not 0 < (lag := one.last_by(reference)) + horizon <= FURTHEST:
        raise InputError(
            f"reference_date: horizon {horizon} from {shown} must be 1 to {FURTHEST} rows after "
            f"the last row of {name}, which ends at {last}."
        )
    if not one.ends_at(reference):
        before, after = (one.label(one.end(number)) for number in (lag, lag + 1))
        begins = one.series.periods is not None and one.series.periods[-1, 1] > 0
        advice = " If the table gives the end of each period, set `period_ends`." if begins else ""
        raise InputError(
            f"reference_date: horizons count whole periods, but no period of {name} ends at "
            f"{shown}. The nearest end at {before} and {after}.{advice}"
        )
    return lag


def _task(one: Periods, reference: float, lag: int, horizons: range) -> Task:
    rows = rows_ahead(one.series, one.clock, lag + np.array(horizons))
    return Task(one.label(reference), horizons, rows)


def _name(target: Target) -> str:
    return f"{target[1]} in {target[0]}" if target[0] else target[1]
