"""`Table`: series on one ascending time axis."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colloc.arrays import Floats, Indices, Mask
from colloc.data.clock import Clock, read_time_like
from colloc.data.headings import says_periods_end
from colloc.data.names import resolve
from colloc.data.options import read_options
from colloc.data.places import Places, Unreadable
from colloc.data.reading import Reading
from colloc.data.repeats import gather, series_column
from colloc.data.spacing import Spacing, find_spacing
from colloc.errors import InputError, require_numbers


@dataclass(frozen=True, eq=False)
class Table:
    """`table[column]` is a float array, NaN where a value is missing. Made by `read_table`.

    Attributes:
        time: The name of the column of times.
        times: The rows' times, ascending.
        dated: Whether those are dates, which count days from 1970.
        warnings: What was assumed or changed in reading and preparing it.
    """

    time: str
    times: Floats
    dated: bool
    # A column that cannot be read as numbers holds the reason, to be raised if it is ever used.
    _series: Mapping[str, Floats | Unreadable] = field(repr=False)
    _places: Sequence[str] = field(repr=False)
    warnings: list[str] = field(default_factory=list)

    def _with_columns(
        self, columns: Mapping[str, ArrayLike], warnings: Iterable[str] = ()
    ) -> "Table":
        """This table with columns added or replaced, and with further warnings."""
        series = dict(self._series)
        for name, values in columns.items():
            series[name] = array = require_numbers(f"data, column {name!r}", values)
            if array.shape != self.times.shape:
                raise InputError(f"data, column {name!r}: {array.size} values, {len(self)} rows.")
        return replace(self, _series=series, warnings=[*self.warnings, *warnings])

    def between(self, from_: Any = None, until: Any = None) -> "Table":
        """The rows within a span, ends included."""
        if from_ is None and until is None:
            return self
        return self.take(np.flatnonzero(_within(self.times, self.dated, from_, until)))

    def take(self, rows: Indices) -> "Table":
        """The rows at these positions, which must keep the times ascending."""
        series = {name: values[rows] for name, values in self._series.items()}
        places = self._places
        places = places.take(rows) if isinstance(places, Places) else [places[i] for i in rows]
        return replace(self, times=self.times[rows], _series=series, _places=places)

    @property
    def columns(self) -> list[str]:
        """The names of the series. Columns of labels, such as regions, are not among them."""
        return [
            name
            for name, values in self._series.items()
            if not (isinstance(values, Unreadable) and values.labels)
        ]

    @property
    def period(self) -> float | None:
        """The spacing of the rows, if every gap between them is a whole multiple of it.

        Dated rows may keep whole days apart at changing hours. Months have no one length.
        """
        spacing = self._spacing
        if spacing is not None and spacing.months:
            spacing = find_spacing(self.times, dated=False)
        return None if spacing is None else spacing.length

    @property
    def _spacing(self) -> Spacing | None:
        return find_spacing(self.times, self.dated)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, column: str) -> Floats:
        values = self._series[own_name(self, column, "data")]
        return values.checked() if isinstance(values, Unreadable) else values.copy()

    def _place(self, index: int) -> str:
        """Where a row came from."""
        return self._places[index]


def read_table(
    source: Any,
    time: str | Sequence[str] | None = None,
    *,
    from_: Any = None,
    until: Any = None,
    name: str | None = None,
    **options: Any,
) -> Table:
    """Read a table as it was saved, and sort it by time.

    Args:
        source: A CSV, TSV or Excel file, as a path, bytes or an open file; a DataFrame; or a dict
            of arrays.
        time: The column of times, or the columns of year and week. It may be left out when one
            column is plainly the time.
        from_, until: Keep the rows within this span, ends included.
        name: What messages call the file.
        options: The other keys of a problem file's `[data]`: `where`, `repeats`, `series`,
            `sheet`, `header`, `date_order`, `weeks`, `decimal`, `separator`, `encoding` and
            `missing`.
    """
    return whole_table(Reading(source, name, read_options(time, options)), from_, until)


def read_tables(
    source: Any,
    by: str,
    time: str | Sequence[str] | None = None,
    *,
    from_: Any = None,
    until: Any = None,
    name: str | None = None,
    **options: Any,
) -> dict[str, Table]:
    """One table for each value of the column `by`, such as each region. See `read_table`."""
    reading = Reading(source, name, read_options(time, options))
    by = resolve(by, reading.cells.columns, "data.by")
    reading.measured = [column for column in reading.measured if column != by]
    groups = reading.groups(by, _rows_within(reading, from_, until))
    series = series_column(reading, whole=False)
    return {label: _table(reading, rows, series) for label, rows in groups.items()}


def table_of(
    time: str,
    times: ArrayLike,
    dated: bool,
    columns: Mapping[str, ArrayLike],
    *,
    places: Sequence[str] | None = None,
    warnings: Iterable[str] = (),
) -> Table:
    """A table of float arrays, sorted by time. `places` says where each row came from."""
    moments = require_numbers(f"data, column {time!r}", times)
    if moments.ndim != 1 or not np.isfinite(moments).all():
        raise InputError(f"data, column {time!r}: expected one finite time for each row.")
    if places is None:
        places = Places(f"data, {time} ", moments.copy(), dated)
    elif len(places) != len(moments):
        raise InputError(f"data: {len(places)} places for {len(moments)} rows.")
    table = Table(time, moments, dated, {}, places)._with_columns(columns, warnings)
    return table.take(np.argsort(moments, kind="stable"))


def own_name(table: Table, name: str, place: str) -> str:
    """A column's own name, for one given in another case or spacing."""
    return resolve(name, table._series, place)


