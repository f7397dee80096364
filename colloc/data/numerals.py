"""Numbers as people write them: either decimal mark, grouped thousands, marks for a gap."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices, Mask
from colloc.data.columns import Cells, Column
from colloc.data.names import matches
from colloc.data.options import Findings, Options, listed
from colloc.data.places import Unreadable

GAPS = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d.", "missing", "\\n"]
) | {".", "..", "...", "…", "-", "--", "---", "–", "—", "x", "?", ":", "*"}

_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_SIGNS |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Groups of two, before the last of three, are India's.
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_ALL_PLAIN = re.compile(r"(?:-?\d++(?:\.\d++)?+(?:[eE][-+]?\d++)?+\0)*+", re.ASCII)
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def _bare(cell: str) -> str:
    """Without a percent sign, or the wrapping that keeps a spreadsheet from reformatting it."""
    text = cell.strip() if cell.isascii() else cell.translate(_SIGNS).strip()
    return text.removeprefix("=").strip("'\"").removesuffix("%").rstrip()


def is_number(cell: Any) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float | np.number) and cell == cell
    text = _bare(cell)
    return bool(_SPELLINGS["."].fullmatch(text) or _SPELLINGS[","].fullmatch(text))


def is_gap(cell: Any) -> bool:
    """Whether a cell is empty, or holds a usual mark for a missing value."""
    if isinstance(cell, str):
        return cell.strip().casefold() in GAPS
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def decimal_marks(cells: Iterable[Any]) -> Counter[str]:
    """How many cells can be read with only the one decimal mark, and with only the other."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if isinstance(cell, str) and not cell.isdecimal():
            text = _bare(cell)
            fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
    return votes


def _number(cell: Any, mark: str) -> float:
    """NaN for a gap, and infinity for a cell that is not a number."""
    if isinstance(cell, str):
        if cell.isdecimal():
            return float(cell)
        if _SPELLINGS[mark].fullmatch(text := _bare(cell)):
            return float(text.translate(_TO_PLAIN[mark]))
    elif not isinstance(cell, np.datetime64 | np.timedelta64 | complex):
        with suppress(TypeError, ValueError, OverflowError):
            return float(cell)
    return math.nan if is_gap(cell) else math.inf


def _plain_values(cells: Any) -> Floats | None:
    """The values at once, if all are written as programs write them and the point is decimal."""
    with suppress(TypeError, ValueError):
        if _ALL_PLAIN.fullmatch(text := "\0".join(cells) + "\0") and (
            "." not in text or any("." in cell and not _EITHER.fullmatch(cell) for cell in cells)
        ):
            return np.array([*map(float, cells)])
    return None


