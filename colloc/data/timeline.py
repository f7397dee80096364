"""Which columns hold a table's times, and each row's time."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices, Mask
from colloc.data.columns import Cells, Column
from colloc.data.cycles import CYCLES, Cycle, overlaps, restart, season_start, season_year
from colloc.data.dates import iso_days, label, settle_days
from colloc.data.durations import SECONDS_IN, durations, has_two_fields, is_duration, named_unit
from colloc.data.headings import kind_of, mentions, named_as, names_date
from colloc.data.names import matches, resolve
from colloc.data.numerals import Numerals, is_gap
from colloc.data.options import Findings, Options
from colloc.data.places import Unreadable
from colloc.data.spellings import Day, Part, day_number, spelling
from colloc.data.weeks import week_starts
from colloc.errors import InputError, suggestion

_SPREADSHEET_EPOCH, _EPOCH_1904 = day_number(1899, 12, 30), day_number(1904, 1, 1)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each row's time, read from the columns `names`. It is NaN where a row has none."""

    names: list[str]
    times: Floats
    dated: bool


def holds_dates(column: Column) -> bool:
    """Whether most of a column's first cells are dates or weeks."""
    return _holds(column, spelling)


def _holds(column: Column, fits: Callable[[Any], object]) -> bool:
    if column.numeric:
        return False
    cells = [cell for cell in column.distinct[:12] if not is_gap(cell)]
    return 2 * sum(bool(fits(cell)) for cell in cells) >= max(len(cells), 1)


def _holds_seasons(column: Column) -> bool:
    """Whether its cells are like "2023-24". So is "2011-12", but not the months around it."""
    if not _holds(column, lambda cell: season_year(cell) > 0):
        return False
    return all(season_year(cell) > 0 for cell in column.distinct[:200] if spelling(cell))


def _cycle_of(heading: str) -> str | None:
    """Whether a heading speaks of a "week" or a "month"."""
    return next((kind for kind in CYCLES if mentions(kind, heading)), None)


def time_candidates(cells: Cells) -> list[list[str]]:
    """The columns, alone or together, that could be the time: dates before all else."""
    dates = [name for name, column in cells.columns.items() if holds_dates(column)]
    seasons = [name for name, column in cells.columns.items() if _holds_seasons(column)]
    if not (within := [name for name in cells.columns if _cycle_of(name) and name not in seasons]):
        seasons = []
    dates = [name for name in dates if name not in seasons]
    # A date that never changes is the day of publication.
    if changing := [name for name in dates if len(cells.columns[name].distinct) > 1]:
        return [[name] for name in changing]
    year, month, week, day = (named_as(k, cells.columns) for k in ("year", "month", "week", "day"))
    for parts in ([year, month, day], [year, week], [year, month]):
        if all(parts) and year not in seasons:
            return [[str(part) for part in parts]]
    named = [name for name in cells.columns if kind_of(name) and name not in seasons]
    named = named or [name for name in cells.columns if mentions("time", name)]
    named = named or [name for name, column in cells.columns.items() if _holds(column, is_duration)]
    named = named or (within if seasons else [])
    return [[name] for name in named or dates or filter(names_date, cells.columns)]