def sign_of_period_ends(table: Table) -> str | None:
    """What suggests that each row's time is the end of its period, if anything does."""
    if (said := says_periods_end(table.time)) is not None:
        return f"the heading {table.time!r} says that each time ends its period" if said else None
    if (spacing := table._spacing) is not None and spacing.day == 31:
        return "each date is the last day of a month"
    return None


def readable_values(table: Table, column: str) -> Floats:
    """A column with a gap for each cell that is not a number: for describing it, not fitting."""
    series = table._series
    values = series[column]
    return values.values if isinstance(values, Unreadable) else values


def whole_table(reading: Reading, from_: Any, until: Any) -> Table:
    """The table of all the rows that a reading chose, within a span."""
    return _table(reading, _rows_within(reading, from_, until), series_column(reading))


def _table(reading: Reading, rows: Indices, by: str | None) -> Table:
    warnings = list(reading.findings.warnings)
    times, rows, series = gather(reading, rows, warnings, by)
    cells, timeline = reading.cells, reading.timeline
    time = timeline.names[0] if len(timeline.names) == 1 else "date"
    places = Places(f"{cells.source}, row ", cells.rows[rows])
    if cells.across or by:  # There, a time's values come from several rows.
        places = Places(f"{cells.source}, {time} ", times, timeline.dated)
    return Table(time, times, timeline.dated, series, places, list(dict.fromkeys(warnings)))


def _rows_within(reading: Reading, from_: Any, until: Any) -> Indices:
    rows, timeline = reading.rows, reading.timeline
    if from_ is None and until is None:
        return rows
    return rows[_within(timeline.times[rows], timeline.dated, from_, until)]


def _within(times: Floats, dated: bool, from_: Any, until: Any) -> Mask:
    first = -math.inf if from_ is None else read_time_like(from_, dated, "data.from")
    last = math.inf if until is None else read_time_like(until, dated, "data.until")
    if not (kept := (times >= first) & (times <= last)).any():
        label = Clock(dated=dated).label
        raise InputError(
            f"data: no row lies between `from` and `until`. The table runs from "
            f"{label(times.min())} to {label(times.max())}."
        )
    return kept
