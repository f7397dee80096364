"""Judging a table: which series to fit, what it counts, and the span and growth of its outbreak."""

import re
from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats
from colloc.data.headings import words
from colloc.data.table import Table
from colloc.errors import InputError
from colloc.formats.draft.choice import CURRENT, DEATHS, LEAST_ROWS, RECOVERIES

KINDS = {"total": "a running total", "new": "new cases", "current": "current cases"}

_NEW = re.compile(
    r"\b(new(ly)?|in[cz]id\w*|onsets?|neu(e\w*|inf\w*)?|nuov\w|nuev\w+|nouve\w+|нов\w+|за день)\b"
)
_PERIODIC = re.compile(r"\b(daily|weekly|monthly|per (day|week|month))\b")
_CUMULATIVE = re.compile(r"\b(a?[ck]um(ul\w*)?|running|to date)\b")


@dataclass(frozen=True, eq=False)
class Outbreak:
    """The rows of `column` that are to be fitted. `reason` says why it is of this `kind`.

    It is `sure` if that reason leaves no doubt. `level` is the smoothed size of the outbreak at
    those rows: current cases, or else new cases per unit of time.
    """

    column: str
    kind: str
    reason: str
    sure: bool
    times: Floats
    values: Floats
    level: Floats

    @property
    def counts(self) -> str:
        """What the column's name says that it counts: "deaths", "recoveries" or "cases"."""
        name = words(self.column)
        if DEATHS.search(name):
            return "deaths"
        return "recoveries" if RECOVERIES.search(name) else "cases"

    @property
    def growth(self) -> float:
        """The exponential rate of the rise to the peak. Without a rise, a slow one."""
        span = float(self.times[-1] - self.times[0])
        rise = np.flatnonzero(self.level[: self.level.argmax() + 1] > 0)
        if np.ptp(self.times[rise]) == 0:
            return 1 / span
        return max(float(np.polyfit(self.times[rise], np.log(self.level[rise]), 1)[0]), 1 / span)


def find_outbreak(table: Table, column: str, kind: str | None, *, one_wave: bool) -> Outbreak:
    """The series as a `kind`, judged if not given, and cut to its largest wave if asked."""
    values = table[column]
    times, values = table.times[~np.isnan(values)], values[~np.isnan(values)]
    if len(np.unique(times)) < LEAST_ROWS:
        raise InputError(f"--column: {column!r} needs values at {LEAST_ROWS} times or more.")
    kind, reason, sure = (kind, "--kind says so", True) if kind else _judged(table, column, values)
    if kind == "total" and (np.diff(times) > 0).all():
        times, values = times[: (end := reported_rows(values))], values[:end]
    distinct, group = np.unique(times, return_inverse=True)
    level = np.bincount(group, values) / np.bincount(group)
    if kind == "total":
        level = np.gradient(_without_strays(level), distinct)
    elif kind == "new":
        level = level / row_period(table)
    level = _smoothed(np.maximum(level, 0))[group]
    if not level.max() > 0:
        raise InputError(f"--column: {column!r} holds no cases, if it is {KINDS[kind]}.")
    rows = _largest_wave(level) if one_wave else slice(None)
    if len(np.unique(times[rows])) < 2 * LEAST_ROWS:
        rows = slice(None)
    return Outbreak(column, kind, reason, sure, times[rows], values[rows], level[rows])


def reported_rows(totals: Floats) -> int:
    """How many rows come before a total collapses for good, as one does when it is given up."""
    return max(
        int(np.flatnonzero(totals >= min(totals.max(), totals.max() / 2))[-1]) + 1, LEAST_ROWS
    )


def row_period(table: Table) -> float:
    """The table's period, or the usual distance between its rows if it has none."""
    return table.period or float(np.median(np.diff(np.unique(table.times))))


def _judged(table: Table, column: str, values: Floats) -> tuple[str, str, bool]:
    """The kind of a series, the reason for it, and whether that reason leaves no doubt."""
    name, changes = words(column), np.diff(values)
    steady = _without_strays(values)
    rise, fall = steady.max() - steady[0], (np.maximum.accumulate(steady) - steady).max()
    falls, rises = (changes < 0).sum(), (changes > 0).sum()
    rising = falls <= (0.1 if fall < 0.1 * rise else 0.03) * rises
    if _CUMULATIVE.search(name) and (rising or falls < rises):
        return "total", "its name says so", bool(rising)
    if _NEW.search(name):
        return "new", "its name says so", not _CUMULATIVE.search(name)
    # "Infected" is said of new cases as often as of current ones.
    current = CURRENT.search(name.replace("infected", ""))
    if _PERIODIC.search(name) and not current:
        return "new", "its name says so", bool(not rising)
    if CURRENT.search(name) and falls:
        return "current", "its name says so, and it falls", bool(current)
    if rising:
        # New and current cases rise as steadily until their peak, but do not stay level after it.
        growth = np.diff(steady)
        levelled = growth[-max(len(growth) // 5, 2) :].max() < 0.1 * growth.max()
        sure = bool(levelled or "total" in name) and not current
        return "total", "it hardly ever falls" if falls else "it never falls", sure
    if DEATHS.search(name):
        return "new", "it falls, which a total of deaths cannot", bool(fall > 0.1 * rise)
    gaps = np.diff(np.unique(table.times))
    if table._spacing is None and np.isclose(gaps, np.median(gaps), rtol=0.15).mean() < 0.75:
        return "current", "it falls, and its rows are not evenly spaced", False
    return "new", "it falls, and its name does not speak of current cases", False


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