class TimeReader:
    """Reads the times of one source. The order of the `chosen` rows shows where a year turns."""

    def __init__(
        self,
        cells: Cells,
        numerals: Numerals,
        options: Options,
        findings: Findings,
        chosen: Indices,
    ) -> None:
        self._cells, self._numerals, self._chosen = cells, numerals, chosen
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
        other = TimeReader(self._cells, self._numerals, self._options, Findings(), self._chosen)
        with suppress(InputError):
            return np.array_equal(other._read([name]).times, times, equal_nan=True)
        return False

    def _read(self, names: list[str]) -> Timeline:
        if len(names) > 1:
            return Timeline(names, self._from_parts(names).astype(float), True)
        column = self._cells.columns[names[0]]
        if _holds(column, is_duration):
            return Timeline(names, self._durations(names[0]), False)
        if (kind := _cycle_of(names[0])) and (season := self._season_of(names[0], CYCLES[kind])):
            return self._read([season, names[0]])
        times, dated = self._numbers(names[0]) if column.numeric else self._spelt(names[0])
        times = times.astype(float, copy=False)[column.codes]
        if kind and not dated and not (times[self._chosen] % 1 > 0).any():
            advice = "For dates, add a column of years, and name both columns in `time`."
            times = self._continued(names[0], times, CYCLES[kind], f"{kind}s", advice)
        return Timeline(names, times, dated)

    def _season_of(self, name: str, cycle: Cycle) -> str | None:
        """The column of seasons, if these weeks or months need it because they cross New Year."""
        seasons = [key for key, column in self._cells.columns.items() if _holds_seasons(column)]
        if len(seasons) != 1 or seasons == [name] or holds_dates(self._cells.columns[name]):
            return None
        values = self._part_values(name)[self._cells.columns[name].codes]
        return seasons[0] if season_start(values[self._chosen], cycle) else None

    def _continued(self, name: str, times: Floats, cycle: Cycle, what: str, advice: str) -> Floats:
        """Times that count on where they start again, since sorting would scramble their rows."""
        chosen = times[self._chosen]
        place = f"{self._cells.source}, column {name!r}: the {what} start again"
        if overlaps(chosen, cycle):
            self._findings.warnings.append(f"{place}, so sorting mixes the rows. {advice}")
            return times
        if (first := restart(chosen, cycle)) is None:
            return times
        least, length = np.nanmin(chosen), max(cycle.length, np.nanmax(chosen))
        self._findings.warnings.append(
            f"{place}, and are counted on, so that {least:g} becomes {least + length:g}. {advice}"
        )
        return np.where(times < first, times + length, times)

    def _durations(self, name: str) -> Floats:
        column, unit = self._cells.columns[name], named_unit(name) or "hours"
        times = durations(column.distinct, unit)[column.codes]
        self._findings.facts["durations"] = unit
        if not named_unit(name):
            short = any(map(has_two_fields, column.distinct[:12]))
            self._findings.warnings.append(
                f"{self._cells.source}, column {name!r}: the durations are "
                f"{'read as hours:minutes and ' if short else ''}counted in hours, so rates are "
                f"per hour. Name the unit in the heading: '{name} (h)' or '{name} (min)'."
            )
        day = SECONDS_IN["days"] / SECONDS_IN[unit]
        advice = "Write each time with its date, or as the time since the start."
        return self._continued(name, times, Cycle(0, day, day), "times of day", advice)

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
        elif names_date(name) and len(finite) and finite.min() > 1e8:
            seconds = values / (1000 if finite.min() > 1e11 else 1)
            if np.nanmax(seconds) < 1e10:
                return self._counted(place, values, seconds / 86_400, "a Unix time"), True
        elif names_date(name) and _all_whole(np.floor(finite), 10_000, 80_000):
            days = values + (_EPOCH_1904 if self._cells.from_1904 else _SPREADSHEET_EPOCH)
            return self._counted(place, values, days, "a spreadsheet's count of days"), True
        elif names_date(name) and (finite % 1).any() and finite.max() < 1000:
            self._findings.warnings.append(
                f"{place}: {finite[0]:g} is read as a plain number, not as a date. Write a date "
                "with its year, such as 2024-01-31."
            )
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
        names = sorted(names, key=lambda name: not _holds_seasons(self._cells.columns[name]))
        code = np.zeros(len(self._cells.rows))
        for position, name in enumerate(names):
            values = self._part_values(name)
            least, most = (1, 99) if position else (1000, 2999)
            valid = (values >= least) & (values <= most) & (values == np.round(values))
            code = 100 * code + np.where(valid, values, np.nan)[self._cells.columns[name].codes]
        if len(names) == 2:
            code += 100 * self._in_second_year(names, code)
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

    def _in_second_year(self, names: list[str], code: Floats) -> Mask:
        """The rows that follow New Year in a season. `code` is like 202351 or 202312."""
        kind = "month" if mentions("month", names[1]) else "week"
        years, parts = np.floor(code / 100), code % 100
        place = f"{self._cells.source}, column {names[0]!r}"
        if not _holds_seasons(self._cells.columns[names[0]]):
            one_year = len(np.unique(years[self._chosen][np.isfinite(years[self._chosen])])) == 1
            if one_year and restart(parts[self._chosen], CYCLES[kind]):
                self._findings.warnings.append(
                    f"{place}: the year stays the same where the {kind}s start again, so the last "
                    "rows are put first. If it names a season, write it as 2023/24."
                )
            return np.zeros(len(code), bool)
        first = season_start(parts[self._chosen], CYCLES[kind]) or season_start(parts, CYCLES[kind])
        if first is None:
            raise InputError(
                f"{place}: the rows do not show in which {kind} a season starts. Add a column of "
                f"years and name it in `time`, or name {names[1]!r} alone."
            )
        return parts < first

    def _part_values(self, name: str) -> Floats:
        """A part of a date may be written as "W05" or "March", and a year as a season."""
        values = self._numerals.distinct(name).copy()
        for index in np.flatnonzero(np.isinf(values)):
            text = str(self._cells.columns[name].distinct[index]).strip()
            if found := re.fullmatch(r"(?:w|kw|week)\s*(\d\d?)", text, re.IGNORECASE):
                values[index] = int(found[1])
            elif (year := season_year(text)) > 0:
                values[index] = year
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
