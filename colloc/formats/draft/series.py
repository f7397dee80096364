"""Judging a table: which series to fit, what it counts, and the span and growth of its outbreak."""

import re
from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats
from colloc.data.table import Table
from colloc.errors import InputError, suggestion

KINDS = {"total": "a running total", "new": "new cases", "current": "current cases"}
LEAST_ROWS = 4

_NOT_COUNTS = re.compile(
    r"\b(date|day|week|month|year|time|id|code|index|lat|long?|latitude|longitude|pop\w*)\b"
)
_CASES = re.compile(r"case|confirm|infect|incid|onset|positiv")
_CURRENT = re.compile(r"\b(activ\w*|current\w*|preval\w*|infectious|infected|sick|ill|beds?|i)\b")
_NEW = re.compile(r"\b(new|daily|weekly|incid\w*|onsets?)\b")
_DEATHS = re.compile(r"death|dead|died|fatal|\bd\b")
_RECOVERIES = re.compile(r"recover|removed|\br\b")


@dataclass(frozen=True, eq=False)
class Outbreak:
    """The rows of `column` that are to be fitted. `reason` says why it is of this `kind`.

    `level` is the smoothed size of the outbreak at those rows: current cases, or else new cases
    per unit of time.
    """

    column: str
    kind: str
    reason: str
    times: Floats
    values: Floats
    level: Floats

    @property
    def counts(self) -> str:
        """What the column's name says that it counts: "deaths", "recoveries" or "cases"."""
        name = words(self.column)
        if _DEATHS.search(name):
            return "deaths"
        return "recoveries" if _RECOVERIES.search(name) else "cases"

    @property
    def growth(self) -> float:
        """The exponential rate of the rise to the peak. Without a rise, a slow one."""
        span = float(self.times[-1] - self.times[0])
        rise = np.flatnonzero(self.level[: self.level.argmax() + 1] > 0)
        if np.ptp(self.times[rise]) == 0:
            return 1 / span
        return max(float(np.polyfit(self.times[rise], np.log(self.level[rise]), 1)[0]), 1 / span)


def words(name: str) -> str:
    """A column's name as words in lower case."""
    return re.sub(r"[\W_\d]+|(?<=[a-z])(?=[A-Z])", " ", name).casefold()


def likely_series(table: Table) -> str:
    """The first column that is named like cases, or else the first that can be counts."""
    usable = []
    for name in table.columns:
        try:
            values = table[name]
        except InputError:
            continue
        values = values[~np.isnan(values)]
        # A constant is a code or a population, and a steady count upwards numbers the rows.
        if len(values) >= LEAST_ROWS and values.max() > 0 and np.ptp(np.diff(values)) > 0:
            usable.append(name)
    if not usable:
        raise InputError(
            f"--column: no column looks like an outbreak of {LEAST_ROWS} rows or more, so name "
            f"one.{suggestion('cases', table.columns)}"
        )

    def unlikeliness(name: str) -> tuple[bool, bool, bool]:
        text = words(name)
        named = bool(_CASES.search(text) or _CURRENT.search(text))
        other = bool(_DEATHS.search(text) or _RECOVERIES.search(text))
        return not named and bool(_NOT_COUNTS.search(text)), other, not named

    return min(usable, key=unlikeliness)


def find_outbreak(table: Table, column: str, kind: str | None, *, one_wave: bool) -> Outbreak:
    """The series as a `kind`, judged if not given, and cut to its largest wave if asked."""
    values = table[column]
    times, values = table.times[~np.isnan(values)], values[~np.isnan(values)]
    if len(np.unique(times)) < LEAST_ROWS:
        raise InputError(f"--column: {column!r} needs values at {LEAST_ROWS} times or more.")
    kind, reason = (kind, "--kind says so") if kind else _judged(table, column, values)
    if kind == "total" and (np.diff(times) > 0).all():
        times, values = times[: (end := reported_rows(values))], values[:end]
    distinct, group = np.unique(times, return_inverse=True)
    level = np.bincount(group, values) / np.bincount(group)
    if kind == "total":
        level = np.gradient(_without_strays(level), distinct)
    elif kind == "new":
        level = level / _row_period(table)
    level = _smoothed(np.maximum(level, 0))[group]
    if not level.max() > 0:
        raise InputError(f"--column: {column!r} holds no cases, if it is {KINDS[kind]}.")
    rows = _largest_wave(level) if one_wave else slice(None)
    if len(np.unique(times[rows])) < 2 * LEAST_ROWS:
        rows = slice(None)
    return Outbreak(column, kind, reason, times[rows], values[rows], level[rows])


def reported_rows(totals: Floats) -> int:
    """How many rows come before a total collapses for good, as one does when it is given up."""
    return max(
        int(np.flatnonzero(totals >= min(totals.max(), totals.max() / 2))[-1]) + 1, LEAST_ROWS
    )


def _row_period(table: Table) -> float:
    """The table's period, or the usual distance between its rows if it has none."""
    return table.period or float(np.median(np.diff(np.unique(table.times))))


def _judged(table: Table, column: str, values: Floats) -> tuple[str, str]:
    name, changes = words(column), np.diff(values)
    if _NEW.search(name):
        return "new", "its name says so"
    if _CURRENT.search(name) and (changes < 0).any():
        return "current", "its name says so, and it falls"
    steady = _without_strays(values)
    rise, fall = steady.max() - steady[0], (np.maximum.accumulate(steady) - steady).max()
    falls, rises = (changes < 0).sum(), (changes > 0).sum()
    if falls <= (0.1 if fall < 0.1 * rise else 0.03) * rises:
        return "total", "it hardly ever falls" if falls else "it never falls"
    if table.period is None:
        return "current", "it falls, and its rows are not evenly spaced"
    return "new", "it falls, and its name does not speak of current cases"


def _without_strays(totals: Floats) -> Floats:
    """The median of each row and its neighbours, which leaves a rising series as it is."""
    padded = np.pad(totals, 1, mode="edge")
    return np.median([padded[:-2], totals, padded[2:]], axis=0)


def _smoothed(values: Floats) -> Floats:
    """A mean over up to seven rows, which evens out the days of the week."""
    window = np.ones(2 * min(len(values) // 20, 3) + 1)
    return np.convolve(values, window, "same") / np.convolve(np.ones(len(values)), window, "same")


def _largest_wave(level: Floats) -> slice:
    peak = int(level.argmax())
    return slice(peak - _reach(level[peak::-1]), peak + _reach(level[peak:]) + 1)


def _reach(away: Floats) -> int:
    """How many rows a wave lasts from its peak: until another wave, or a long quiet stretch."""
    lowest, last = np.minimum.accumulate(away), len(away) - 1
    if (rebounds := (away > 2 * lowest + 0.1 * away[0])).any():
        last = int(away[: rebounds.argmax()].argmin())
    quiet = lowest < 0.01 * away[0]
    return int(quiet.argmax()) if quiet.any() and 2 * quiet.argmax() < last else last
