"""Totals to increases and back, and weekly totals.

A total is a reading at its row's time. A count stands for the period that starts at its row's
time, or with `period_ends` for the one that ends there. `[observe]` reads them the same way.
"""

from dataclasses import replace

import numpy as np

from colloc.arrays import Floats
from colloc.data.clock import read_time_like
from colloc.data.prepare.policies import checked_counts, checked_totals
from colloc.data.prepare.step import Step
from colloc.data.prepare.timeline import evenly, value_at, with_series
from colloc.data.prepare.windows import MISSING, warn_of_gaps
from colloc.data.spacing import SLACK
from colloc.data.table import Table, sign_of_period_ends, table_of
from colloc.errors import InputError

_WEEK = 7.0
_WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_A_MONDAY = 4.0  # 5 January 1970


def check_totals(step: Step) -> Table:
    """Apply the policy `falling`, and nothing else."""
    return step.done(step.each(lambda column, values: checked_totals(step, column, values)))


def check_counts(step: Step) -> Table:
    """Apply the policy `negative`, and nothing else."""
    return step.done(step.each(lambda column, values: checked_counts(step, column, values)))


def increases(step: Step) -> Table:
    """How much a total grows over each row's period, or over the time `over`."""
    if step.table.period is None and "over" not in step.keys:
        return step.done(step.each(lambda column, values: _between_rows(step, column, values)))
    times, over = step.table.times, step.duration("over")
    offsets = [-over, 0.0] if step.flag("period_ends") else [0.0, over]

    def change(column: str, values: Floats) -> Floats:
        totals = checked_totals(step, column, values)
        before, after = (value_at(times, totals, times + offset) for offset in offsets)
        warn_of_gaps(step, column, totals, after - before, offsets[0], offsets[1])
        return after - before

    return step.done(step.each(change))


def _between_rows(step: Step, column: str, values: Floats) -> Floats:
    """Uneven rows have the periods that `incidence` gives them."""
    growth = np.diff(checked_totals(step, column, values))
    ends = step.flag("period_ends")
    reach = "from the row before" if ends else "to the next row"
    step.warn(column, f"has unevenly spaced rows, so each increase runs {reach}")
    return np.append(np.nan, growth) if ends else np.append(growth, np.nan)


def totals(step: Step) -> Table:
    """`initial` plus the counts of all the periods that have ended by each row's time."""
    period, initial = step.duration("period"), step.number("initial", 0.0)
    ends, skip = _counts_end(step), step.choice("missing", MISSING) == "skip"
    series_times = []

    def change(column: str, values: Floats) -> Floats:
        even = evenly(step, column, checked_counts(step, column, values), period)
        if (missing := np.isnan(even.values)).any():
            effect = (
                "They add nothing to the total"
                if skip
                else 'The totals after the first are unknown; missing = "skip" counts them as 0'
            )
            step.warn(column, f"has no count at {step.listed(even.times[missing])}. {effect}")
        sums = initial + np.append(0.0, (np.nancumsum if skip else np.cumsum)(even.values))
        if not ends:
            series_times.append(np.append(even.times, even.times[-1] + period))
            return sums
        series_times.append(times := np.append(even.times[0] - period, even.times))
        # No row is added before the first, since that would move the fit's t = 0.
        sums[0] = value_at(step.table.times, np.full(len(step.table), initial), times[:1])[0]
        return sums

    summed = step.each(change)
    timed = zip(series_times, summed.values(), strict=True)
    return with_series(step, dict(zip(summed, timed, strict=True)))


def weekly_totals(step: Step) -> Table:
    """A table with one row a week. A week that lacks a count is never passed off as whole."""
    table, period = step.table, step.duration("period")
    if (spacing := table._spacing) and not spacing.exact and not spacing.months:
        step = replace(step, table=(table := replace(table, times=spacing.nominal)))
    ends, skip = _counts_end(step), step.choice("missing", MISSING) == "skip"
    needed = round(_WEEK / period)
    if abs(needed * period - _WEEK) > SLACK * _WEEK:
        raise InputError(f"{step.place}: periods of {period:g} days do not add up to a week.")
    first_start = table.times[0] - period * ends
    origin = _week_start(step, first_start)

    def week_of(times: Floats) -> Floats:
        return np.floor((times - period * ends - origin + SLACK * period) / _WEEK)

    labels = origin + _WEEK * (np.unique(week_of(table.times)) + ends)

    def change(column: str, values: Floats) -> Floats:
        even = evenly(step, column, checked_counts(step, column, values), period)
        phase = (even.times[0] - origin) / period
        # A day belongs to its date at whatever hour it was reported; a longer period can straddle.
        if period > 1 and abs(phase - round(phase)) > SLACK:
            raise InputError(
                f"{step.place}: the period of {column!r} at {step.label(even.times[0])} does not "
                "line up with the weeks. Check `week_start`."
            )
        weeks, week = np.unique(week_of(even.times), return_inverse=True)
        own = origin + _WEEK * (weeks + ends)
        found = np.bincount(week, ~np.isnan(even.values)).astype(float)
        sums = np.bincount(week, np.nan_to_num(even.values))
        if (partial := found < needed).any():
            effect = "Their totals are too low" if skip else "They are left empty"
            step.warn(
                column,
                f"has fewer than {needed} counts in the weeks that {'end' if ends else 'start'} "
                f"at {step.listed(own[partial], found[partial])}. {effect}",
            )
        return value_at(own, np.where(found >= (1 if skip else needed), sums, np.nan), labels)

    columns = step.each(change)
    warnings = [*table.warnings, *step.warnings]
    return table_of(table.time, labels, table.dated, columns, warnings=warnings)


def _counts_end(step: Step) -> bool:
    """`period_ends`, for a step that reads counts."""
    if "period_ends" not in step.keys and (sign := sign_of_period_ends(step.table)):
        step.warnings.append(
            f"{step.place}: each count is taken to start at its row's time, but {sign}. "
            "Write period_ends = true, or period_ends = false if the counts do start there."
        )
    return step.flag("period_ends")


def _week_start(step: Step, first_start: float) -> float:
    """Any time at which a week starts."""
    given = step.keys.get("week_start", "monday" if step.table.dated else first_start)
    if step.table.dated and isinstance(given, str) and not given.strip()[:1].isdigit():
        return _A_MONDAY + _WEEKDAYS.index(step.choice("week_start", _WEEKDAYS))
    if isinstance(given, str) and not step.table.dated:
        raise InputError(
            f"{step.place}, week_start: the table has no dates, so give the number of a day on "
            f"which a week starts, not {given!r}."
        )
    return read_time_like(given, step.table.dated, f"{step.place}, week_start")
