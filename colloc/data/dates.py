"""A column of dates, read as a whole: one day above 12 settles the order for all of them."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.data.clock import Clock
from colloc.data.options import Findings, Options
from colloc.data.spellings import Day
from colloc.errors import InputError

_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?Z?)?")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
label = Clock(dated=True).label


def iso_days(cells: Any) -> Floats | None:
    """Days from 1970 if the cells are NumPy dates, or all ISO dates of one shape. It is quick."""
    if not isinstance(cells, np.ndarray):
        if not isinstance(cells[0], str) or not _ISO.fullmatch(cells[0]):
            return None
        shape = str.maketrans("123456789", "0" * 9)
        try:
            for start in range(0, len(cells), 10_000):
                part = cells[start : start + 10_000]
                if "".join(part).translate(shape) != cells[0].translate(shape) * len(part):
                    return None
            bare = [cell[:-1] for cell in cells] if cells[0].endswith("Z") else cells
            cells = np.array(bare, dtype="datetime64[us]")
        except (TypeError, ValueError):
            return None
    return (cells - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")


def settle_days(
    days: Sequence[Day | None], describe: Callable[[int], str], options: Options, findings: Findings
) -> Floats:
    """Days from 1970, NaN for what is no date. `describe` gives a cell's place and text."""
    doubtful = {i: day for i, day in enumerate(days) if day and "" not in day.readings}
    order = ""
    if doubtful:
        order = options.date_order or _order(doubtful, describe, findings)
        findings.facts["dates"] = _ORDERS[order]
    if any(day and day.short_year for day in days):
        findings.facts["years"] = "two digits, taken to lie in 1950 to 2049"
    readings = (day.readings if day else {} for day in days)
    return np.array([found.get("", found.get(order, math.nan)) for found in readings])


def _order(days: dict[int, Day], describe: Callable[[int], str], findings: Findings) -> str:
    votes = Counter(order for day in days.values() for order in day.readings)
    possible = [order for order in _ORDERS if votes[order] == len(days)]
    if not possible:
        usual = votes.most_common(1)[0][0]
        odd = next(i for i, day in days.items() if usual not in day.readings)
        raise InputError(
            f"{describe(odd)} cannot have its {_ORDERS[usual]}, as other dates of the column do. "
            "Write all the dates in one order."
        )
    read = {order: [day.readings[order] for day in days.values()] for order in possible}
    # Many dates with short years can also be read backwards, which scatters them over decades.
    with suppress(KeyError, ValueError):
        if np.ptp(read["ymd"]) >= min(np.ptp(read[order]) for order in possible[:-1]):
            possible.remove("ymd")
    first, *others = possible
    differing = (
        (i, day, other)
        for i, day in days.items()
        for other in others
        if day.readings[other] != day.readings[first]
    )
    if (found := next(differing, None)) is None:
        return first
    index, day, other = found
    doubt = (
        f"{describe(index)} may be {label(day.readings[first])} ({_ORDERS[first]}) or "
        f"{label(day.readings[other])} ({_ORDERS[other]}), and no date of the column settles it."
    )
    if possible == ["dmy", "mdy"] and all(day.mark == "." for day in days.values()):
        findings.warnings.append(
            f"{doubt} Dates with points are read day first; `date_order` settles it."
        )
        return first
    raise InputError(f'{doubt} Write date_order = "{first}" or date_order = "{other}".')
