"""Running a step on rows that are regular in the calendar, though not in seconds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from colloc.arrays import Floats
from colloc.data.prepare.step import Step
from colloc.data.spacing import SLACK, Spacing
from colloc.data.table import Table, table_of


def on_nominal_times(apply: Callable[[Step], Table], step: Step, spacing: Spacing) -> Table:
    """Apply a step as if all periods had one length, and then give the rows their own times."""

    def actual(times: Floats) -> Floats:
        slots = (times - spacing.times[0]) / spacing.length
        whole = np.abs(slots - np.round(slots)) < SLACK
        return np.where(whole, spacing.at(np.round(slots)), times)

    table = step.table
    done = apply(replace(step, table=replace(table, times=spacing.nominal), actual=actual))
    if np.array_equal(done.times, spacing.nominal):
        return replace(done, times=table.times)
    columns = {name: done[name] for name in done.columns}
    return table_of(done.time, actual(done.times), done.dated, columns, warnings=done.warnings)
