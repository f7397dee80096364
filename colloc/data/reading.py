"""A source's rows of data: notes set aside, rows chosen by their labels, cells read as numbers."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices, Mask
from colloc.data.cells import read_cells
from colloc.data.columns import Column
from colloc.data.layout import VALUE, is_blank
from colloc.data.names import folded, resolve, tidy
from colloc.data.numerals import Numerals, is_gap
from colloc.data.options import Findings, Options, listed
from colloc.data.places import Unreadable
from colloc.data.timeline import TimeReader
from colloc.errors import InputError, unknown

TOTAL = re.compile(
    r"\W*((grand |sub)?tota(l|ls|le|ux)|sum|summe|gesamt|insgesamt|итого|всего)\b", re.IGNORECASE
)
_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?[a-z][^>]*>|&nbsp;|[\s*`]")


class Reading:
    """One source, read once. `rows` are the positions of the rows of data that `where` keeps."""

    def __init__(
        self, source: Any, name: str | None, options: Options, tolerant: bool = False
    ) -> None:
        self.options, self.findings = options, Findings(tolerant)
        self.cells = cells = read_cells(source, name, options, self.findings)
        self.numerals = Numerals(cells, options, self.findings)
        chosen = self._matching()
        self.timeline = TimeReader(cells, self.numerals, options, self.findings, chosen).timeline()
        others = [name for name in cells.columns if name not in self.timeline.names]
        self.measured = [VALUE] if cells.across else others
        self.rows = self._timed(chosen)
        self._warn_of_code_page(others)

    def series(self, rows: Indices, warnings: list[str]) -> dict[str, Floats | Unreadable]:
        """The values of each column in some rows."""
        return {name: self.numerals.series(name, rows, warnings) for name in self.measured}

    def label_columns(self) -> list[str]:
        """The columns that hold mostly text, or codes, such as those of regions."""
        return [
            name
            for name in self.cells.columns
            if name not in self.timeline.names
            and not (self.cells.across and name == VALUE)
            and np.isinf(values := self.numerals.distinct(name)).any()
            and (
                np.isinf(values).sum() > np.isfinite(values).sum()
                or self.numerals.holds_codes(name)
            )
        ]

    def groups(self, name: str, rows: Indices) -> dict[str, Indices]:
        """The rows that have each value of a column, in the order in which they first occur."""
        column = self._factored(name)
        codes = column.codes[rows]
        first = np.full(len(column.distinct), len(rows))
        np.minimum.at(first, codes, np.arange(len(rows)))
        numbers: dict[str, int] = {}
        number_of = np.zeros(len(first), np.min_scalar_type(len(first)))  # Small types sort fast.
        for code in np.argsort(first)[: np.count_nonzero(first < len(rows))]:
            number_of[code] = numbers.setdefault(_label(column.distinct[code]), len(numbers))
        group = number_of[codes]
        parts = np.split(rows[np.argsort(group, kind="stable")], np.bincount(group).cumsum()[:-1])
        return dict(zip(numbers, parts, strict=False))

    def _factored(self, name: str) -> Column:
        column = self.cells.columns[name]
        if not isinstance(column.distinct, np.ndarray):
            return column
        distinct, codes = np.unique(column.distinct, return_inverse=True)
        return Column(distinct, codes[column.codes])

    def _matching(self) -> Indices:
        rows = np.arange(len(self.cells.rows))
        for key, given in (self.options.where or {}).items():
            name = resolve(key, self.cells.columns, "data.where")
            column, kept = self._factored(name), np.zeros(len(rows), bool)
            codes = column.codes[rows]
            for wanted in listed(given) or [given]:
                if not (found := self._equal(name, column, wanted)[codes]).any():
                    present = dict.fromkeys(_label(column.distinct[c]) for c in np.unique(codes))
                    raise unknown(f"data.where.{key}", "value", str(wanted), present)
                kept |= found
            self._warn_of_other_spellings(name, column, rows, kept)
            rows = rows[kept]
        return rows

    def _warn_of_other_spellings(
        self, name: str, column: Column, rows: Indices, kept: Mask
    ) -> None:
        """A label in another case, or with markup left in it, would drop its rows unnoticed."""
        if column.numeric:
            return
        codes = column.codes[rows]
        chosen, others = (
            {
                _bare(column.distinct[code]): code
                for code in np.flatnonzero(np.bincount(codes[part]))
            }
            for part in (kept, ~kept)
        )
        if alike := next((bare for bare in chosen if bare and bare in others), None):
            self.findings.warnings.append(
                f"{self.cells.place(rows[(codes == others[alike]).argmax()])}, column {name!r}: "
                f"{_label(column.distinct[others[alike]])!r} is left out, though it looks like "
                f"{_label(column.distinct[chosen[alike]])!r}. To keep both, list both in `where`."
            )

    def _equal(self, name: str, column: Column, wanted: Any) -> Mask:
        """A number matches however it is spelt; text as it is, or else in any case and spacing."""
        if isinstance(wanted, int | float) and not isinstance(wanted, bool):
            return (column.distinct if column.numeric else self.numerals.distinct(name)) == wanted
        labels = [_label(cell) for cell in column.distinct]
        if tidy(wanted) in labels:
            return np.array([label == tidy(wanted) for label in labels])
        return np.array([folded(label) == folded(wanted) for label in labels])

    def _timed(self, rows: Indices) -> Indices:
        """The rows that have a time. One without is a note or a total, or else a fault."""
        cells, timed = self.cells, np.isfinite(self.timeline.times)
        last = len(timed) - 1 - int(timed[::-1].argmax())
        untimed = rows[~timed[rows]]
        valued = np.full(len(untimed), not cells.saved)
        for name in self.measured if len(untimed) else ():
            valued |= self.numerals.present(name, untimed)
        if not timed[rows].any():
            raise self._not_a_time(untimed[valued.argmax()])
        for row in sorted(set(cells.overfull).intersection(rows)) if cells.overfull else ():
            if timed[row] or (row < last and row in untimed[valued]):
                raise InputError(
                    f"{cells.place(row)}: more cells than headings. Put quotes round a cell that "
                    f"holds {cells.separator!r}, or name the row of headings with `header`."
                )
        left_out = []
        for row in untimed[valued]:
            text = self._time_text(row)
            below = row > last and not text[:1].isdigit()
            if not cells.saved or cells.across or not (below or TOTAL.match(text)):
                raise self._not_a_time(row)
            left_out.append(row)
        if left_out:
            more = f", with {len(left_out) - 1} more" if len(left_out) > 1 else ""
            self.findings.warnings.append(
                f"{cells.place(left_out[0])}: left out{more}, as "
                f"{self._time_text(left_out[0])[:40]!r} is not a time."
            )
        if cells.cut_short is not None and timed[cells.cut_short]:
            self.findings.warnings.append(
                f"{cells.place(cells.cut_short)}: the last row has too few cells. The file may "
                "have been cut short."
            )
        notes = [row for row in untimed[~valued][:1000] if not self._is_empty(row)]
        self.findings.facts["notes"] = [int(cells.rows[row]) for row in notes]
        return rows[timed[rows]] if len(untimed) else rows

    def _is_empty(self, row: int) -> bool:
        return all(is_gap(column[row]) for column in self.cells.columns.values())

    def _time_text(self, row: int) -> str:
        parts = (self.cells.columns[name][row] for name in self.timeline.names)
        return " ".join(_label(part) for part in parts if not is_blank(part))

    def _not_a_time(self, row: int) -> InputError:
        if len(self.timeline.names) > 1:
            advice = f"Check its {' and '.join(self.timeline.names)}, and `weeks` if it is a week."
        elif self.options.date_order or self.options.weeks:
            advice = "Check it against `date_order` and `weeks`."
        elif "durations" in self.findings.facts:
            advice = "Write durations throughout, such as 26:30:00."
        elif self.timeline.dated:
            advice = "Write a date with its year, such as 2024-01-31."
        else:
            advice = "Write numbers throughout, or dates such as 2024-01-31."
        text = self._time_text(row)[:60]
        return InputError(f"{self.cells.place(row)}: {text!r} is not a time. {advice}")

    def _warn_of_code_page(self, others: Iterable[str]) -> None:
        """An inferred code page matters if it shaped a heading or a label, and not just a note."""
        if not self.findings.facts.get("encoding_inferred"):
            return
        texts = list(self.cells.columns)
        for column in (self.cells.columns[name] for name in others):
            if not column.numeric:
                texts += [column.distinct[code] for code in np.unique(column.codes[self.rows])]
        if example := next((text for text in texts if not str(text).isascii()), None):
            self.findings.warnings.append(
                f"{self.cells.source}: not valid UTF-8. Read as {self.findings.facts['encoding']}, "
                f"it gives {example!r}. If that is garbled, name the code page with `encoding`."
            )


def _bare(cell: Any) -> str:
    return _MARKUP.sub("", folded(_label(cell)))


def _label(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.15g}"
    return "" if cell is None else tidy(cell)
