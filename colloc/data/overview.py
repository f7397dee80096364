"""What was understood of a table: its layout, span, period, columns, gaps and oddities."""

from typing import Any

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.data.clock import Clock
from colloc.data.options import read_options
from colloc.data.reading import Reading
from colloc.data.table import Table, readable_values, whole_table
from colloc.errors import InputError

_MOST_LISTED = 20
_STUCK_FROM = 7


def overview(
    source: Any, time: Any = None, *, from_: Any = None, until: Any = None, **options: Any
) -> dict[str, Any]:
    """A table described in plain values. A choice that a fit would ask for becomes a warning."""
    reading = Reading(source, None, read_options(time, options), tolerant=True)
    table = whole_table(reading, from_, until)
    label = Clock(dated=table.dated).label
    warnings, columns = list(table.warnings), {}
    single = bool((np.diff(table.times) > 0).all())
    for name in table.columns:
        try:
            values = table[name]
        except InputError as fault:
            warnings.append(str(fault))
            values = readable_values(table, name)
        columns[name] = _column(table, values, single)
    labels = {name: list(reading.groups(name, reading.rows)) for name in reading.label_columns()}
    return {
        "status": "read",
        "file": {**reading.findings.facts, "times_across": reading.cells.across},
        "time": table.time,
        "time_columns": reading.timeline.names,
        "dated": table.dated,
        "rows": len(table),
        "first": label(table.times[0]),
        "last": label(table.times[-1]),
        "period": table.period,
        "period_months": (spacing.months or None) if (spacing := table._spacing) else None,
        "missing_times": _missing_times(table),
        "columns": columns,
        "labels": {
            name: {"count": len(values), "first": values[:_MOST_LISTED]}
            for name, values in labels.items()
        },
        "warnings": warnings,
    }


def _listed(table: Table, times: Floats) -> dict[str, Any]:
    label = Clock(dated=table.dated).label
    return {"count": len(times), "first": [label(time) for time in times[:_MOST_LISTED]]}


def _missing_times(table: Table) -> dict[str, Any]:
    if (spacing := table._spacing) is None:
        return _listed(table, np.empty(0))
    skipped = np.diff(spacing.slots) - 1
    first = [
        spacing.slots[row] + step
        for row in np.flatnonzero(skipped)[:_MOST_LISTED]
        for step in range(1, int(min(skipped[row], _MOST_LISTED)) + 1)
    ]
    return _listed(table, spacing.at(np.array(first))) | {"count": int(skipped.sum())}


def _column(table: Table, values: Floats, single: bool) -> dict[str, Any]:
    """Rises and falls mean something only in a `single` series, with one row for each time."""
    present = np.isfinite(values)
    times, known = table.times[present], values[present]
    steps = np.diff(known) if single else np.empty(0)
    rises, falls = np.count_nonzero(steps > 0), steps < 0
    total = bool(rises >= 5 and rises >= 10 * falls.sum())
    oddities = {"negative": times[known < 0]}
    if total:
        oddities |= {"falls": times[1:][falls], "stuck": times[_stuck(known)]}
    return {
        "values": len(known),
        "gaps": len(values) - len(known),
        "least": known.min() if len(known) else None,
        "most": known.max() if len(known) else None,
        "sum": float(f"{known.sum():.12g}"),
        "cumulative": total,
        "oddities": {kind: _listed(table, when) for kind, when in oddities.items() if len(when)},
    }


def _stuck(values: Floats) -> Mask:
    """The rows from which a total that has begun to grow stays the same for long."""
    starts = np.flatnonzero(np.r_[True, np.diff(values) != 0])
    long = starts[np.diff(starts, append=len(values)) >= _STUCK_FROM]
    stuck = np.zeros(len(values), bool)
    stuck[long] = values[long] > 0.1 * values.max()
    return stuck