class Numerals:
    """Reads the columns of one source as numbers, each once."""

    def __init__(self, cells: Cells, options: Options, findings: Findings) -> None:
        self._cells, self._options, self._findings = cells, options, findings
        self._read: dict[str, Floats] = {}
        self._codes: dict[str, bool] = {}
        self._doubts: dict[str, str] = {}
        self._cautions: dict[str, str] = {}

    def distinct(self, name: str) -> Floats:
        """The value of each distinct cell: NaN for a gap, infinity for what is not a number."""
        if name not in self._read:
            self._read[name] = self._values(name, self._cells.columns[name])
        return self._read[name]

    def present(self, name: str, rows: Indices) -> Mask:
        """Which of the rows hold a number."""
        return np.isfinite(self.distinct(name)[self._cells.columns[name].codes[rows]])

    def holds_codes(self, name: str) -> bool:
        """Whether a column has text among numbers that are only labels, as in "01", "06", "US"."""
        if name not in self._codes:
            self._codes[name] = self._holds_codes(name)
        return self._codes[name]

    def _holds_codes(self, name: str) -> bool:
        column, values = self._cells.columns[name], self.distinct(name)
        if column.numeric or not (np.isinf(values).any() and np.isfinite(values).any()):
            return False
        if any(matches(key, [name]) for key in self._options.where or {}):
            return True
        numbers = [str(column.distinct[i]).strip() for i in np.flatnonzero(np.isfinite(values))]
        return all(map(str.isdecimal, numbers)) and any(n[0] == "0" and n[1:] for n in numbers)

    def series(self, name: str, rows: Indices, warnings: list[str]) -> Floats | Unreadable:
        """A column's values in some rows. Any doubt about them is added to `warnings`."""
        column, distinct = self._cells.columns[name], self.distinct(name)
        values = distinct[column.codes[rows]]
        if name in self._doubts:
            faults = np.broadcast_to(np.array(self._doubts[name], object), len(rows))
            return Unreadable(np.full(len(rows), np.nan), faults)
        if name in self._cautions:
            warnings.append(self._cautions[name])
        codes = self.holds_codes(name)
        if not (wrong := np.isinf(values)).any() and not codes:
            return values
        values[wrong] = np.nan
        if not np.isfinite(distinct).any():
            fault = self._fault(name, rows[wrong.argmax()])
            return Unreadable(values, np.broadcast_to(np.array(fault, object), len(rows)), True)
        faults = np.full(len(rows), None)
        # Wording a message for each of a million cells would take longer than reading them.
        positions = np.flatnonzero(wrong)
        faults[positions] = f"{self._cells.source}, column {name!r}: some cells are not numbers."
        for position in positions[:2000]:
            faults[position] = self._fault(name, rows[position])
        return Unreadable(values, faults, codes)

    def _fault(self, name: str, row: int) -> str:
        cell = self._cells.columns[name][row]
        if isinstance(cell, str) and is_number(cell):
            advice = "Its decimal mark is not that of the other cells."
        else:
            advice = "If it stands for a gap, list it under `missing`."
        shown = str(cell).strip()[:60]
        return f"{self._cells.place(row)}, column {name!r}: {shown!r} is not a number. {advice}"

    def _values(self, name: str, column: Column) -> Floats:
        marks = listed(self._options.missing)
        if column.numeric:
            values, mark = column.distinct.astype(float, copy=False), "."
        elif not (marks or self._options.decimal) and (
            (plain := _plain_values(column.distinct)) is not None
        ):
            return plain
        else:
            mark = self._options.decimal or self._mark(name, column)
            values = np.array([_number(cell, mark) for cell in column.distinct], dtype=float)
            if mark == ",":
                self._findings.facts["decimal"] = mark
            for index, cell in enumerate(column.distinct):
                if isinstance(cell, str) and "%" in cell and math.isfinite(values[index]):
                    self._cautions[name] = (
                        f"{self._cells.source}, column {name!r}: {cell.strip()!r} is read as "
                        f"{values[index]:g}, not as a fraction."
                    )
                    break
            if marks:
                texts = {str(given).strip().casefold() for given in marks}
                values[[str(cell).strip().casefold() in texts for cell in column.distinct]] = np.nan
        if numbers := [n for given in marks if math.isfinite(n := _number(given, mark))]:
            values = np.where(np.isin(values, numbers), np.nan, values)
        return values

    @cached_property
    def _marks_of_the_file(self) -> Counter[str]:
        texts = (column for column in self._cells.columns.values() if not column.numeric)
        return decimal_marks(cell for column in texts for cell in column.distinct[:2000])

    def _mark(self, name: str, column: Column) -> str:
        """The column's decimal mark: by its own cells, by the other columns, or by custom."""
        if votes := decimal_marks(column.distinct[:20_000]):
            return votes.most_common(1)[0][0]
        texts = [_bare(cell) if isinstance(cell, str) else "" for cell in column.distinct]
        doubtful = next((i for i, text in enumerate(texts) if _EITHER.fullmatch(text)), None)
        if doubtful is None:
            return next(iter(decimal_marks(column.distinct[20_000:])), ".")
        if len(self._marks_of_the_file) == 1:
            return next(iter(self._marks_of_the_file))
        text, separator = texts[doubtful], self._cells.separator
        point, whole = "." in text, any(text.isdecimal() and int(text) for text in texts)
        if point and separator in (",", ""):
            return "."
        doubt = (
            f"{self._cells.place((column.codes == doubtful).argmax())}, column {name!r}: the "
            f"{'point' if point else 'comma'} in {text!r} may mark decimals or thousands."
        )
        # Spreadsheets put semicolons between cells just where the comma marks decimals.
        custom = "," if separator == ";" else "."
        as_decimals = custom in text
        if (as_decimals and not whole) or separator == ",":
            self._cautions[name] = (
                f"{doubt} It is read as {_number(text, custom):g}; `decimal` settles it."
            )
        else:
            self._doubts[name] = f'{doubt} Name the decimal mark: decimal = "." or decimal = ",".'
        return custom
