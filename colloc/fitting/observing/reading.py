"""All entries of `observe`: their series, on one clock and with balanced weights."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from colloc.data.clock import Clock, read_time_like
from colloc.data.table import Table
from colloc.errors import InputError
from colloc.fitting.observing.column import Column, Observed
from colloc.model.definition import Model


def read_observations(
    observe: Mapping[str, Any], model: Model, table: Table, start: Any
) -> Observed:
    """The series that `observe` names, on a clock whose t = 0 is `start`, or where they begin."""
    if not isinstance(observe, Mapping) or not observe:
        raise InputError('observe: say what at least one column measures, as in in_bed = "I".')
    found = Observed(Clock())
    columns = [Column(name, given, model, table, found) for name, given in observe.items()]
    found.clock = _clock(table, start, min(column.beginning for column in columns))
    found.series = [column.series() for column in columns]

    means = np.array([np.abs(one.observed).mean() or 1.0 for one in found.series])
    for index, column in enumerate(columns):
        if column.balanced:
            one = found.series[index]
            found.series[index] = replace(one, weights=one.weights * means.min() / means[index])
    if not any(one.weights.any() for one in found.series):
        raise InputError("observe: every weight is 0, so there is nothing to fit.")
    return found


def _clock(table: Table, start: Any, beginning: float) -> Clock:
    first = min(float(table.times[0]), beginning)
    origin = first if start is None else read_time_like(start, table.dated, "data.start")
    clock = Clock(origin, table.dated)
    if origin > first + 1e-9 * abs(first):
        what = "row" if first == table.times[0] else "row's period begins"
        raise InputError(
            f"data.start: {clock.label(0)} is after the first {what}, "
            f"{clock.label(first - origin)}. Drop the earlier rows with `from`."
        )
    return clock
