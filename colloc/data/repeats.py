"""Rows that share a time: refused, summed, kept as replicates, or spread into series."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.data.clock import Clock
from colloc.data.names import resolve
from colloc.data.places import Unreadable
from colloc.data.reading import TOTAL, Reading
from colloc.errors import InputError

Columns = Mapping[str, Floats | Unreadable]


class Gathered(NamedTuple):
    """Series on ascending `times`. `rows` holds the first row of the source behind each time."""

    times: Floats
    rows: Indices
    series: Columns


def gather(reading: Reading, rows: Indices, warnings: list[str], by: str | None = None) -> Gathered:
    """The series in some rows of a source; with `by`, one for each label in that column."""
    if by is not None:
        return _spread(reading, rows, by, warnings)
    times = reading.timeline.times[rows]
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times, kind="stable")
        rows, times = rows[order], times[order]
    gathered = Gathered(times, rows, reading.series(rows, warnings))
    repeated = times[1:] == times[:-1]
    if not repeated.any() or reading.options.repeats == "keep":
        return gathered
    if reading.options.repeats == "sum":
        return _summed(reading, gathered, np.flatnonzero(np.r_[True, ~repeated]), warnings)
    first = int(repeated.argmax())
    message = _repeat_message(reading, rows[first], rows[first + 1])
    if reading.timeline.dated and not reading.findings.tolerant:
        raise InputError(message)
    warnings.append(f"{message} Here each row counts as a measurement.")
    return gathered


def _repeat_message(reading: Reading, one: int, other: int) -> str:
    cells, timeline = reading.cells, reading.timeline
    differing = [
        name
        for name in reading.label_columns()
        if str(cells.columns[name][one]) != str(cells.columns[name][other])
    ]
    example = ""
    if differing:
        name = next((n for n in differing if cells.columns[n][one]), differing[0])
        example = f' = {{ "{name}" = "{str(cells.columns[name][one] or "").strip()}" }}'
    return (
        f"{cells.place(other)}: the {'date' if timeline.dated else 'time'} "
        f"{Clock(dated=timeline.dated).label(timeline.times[one])} occurs more than once, first "
        f"in row {cells.rows[one]}. Choose rows with `where{example}`, add them up with "
        '`repeats = "sum"`, or keep them as replicates with `repeats = "keep"`.'
    )


def _summed(reading: Reading, parts: Gathered, starts: Indices, warnings: list[str]) -> Gathered:
    source, label = reading.cells.source, Clock(dated=reading.timeline.dated).label
    times, counts = parts.times[starts], np.diff(starts, append=len(parts.times))
    if counts.min() < counts.max():
        fewer = np.flatnonzero(counts < counts.max())
        warnings.append(
            f"{source}: {len(fewer)} of the sums have fewer than {counts.max()} rows, first at "
            f"{label(times[fewer[0]])}. The rows that are there were added up."
        )
    sums: dict[str, Floats | Unreadable] = {}
    addends = []
    for name, column in parts.series.items():
        if isinstance(column, Unreadable) and column.labels:
            sums[name] = column[starts]
            continue
        values = column.values if isinstance(column, Unreadable) else column
        known = np.isfinite(values)
        present = np.add.reduceat(known, starts, dtype=np.intp)
        addends.append(values if known.all() else np.where(known, values, 0))
        sums[name] = total = np.add.reduceat(addends[-1], starts)
        total[present == 0] = np.nan
        if isinstance(column, Unreadable):
            faults = np.full(len(starts), None)
            wrong = np.flatnonzero(column.faults.astype(bool))
            faults[np.searchsorted(starts, wrong, "right") - 1] = column.faults[wrong]
            sums[name] = Unreadable(total, faults)
        elif len(partial := np.flatnonzero((present > 0) & (present < counts))):
            warnings.append(
                f"{source}, column {name!r}: {len(partial)} of the sums lack a part, first at "
                f"{label(times[partial[0]])}. The parts that are there were added up."
            )
    if counts.max() > 2:
        warnings.extend(_totals_among_parts(reading, parts.rows, addends))
    return Gathered(times, parts.rows[starts], sums)


def _totals_among_parts(reading: Reading, rows: Indices, addends: list[Floats]) -> list[str]:
    """A label that says it is a total, or whose rows add up to those of all the others."""
    for name in reading.label_columns():
        labels = reading.cells.columns[name]
        groups = labels.codes[rows]
        used = (str(labels.distinct[code]) for code in np.flatnonzero(np.bincount(groups)))
        suspects = [label for label in used if TOTAL.match(label)]
        for column in addends:
            sums = np.bincount(groups, column)
            if np.count_nonzero(sums) > 2 and np.isclose(2 * sums.max(), sums.sum(), rtol=1e-6):
                suspects.append(str(labels.distinct[sums.argmax()]))
        if suspects:
            return [
                f"{reading.cells.source}, column {name!r}: {suspects[0]!r} looks like the total "
                "of the other rows, so the sums count everything twice. Choose with `where`."
            ]
    return []


def series_column(reading: Reading, whole: bool = True) -> str | None:
    """The column whose labels name the series.

    A `whole` table with its times across needs no telling, if one column tells its rows apart.
    """
    cells, options, rows = reading.cells, reading.options, reading.rows
    if options.series is not None:
        return resolve(options.series, cells.columns, "data.series")
    if cells.across and not (options.where or options.repeats) and whole:
        count = len(np.unique(cells.rows[rows]))
        for name in reading.label_columns():
            if len(groups := reading.groups(name, rows)) == count and "" not in groups:
                return name
    return None


def _spread(reading: Reading, rows: Indices, by: str, warnings: list[str]) -> Gathered:
    times, first = np.unique(reading.timeline.times[rows], return_index=True)
    labels = reading.label_columns()
    measured = [name for name in reading.measured if name != by and name not in labels]
    groups = reading.groups(by, rows)
    if len(groups) * len(times) > 20 * len(rows) + 1_000_000:
        raise InputError(
            f"data.series: {by!r} has {len(groups):,} values. Name a column of labels."
        )
    series: dict[str, Floats | Unreadable] = {}
    for label, own in groups.items():
        part = gather(reading, own, warnings)
        if (np.diff(part.times) == 0).any():
            raise InputError(
                f"data.series: {label!r} has several rows for one time. Choose rows with `where`, "
                'or add them up with `repeats = "sum"`.'
            )
        positions = np.searchsorted(times, part.times)
        for name in measured:
            column, values = part.series[name], np.full(len(times), np.nan)
            heading = label if len(measured) == 1 else f"{label} {name}"
            values[positions] = column.values if isinstance(column, Unreadable) else column
            series[heading] = values
            if isinstance(column, Unreadable):
                faults = np.full(len(times), None)
                faults[positions] = column.faults
                series[heading] = Unreadable(values, faults)
    return Gathered(times, rows[first], series)
