"""Which columns hold a table's times, and each row's time."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats
from colloc.data.columns import Cells, Column
from colloc.data.dates import iso_days, label, settle_days
from colloc.data.headings import kind_of, mentions, named_as
from colloc.data.names import matches, resolve
from colloc.data.numerals import Numerals, is_gap
from colloc.data.options import Findings, Options
from colloc.data.places import Unreadable
from colloc.data.spellings import Day, Part, day_number, spelling
from colloc.data.weeks import week_starts
from colloc.errors import InputError, suggestion

_SPREADSHEET_EPOCH = day_number(1899, 12, 30)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each row's time, read from the columns `names`. It is NaN where a row has none."""

    names: list[str]
    times: Floats
    dated: bool


def holds_dates(column: Column) -> bool:
    """Whether most of a column's first cells are dates or weeks."""
    if column.numeric:
        return False
    cells = [cell for cell in column.distinct[:12] if not is_gap(cell)]
    return 2 * sum(spelling(cell) is not None for cell in cells) >= max(len(cells), 1)


def time_candidates(cells: Cells) -> list[list[str]]:
    """The columns, alone or together, that could be the time: dates before all else."""
    dates = [name for name, column in cells.columns.items() if holds_dates(column)]
    # A date that never changes is the day of publication.
    if changing := [name for name in dates if len(cells.columns[name].distinct) > 1]:
        return [[name] for name in changing]
    year, month, week, day = (named_as(k, cells.columns) for k in ("year", "month", "week", "day"))
    for parts in ([year, month, day], [year, week], [year, month]):
        if all(parts):
            return [[str(part) for part in parts]]
    named = [name for name in cells.columns if kind_of(name)]
    named = named or [name for name in cells.columns if mentions("time", name)]
    return [[name] for name in named or dates]


