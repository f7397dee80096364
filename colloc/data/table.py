"""`Table`: series on one ascending time axis."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.data.cells import Cells, read_cells
from colloc.data.clock import Clock, read_time, read_time_like
from colloc.errors import InputError, require_known, suggestion, unknown

_MISSING = {"", "na", "n/a", "nan", "null"}
_PACKED_DATE = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_GROUPED_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True, eq=False)
class Table:
    """`table[column]` is a float array, NaN where a value is missing. Made by `read_table`.

    `times` are the rows' times; when `dated`, they count days from 1970.
    """

    time: str
    times: Floats
    dated: bool
    _cells: Cells = field(repr=False)
    _chosen: Indices = field(repr=False)
    warnings: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        """The names of the series."""
        return [name for name in self._cells.columns if name != self.time]

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, column: str) -> Floats:
        require_known(self._cells.source, "column", [column], self.columns)
        cells, values = self._cells.columns[column], np.empty(len(self))
        for index, row in enumerate(self._chosen):
            try:
                values[index] = math.nan if _is_missing(cells[row]) else float(cells[row])
            except (TypeError, ValueError, OverflowError):
                values[index] = math.inf
            if math.isinf(values[index]):
                raise InputError(
                    f"{self.place(index)}, column {column!r}: '{cells[row]}' is not a number."
                )
        if self._cells.delimiter == ";":
            self._require_decimal_points(column)
        return values

    def place(self, index: int) -> str:
        """Where a row came from."""
        return _place(self._cells, int(self._chosen[index]))

    def _require_decimal_points(self, column: str) -> None:
        """Where spreadsheets put semicolons between cells, they write 1234 as 1.234."""
        cells = self._cells.columns[column]
        dotted = [row for row, cell in enumerate(cells) if "." in cell]
        if dotted and all(_GROUPED_THOUSANDS.fullmatch(cells[row]) for row in dotted):
            raise InputError(
                f"{_place(self._cells, dotted[0])}, column {column!r}: the point in "
                f"'{cells[dotted[0]]}' may mark decimals or thousands. Remove thousands marks, "
                "and save the table with commas between its cells."
            )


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
    table = Table(time, times[order], dated, cells, np.array(chosen)[order])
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
