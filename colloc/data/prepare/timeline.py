"""Finding a series' values by time, and giving a table rows at new times."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats
from colloc.data.prepare.step import Step
from colloc.data.spacing import SLACK
from colloc.data.table import Table, table_of
from colloc.errors import InputError

_MOST_SLOTS = 20_000_000


def require_distinct_times(step: Step) -> None:
    """Refuse two rows for one time: a window could not tell which to use."""
    table = step.table
    if len(repeats := np.flatnonzero(np.diff(table.times) == 0)):
        row = int(repeats[0])
        raise InputError(
            f"{step.place}: {table._place(row)} and {table._place(row + 1)} have the same time, "
            f"{step.label(table.times[row])}. This step needs one row a time: choose with `where`."
        )


def value_at(times: Floats, values: Floats, wanted: Floats) -> Floats:
    """The values at the wanted times, NaN where no row has that time."""
    slack = _slack(times)
    rows = np.minimum(np.searchsorted(times, wanted - slack), len(times) - 1)
    return np.where(np.abs(times[rows] - wanted) <= slack, values[rows], np.nan)


def _slack(times: Floats) -> float:
    return SLACK * float(np.diff(times).min()) if len(times) > 1 else 0.0


@dataclass(frozen=True, eq=False)
class Even:
    """A series with a slot for each period from its first value to its last, NaN if missing."""

    times: Floats
    values: Floats


def evenly(step: Step, column: str, values: Floats, period: float) -> Even:
    """The series laid out by period, so that a missing row takes up room as an empty cell does."""
    rows = np.flatnonzero(~np.isnan(values))
    if not len(rows):
        return Even(step.table.times[:1], values[:1])
    times = step.table.times[rows]
    exact = (times - times[0]) / period
    if not exact[-1] < _MOST_SLOTS:
        raise InputError(
            f"{step.place}: {column!r} spans more than {_MOST_SLOTS:,} periods of {period:g}. "
            "Check the times, or give a longer `period`."
        )
    slots = np.round(exact).astype(int)
    stray = (np.abs(exact - slots) > 100 * SLACK) | (np.diff(slots, prepend=-1) == 0)
    if stray.any():
        raise InputError(
            f"{step.place}: {step.table._place(int(rows[stray.argmax()]))} is not a whole number "
            f"of periods of {period:g} after the first value of {column!r}. Check `period`."
        )
    even = Even(times[0] + period * np.arange(slots[-1] + 1), np.full(slots[-1] + 1, np.nan))
    even.times[slots], even.values[slots] = times, values[rows]
    return even


def with_series(step: Step, series: Mapping[str, tuple[Floats, Floats]]) -> Table:
    """The table with these `(times, values)` as columns, and a new row wherever one is needed."""
    table = step.table
    times = table.times
    for own, values in series.values():
        needed = own[~np.isnan(values)]
        times = np.union1d(times, needed[np.isnan(value_at(times, times, needed))])
    columns = {name: value_at(own, values, times) for name, (own, values) in series.items()}
    if len(times) == len(table):
        return step.done(columns)
    kept = {}
    for name in table.columns:
        try:
            kept[name] = value_at(table.times, table[name], times)
        except InputError as error:
            step.warn(name, f"is left out, because it cannot be read: {str(error).rstrip('.')}")
    warnings = [*table.warnings, *step.warnings]
    return table_of(table.time, times, table.dated, kept | columns, warnings=warnings)