class TimeReader:
    """Reads the times of one source."""

    def __init__(
        self, cells: Cells, numerals: Numerals, options: Options, findings: Findings
    ) -> None:
        self._cells, self._numerals = cells, numerals
        self._options, self._findings = options, findings

    def timeline(self) -> Timeline:
        """The times in the columns that `time` names, or that plainly hold them."""
        cells, given = self._cells, self._options.time_names
        if cells.across:
            return self._read([next(iter(cells.columns))])
        if not given:
            return self._plain_choice()
        if len(given) == 1 and kind_of(given[0]) == "date" and not matches(given[0], cells.columns):
            with suppress(IndexError):
                if len(parts := time_candidates(cells)[0]) > 1:
                    return self._read(parts)
        try:
            names = [resolve(name, cells.columns, "data.time") for name in given]
        except InputError as error:
            row = self._findings.facts.get("header")
            origin = f" These come from row {row} of {cells.source}; `header` names another row."
            raise InputError(f"{error}{origin}" if row else str(error)) from None
        return self._read(self._with_year(names[0]) if len(names) == 1 else names)

    def _plain_choice(self) -> Timeline:
        if not (candidates := time_candidates(self._cells)):
            raise InputError(
                f"data.time: name the column of times.{suggestion('time', self._cells.columns)}"
            )
        first = self._read(candidates[0])
        if not all(self._same_times(name, first.times) for name, *_ in candidates[1:]):
            names = " and ".join(repr(name) for name, *_ in candidates)
            self._findings.open_choice(
                f"data.time: {names} could each be the time. Name the column of times with `time`.",
                "The first is shown.",
            )
        return first

    def _with_year(self, name: str) -> list[str]:
        """Weeks or months that start again each year mean nothing without their year."""
        if kind_of(name) in ("week", "month") and (year := named_as("year", self._cells.columns)):
            parts, years = (self._finite(column) for column in (name, year))
            most = 53 if kind_of(name) == "week" else 12
            if _all_whole(parts, 1, most) and _all_whole(years, 1000, 2999):
                return [year, name]
        return [name]

    def _finite(self, name: str) -> Floats:
        values = self._numerals.distinct(name)
        return values[np.isfinite(values)]

    def _same_times(self, name: str, times: Floats) -> bool:
        other = TimeReader(self._cells, self._numerals, self._options, Findings())
        with suppress(InputError):
            return np.array_equal(other._read([name]).times, times, equal_nan=True)
        return False

    def _read(self, names: list[str]) -> Timeline:
        if len(names) > 1:
            return Timeline(names, self._from_parts(names), True)
        column = self._cells.columns[names[0]]
        times, dated = self._numbers(names[0]) if column.numeric else self._spelt(names[0])
        return Timeline(names, times[column.codes], dated)

    def _spelt(self, name: str) -> tuple[Floats, bool]:
        column = self._cells.columns[name]
        if (days := iso_days(column.distinct)) is not None:
            return days, True
        spelt = [spelling(cell) for cell in column.distinct]
        parts = [found if isinstance(found, Part) else None for found in spelt]
        if sum(map(bool, spelt)) < max(len(self._finite(name)), 1):
            return self._numbers(name)

        def describe(index: int) -> str:
            place = self._cells.place((column.codes == index).argmax())
            return f"{place}: {column.distinct[index]!r}"

        if 2 * sum(map(bool, parts)) > sum(map(bool, spelt)):
            return self._weeks_or_months(parts, name), True
        dates = [found if isinstance(found, Day) else None for found in spelt]
        return settle_days(dates, describe, self._options, self._findings), True

    def _weeks_or_months(self, parts: Sequence[Part | None], name: str) -> Floats:
        weekly = self._options.weeks or mentions("week", name)
        if weekly or any(part.is_week or part.number > 12 for part in parts if part):
            return week_starts(parts, name, self._cells.source, self._options, self._findings)
        self._findings.facts["dates"] = "the first days of months"
        if not mentions("month", name):
            self._findings.warnings.append(
                f"{self._cells.source}, column {name!r}: read as years and months. If these are "
                'weeks, write weeks = "iso" or weeks = "mmwr".'
            )
        return np.array([_date(part.year, part.number) if part else math.nan for part in parts])

    def _numbers(self, name: str) -> tuple[Floats, bool]:
        """Plain numbers, unless they are dates in disguise, which would jump at a month's end."""
        values = self._numerals.distinct(name)
        known = np.flatnonzero(np.isfinite(values)[self._cells.columns[name].codes])[:1]
        if isinstance(first := self._numerals.series(name, known, []), Unreadable) and len(known):
            first.checked()
        values, finite = np.where(np.isfinite(values), values, np.nan), self._finite(name)
        place = f"{self._cells.source}, column {name!r}"
        if _all_whole(finite, 1500_01_01, 2199_12_31):
            days = np.array([_date(v // 10_000, v // 100 % 100, v % 100) for v in values.tolist()])
            if np.isfinite(days).sum() >= 0.8 * len(finite):
                return days, True
        if _all_whole(finite, 1800_01, 2199_53) and _all_whole(finite % 100, 1, 53):
            if self._options.weeks or any(mentions(k, name) for k in ("week", "month", "date")):
                parts = [Part(*divmod(int(v), 100), False) if v == v else None for v in values]
                return self._weeks_or_months(parts, name), True
            self._findings.warnings.append(
                f"{place}: {finite[0]:.0f} is read as a plain number. If it is a year and a week, "
                'write weeks = "iso" or weeks = "mmwr".'
            )
        elif mentions("date", name) and len(finite) and finite.min() > 1e8:
            seconds = values / (1000 if finite.min() > 1e11 else 1)
            if np.nanmax(seconds) < 1e10:
                return self._counted(place, values, seconds / 86_400, "a Unix time"), True
        elif mentions("date", name) and _all_whole(np.floor(finite), 10_000, 80_000):
            days = values + _SPREADSHEET_EPOCH
            return self._counted(place, values, days, "a spreadsheet's count of days"), True
        return values, False

    def _counted(self, place: str, values: Floats, days: Floats, meaning: str) -> Floats:
        first = np.isfinite(values).argmax()
        self._findings.warnings.append(
            f"{place}: {values[first]:.15g} is read as {meaning}, {label(days[first])}."
        )
        return days

    def _from_parts(self, names: list[str]) -> Floats:
        """Year and week, year and month, or year, month and day."""
        rank = {"year": 0, "month": 1, "week": 1, "day": 2}
        if all(kind_of(name) in rank for name in names):
            names = sorted(names, key=lambda name: rank[str(kind_of(name))])
        code = np.zeros(len(self._cells.rows))
        for position, name in enumerate(names):
            values = self._part_values(name)
            least, most = (1, 99) if position else (1000, 2999)
            valid = (values >= least) & (values <= most) & (values == np.round(values))
            code = 100 * code + np.where(valid, values, np.nan)[self._cells.columns[name].codes]
        distinct, codes = np.unique(code, return_inverse=True)
        if len(names) == 3:
            packed = distinct.tolist()
            return np.array([_date(v // 10_000, v // 100 % 100, v % 100) for v in packed])[codes]
        parts = [Part(*divmod(int(v), 100), False) if v == v else None for v in distinct]
        if mentions("month", names[1]):
            return np.array([_date(p.year, p.number) if p else math.nan for p in parts])[codes]

        def agrees(starts: Floats) -> bool:
            dates = [name for name, column in self._cells.columns.items() if holds_dates(column)]
            return any(self._same_times(d, starts[codes] + n) for d in dates for n in (0, 6))

        heading, source = " ".join(names), self._cells.source
        return week_starts(parts, heading, source, self._options, self._findings, agrees)[codes]

    def _part_values(self, name: str) -> Floats:
        """A part of a date may be written as "W05" or "March"."""
        values = self._numerals.distinct(name).copy()
        for index in np.flatnonzero(np.isinf(values)):
            text = str(self._cells.columns[name].distinct[index]).strip()
            if found := re.fullmatch(r"(?:w|kw|week)\s*(\d\d?)", text, re.IGNORECASE):
                values[index] = int(found[1])
            elif isinstance(month := spelling(f"1 {text} 1970"), Day) and "" in month.readings:
                values[index] = month.readings[""] // 29.5 + 1
        return values


def _all_whole(values: Floats, least: float, most: float) -> bool:
    within = len(values) and least <= values.min() and values.max() <= most
    return bool(within and (values == np.round(values)).all())


def _date(year: float, month: float, day: float = 1) -> float:
    try:
        return day_number(int(year), int(month), int(day))
    except ValueError:
        return math.nan
