"""Elapsed times such as 26:30:00, as instruments, workbooks and pandas give them."""

import math
import re
from collections.abc import Sequence
from datetime import time, timedelta
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.data.headings import words

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}

_UNIT_WORDS = {
    "seconds": "s sec secs second seconds",
    "minutes": "min mins minute minutes mm",
    "hours": "h hh hr hrs hour hours",
    "days": "d day days",
    "weeks": "week weeks",
}
# The days are written as Python and pandas print them, or as .NET does: 1.02:00:00.
_DURATION = re.compile(
    r"(?P<minus>-)?(?:(?P<days>\d{1,6})(?:\s*d(?:ays?)?,?\s*\+?|(?P<point>\.)))?"
    r"(?P<clock>\d{1,6}(?::[0-5]\d){1,2}(?:[.,]\d+)?)"
)


def is_duration(cell: Any) -> bool:
    """Whether a cell is an elapsed time, or a time of day without a date."""
    return not math.isnan(_seconds(cell))


def has_two_fields(cell: Any) -> bool:
    """Whether a cell is like 12:30, which may be hours and minutes, or minutes and seconds."""
    return isinstance(cell, str) and cell.count(":") == 1 and is_duration(cell)


def named_unit(heading: str) -> str | None:
    """The unit that a heading names. Of several, as in "h:mm:ss", it is the longest."""
    said = set(words(heading).split())
    return next((u for u in reversed(_UNIT_WORDS) if said & set(_UNIT_WORDS[u].split())), None)


def durations(cells: Sequence[Any], unit: str) -> Floats:
    """The cells in a unit, and NaN for those that are no durations."""
    minutes_first = SECONDS_IN[unit] <= 60
    return np.array([_seconds(cell, minutes_first) for cell in cells]) / SECONDS_IN[unit]


def _seconds(cell: Any, minutes_first: bool = False) -> float:
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, np.timedelta64):
        fixed = np.datetime_data(cell.dtype)[0] not in ("Y", "M", "generic")
        return float(cell / np.timedelta64(1, "s")) if fixed else math.nan
    if isinstance(cell, time):
        return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
    if not isinstance(cell, str) or not (found := _DURATION.fullmatch(cell.strip())):
        return math.nan
    fields = [float(field) for field in found["clock"].replace(",", ".").split(":")]
    if minutes_first and len(fields) == 2:
        fields.insert(0, 0.0)
    clock = sum(field * length for field, length in zip(fields, (3600, 60, 1), strict=False))
    days, sign = 86_400 * int(found["days"] or 0), -1 if found["minus"] else 1
    # In "-1 days +23:00:00", the sign belongs to the days alone.
    return sign * days + clock if found["days"] and not found["point"] else sign * (days + clock)
