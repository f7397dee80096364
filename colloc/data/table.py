"""`Table`: series on one ascending time axis."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colloc.arrays import Floats, Indices
from colloc.data.cells import Cells, read_cells
from colloc.data.clock import Clock, read_time, read_time_like
from colloc.data.names import resolve
from colloc.data.places import Places, Unreadable
from colloc.errors import InputError, require_known, require_numbers, suggestion, unknown

_MISSING = {"", "na", "n/a", "nan", "null"}
_PACKED_DATE = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


@dataclass(frozen=True, eq=False)
class Table:
    """`table[column]` is a float array, NaN where a value is missing. Made by `read_table`.

    `times` are the rows' times, ascending; when `dated`, they count days from 1970.
    """

    time: str
    times: Floats
    dated: bool
    # A column that cannot be read as numbers holds the reason, to be raised if it is ever used.
    _series: Mapping[str, Floats | Unreadable] = field(repr=False)
    _places: Sequence[str] = field(repr=False)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def from_columns(
        cls,
        time: str,
        times: ArrayLike,
        dated: bool,
        columns: Mapping[str, ArrayLike],
        *,
        places: Sequence[str] | None = None,
        warnings: Iterable[str] = (),
    ) -> "Table":
        """A table of float arrays, sorted by time. `places` says where each row came from."""
        moments = require_numbers(f"data, column {time!r}", times)
        if moments.ndim != 1 or not np.isfinite(moments).all():
            raise InputError(f"data, column {time!r}: expected one finite time for each row.")
        if places is None:
            places = Places(f"data, {time} ", moments.copy(), dated)
        elif len(places) != len(moments):
            raise InputError(f"data: {len(places)} places for {len(moments)} rows.")
        table = cls(time, moments, dated, {}, places).with_columns(columns, warnings)
        return table.take(np.argsort(moments, kind="stable"))

    def with_columns(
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
        first = -math.inf if from_ is None else read_time_like(from_, self.dated, "data.from")
        last = math.inf if until is None else read_time_like(until, self.dated, "data.until")
        kept = np.flatnonzero((self.times >= first) & (self.times <= last))
        if not len(kept):
            label = Clock(dated=self.dated).label
            raise InputError(
                f"data: no row lies between `from` and `until`. The table runs from "
                f"{label(self.times[0])} to {label(self.times[-1])}."
            )
        return self.take(kept)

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
        """The spacing of the rows, if every gap between them is a whole multiple of it."""
        gaps = np.diff(self.times)
        if not len(gaps := gaps[gaps > 0]):
            return None
        multiples = gaps / gaps.min()
        if np.abs(multiples - np.round(multiples)).max() > 1e-5:
            return None
        return float(f"{gaps.sum() / np.round(multiples).sum():.12g}")

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, column: str) -> Floats:
        values = self._series[self.resolve(column, "data")]
        return values.checked() if isinstance(values, Unreadable) else values.copy()

    def resolve(self, name: str, place: str) -> str:
        """A column's own name, for one given in another case or spacing."""
        return resolve(name, self._series, place)

    def place(self, index: int) -> str:
        """Where a row came from."""
        return self._places[index]


def read_table(
    source: Any,
    time: str | None = None,
    *,
    where: Mapping[str, Any] | None = None,
    from_: Any = None,
    until: Any = None,
) -> Table:
    """Read a CSV file, a DataFrame or a dict of arrays, and sort it by the column `time`.

    `where` keeps the rows whose columns have the given values, and `from_` and `until` those
    within a span, ends included.
    """
    cells = read_cells(source)
    if not cells.rows:
        raise InputError(f"{cells.source}: the table is empty: it has no rows of data.")
    if time is None:
        raise InputError(f"data.time: name the column of times.{suggestion('time', cells.columns)}")
    if time not in list(cells.columns):
        header = f" These come from the first row of {cells.source}." if cells.delimiter else ""
        raise InputError(f"{unknown('data.time', 'column', time, cells.columns)}{header}")
    chosen = _matching(cells, {} if where is None else where)

    column = cells.columns[time]
    _, dated = read_time(column[chosen[0]], _place(cells, chosen[0]))
    times = np.array([read_time_like(column[row], dated, _place(cells, row)) for row in chosen])
    if not dated and all(_PACKED_DATE.fullmatch(f"{value:.12g}") for value in times):
        raise InputError(
            f"{_place(cells, chosen[0])}: {times[0]:.0f} looks like a date, and as a number it "
            "would jump at each month's end. Write dates as 2024-01-31."
        )
    first = -math.inf if from_ is None else read_time_like(from_, dated, "data.from")
    last = math.inf if until is None else read_time_like(until, dated, "data.until")
    order = np.argsort(times, kind="stable")
    order = order[(times[order] >= first) & (times[order] <= last)]
    label = Clock(dated=dated).label
    if not len(order):
        raise InputError(
            f"data: no row lies between `from` and `until`. The table runs from "
            f"{label(times.min())} to {label(times.max())}."
        )
    rows = np.array(chosen)[order]
    places = Places(f"{cells.source}, row ", np.array(cells.rows)[rows])
    series = {name: _numbers(cells, name, rows) for name in cells.columns if name != time}
    table = Table(time, times[order], dated, series, places)
    if len(repeats := np.flatnonzero(np.diff(table.times) == 0)):
        table.warnings.append(
            f"{table.place(repeats[0] + 1)}: the time {label(table.times[repeats[0]])} occurs more "
            "than once. Each row counts as a measurement; if that is wrong, choose with `where`."
        )
    return table


def _matching(cells: Cells, where: Mapping[str, Any]) -> list[int]:
    if not isinstance(where, Mapping):
        raise InputError(f"data.where: expected a table of columns and values, not {where!r}.")
    require_known("data.where", "column", where, cells.columns)
    chosen = list(range(len(cells.rows)))
    for name, wanted in where.items():
        column = cells.columns[name]
        if not (kept := [row for row in chosen if _equal(column[row], wanted)]):
            present = dict.fromkeys(str(column[row]) for row in chosen)
            raise unknown(f"data.where.{name}", "value", str(wanted), present)
        chosen = kept
    return chosen


def _equal(cell: Any, wanted: Any) -> bool:
    """Text matches letter for letter, and a number however the cell spells it."""
    if isinstance(wanted, int | float):
        with suppress(TypeError, ValueError, OverflowError):
            return float(cell) == wanted
    return str(cell) == str(wanted)


def _is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.casefold() in _MISSING)


def _place(cells: Cells, row: int) -> str:
    return f"{cells.source}, row {cells.rows[row]}"


def _numbers(cells: Cells, name: str, rows: Indices) -> Floats | Unreadable:
    values, faults = np.full(len(rows), np.nan), np.full(len(rows), None)
    for index, row in enumerate(rows):
        if not _is_missing(cell := cells.columns[name][row]):
            with suppress(TypeError, ValueError, OverflowError):
                values[index] = float(cell)
            if not math.isfinite(values[index]):
                faults[index] = f"{_place(cells, row)}, column {name!r}: '{cell}' is not a number."
    return Unreadable(values, faults) if faults.any() else values
