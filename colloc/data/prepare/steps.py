"""The steps by name, and a list of them applied in order."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from colloc.data.names import resolve
from colloc.data.prepare import counts, windows
from colloc.data.prepare.regular import on_nominal_times
from colloc.data.prepare.step import Step
from colloc.data.prepare.timeline import require_distinct_times, with_series
from colloc.data.table import Table
from colloc.errors import InputError, require_known


class Kind(NamedTuple):
    """A kind of step. One that works `by_time` needs each row to have a time of its own."""

    apply: Callable[[Step], Table]
    keys: Sequence[str]
    by_time: bool = True


def _scale(step: Step) -> Table:
    factor = step.number("by")
    return step.done(step.each(lambda _, values: factor * values))


def _shift(step: Step) -> Table:
    moved = step.table.times + step.number("by")
    if not (np.diff(moved) > 0).all():
        raise InputError(f"{step.place}, by: the shift is too large to keep the times apart.")
    columns = step.each(lambda _, values: values)
    table = with_series(step, {name: (moved, values) for name, values in columns.items()})
    if not columns or set(table.columns) != set(columns):
        return table
    # Every series has moved. Rows left empty at the start would still set the fit's t = 0.
    return table.take(np.flatnonzero(~np.isnan([table[name] for name in columns]).all(axis=0)))


_SERIES = ["columns", "into"]
_WINDOW = [*_SERIES, "window", "align", "period", "missing"]
_COUNTS = [*_SERIES, "period", "period_ends", "missing", "negative"]

KINDS: Mapping[str, Kind] = {
    "increases": Kind(counts.increases, [*_SERIES, "over", "period_ends", "falling"]),
    "totals": Kind(counts.totals, [*_COUNTS, "initial"]),
    "weekly_totals": Kind(counts.weekly_totals, [*_COUNTS, "week_start"]),
    "moving_sum": Kind(windows.moving_sum, [*_WINDOW, "negative"]),
    "moving_mean": Kind(windows.moving_mean, _WINDOW),
    "derivative": Kind(windows.derivative, [*_SERIES, "h"]),
    "scale": Kind(_scale, [*_SERIES, "by"], by_time=False),
    "shift": Kind(_shift, [*_SERIES, "by"]),
    "check_totals": Kind(counts.check_totals, [*_SERIES, "falling"]),
    "check_counts": Kind(counts.check_counts, [*_SERIES, "negative"], by_time=False),
}


def apply_steps(table: Table, steps: object, kinds: Mapping[str, Kind], place: str) -> Table:
    """The table after each of the steps in turn."""
    listed = [steps] if isinstance(steps, Mapping) else steps
    if not isinstance(listed, list | tuple):
        raise InputError(f"{place}: expected a list of steps, not {steps!r}.")
    for number, keys in enumerate(listed, 1):
        here = f"{place}, step {number}"
        if not isinstance(keys, Mapping) or "step" not in keys:
            raise InputError(
                f'{here}: expected a table that names its `step`, as in step = "increases". '
                f"Choose from: {', '.join(kinds)}."
            )
        name = resolve(keys["step"], kinds, here, "step")
        step = Step(table, keys, f"{here} ({name})")
        require_known(step.place, "key", keys, ["step", *kinds[name].keys])
        if not len(table):
            raise InputError(f"{step.place}: the table has no rows.")
        if kinds[name].by_time:
            require_distinct_times(step)
        table = _applied(name, kinds[name], step)
    return table


def _applied(name: str, kind: Kind, step: Step) -> Table:
    spacing = step.table._spacing if kind.by_time else None
    if spacing is None or spacing.exact or name == "weekly_totals":  # It makes rows of its own.
        return kind.apply(step)
    # No length in days is a whole number of months, so only steps that go row by row can use them.
    row_by_row = name in ("increases", "totals") and not {"over", "period"} & set(step.keys)
    if spacing.months and not row_by_row:
        return kind.apply(step)
    return on_nominal_times(kind.apply, step, spacing)
