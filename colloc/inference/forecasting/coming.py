"""The rows that a series would have next, and the dates that they cover."""

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.data.clock import Clock
from colloc.inference.draws.ensemble import rows_at
from colloc.model.definition import Model
from colloc.objective.series import VALUE, Series


def spacing(one: Series) -> float:
    """The usual time from a row to the next."""
    if len(gaps := np.diff(np.unique(one.times))):
        return float(np.sort(gaps)[(len(gaps) - 1) // 2])
    return float(one.times[0] or 1.0) if one.periods is None else float(np.ptp(one.periods[0]))


def known_at(one: Series) -> Floats:
    """When each row is complete: at its time, or at the end of its period."""
    return one.times if one.periods is None else one.times + one.periods[:, 1]


def rows_ahead(one: Series, clock: Clock, steps: Indices) -> Series:
    """The rows that are `steps` after the last. Rows a calendar month or year apart stay so."""
    if (around := _by_calendar(one, clock, steps + np.array([[-1], [0], [1]]))) is None:
        return rows_at(one, one.times.max() + spacing(one) * steps)
    (before, times, after), periods = around, None
    if one.periods is not None and np.ptp(one.periods, axis=0).any():
        ends = (times, after) if one.periods[-1, 0] == 0 else (before, times)
        periods = np.column_stack(ends) - times[:, None]
    return rows_at(one, times, periods)


def end_times(one: Series, clock: Clock) -> Floats:
    """The last day that each row counts, or without dates the time at which it is complete."""
    if one.periods is None:
        return one.times
    return known_at(one) - (clock.dated & (one.periods[:, 1] >= 1))


def floor_of(one: Series, model: Model) -> float:
    """0 for a series that counts something and has never been negative, and otherwise -inf."""
    counts = one.kind != VALUE or bool(set(one.expression.names) & set(model.compartments))
    is_difference = one.kind == VALUE and one.expression.op not in ("name", "+", "*", "/")
    return 0.0 if counts and not is_difference and one.observed.min() >= 0 else -np.inf


def _by_calendar(one: Series, clock: Clock, steps: Indices) -> Floats | None:
    """The times `steps` after the last row, if rows fall on one day of the month, or its last."""
    if not clock.dated or spacing(one) < 28 or len(times := np.unique(one.times)) < 3:
        return None
    for shift in (0, 1):  # the day after a month's last is a first
        moments = clock.times(times + shift)
        months = moments.astype("datetime64[M]")
        if len(into := np.unique(moments - months)) == 1:
            step = np.sort(np.diff(months))[(len(months) - 2) // 2]
            return clock.elapsed(months[-1] + step * steps + into[0]) - shift
    return None
