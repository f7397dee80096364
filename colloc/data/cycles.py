"""Times that start again within a table: weeks and months at New Year, and hours at midnight."""

import re
from typing import Any, NamedTuple

import numpy as np

from colloc.arrays import Floats

_SEASON = re.compile(r"\D*([12]\d{3})\s*[-/–_]\s*(\d\d|\d{4})\D*")


class Cycle(NamedTuple):
    """The least and greatest value that a count can have, and the usual length of one round."""

    least: float
    most: float
    length: float


CYCLES = {"week": Cycle(1, 53, 52), "month": Cycle(1, 12, 12)}


def season_year(cell: Any) -> float:
    """The first year of a season such as "2023-24" or "2023/2024", and NaN for any other cell."""
    if isinstance(cell, str) and (found := _SEASON.fullmatch(cell)):
        first = int(found[1])
        if str(first + 1).endswith(found[2]):
            return first
    return np.nan


def restart(values: Floats, cycle: Cycle) -> float | None:
    """The earliest value, if the rows run on in order past the end of a cycle: 51 for 51, 52, 1.

    Rows may run backwards. Rows in no order, or that leap to the start of the cycle, give None.
    """
    values = values[np.isfinite(values)]
    if len(values) < 3 or values.min() < cycle.least or values.max() > cycle.most:
        return None
    order = values[np.sort(np.unique(values, return_index=True)[1])]
    for run in (order, order[::-1]):
        steps = np.diff(run)
        if len(steps) > 1 and (steps < 0).sum() == 1 and run[-1] < run[0]:
            # The extra tenth allows for a missing row or two at the turn.
            across = steps.min() + cycle.length
            if across <= min(steps.max() + cycle.length / 10, cycle.length / 2):
                return float(run[0])
    return None


def overlaps(values: Floats, cycle: Cycle) -> bool:
    """Whether rows go on steadily for over a whole cycle, so that a value has two meanings."""
    values = values[np.isfinite(values)]
    if len(values) < 4 or values.min() < cycle.least or values.max() > cycle.most:
        return False
    changes = np.diff(values)
    steps = changes[changes != 0] % cycle.length
    # A return to the first value is a replicate, which has its own warning.
    if not (values[1:][changes < 0] != values[0]).any() or steps.sum() < cycle.length:
        return False
    return bool(steps.max() <= min(2 * np.median(steps), cycle.length / 2))


def season_start(values: Floats, cycle: Cycle) -> float | None:
    """The first week or month of a season that crosses New Year, with the rows in any order."""
    if (first := restart(values, cycle)) is not None:
        return first
    known = np.unique(values[(values >= cycle.least) & (values <= cycle.most)])
    if len(known) < 2:
        return None
    # The longest stretch without rows lies between the seasons, unless it is the one at New Year.
    gaps = np.diff(known)
    between_seasons = gaps.max() > max(known[0] + cycle.length - known[-1], cycle.length / 4)
    return float(known[gaps.argmax() + 1]) if between_seasons else None
