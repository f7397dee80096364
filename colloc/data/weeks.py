"""Numbered weeks as the dates on which they begin: Monday for ISO weeks, Sunday for MMWR."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from colloc.arrays import Floats
from colloc.data.dates import label
from colloc.data.headings import has_word
from colloc.data.options import Findings, Options
from colloc.data.spellings import Part, day_number


def week_starts(
    weeks: Sequence[Part | None],
    heading: str,
    place: str,
    options: Options,
    findings: Findings,
    agrees: Callable[[Floats], bool] = lambda starts: False,
) -> Floats:
    """Days from 1970, NaN for no week. `agrees` tells whether the table's own dates match."""
    starts = {
        system: np.array([_start(week, system) for week in weeks]) for system in ("iso", "mmwr")
    }
    system = options.weeks or _evident(weeks, heading, starts, agrees)
    if system is None:
        system, apart = "iso", starts["iso"] - starts["mmwr"]
        if len(known := np.flatnonzero(np.isfinite(apart))) and (week := weeks[known[0]]):
            doubt = (
                f"{place}: week {week.number} of {week.year} begins on "
                f"{label(starts['iso'][known[0]])} as an ISO week and on "
                f"{label(starts['mmwr'][known[0]])} as an MMWR week. "
                'Write weeks = "iso" or weeks = "mmwr".'
            )
            if np.ptp(apart[known]):
                findings.open_choice(doubt, "ISO weeks are shown.")
            else:
                findings.warnings.append(f"{doubt} ISO weeks are used; the spacing is the same.")
    findings.facts["dates"] = f"the first days of {system.upper()} weeks"
    return starts[system]


def _evident(
    weeks: Sequence[Part | None],
    heading: str,
    starts: dict[str, Floats],
    agrees: Callable[[Floats], bool],
) -> str | None:
    """The calendar that the heading, a 53rd week, the table's dates or the notation points to."""
    if has_word("mmwr|cdc", heading):
        return "mmwr"
    if has_word("iso", heading):
        return "iso"
    iso, mmwr = (np.isfinite(days).sum() for days in starts.values())
    if iso != mmwr:
        return "iso" if iso > mmwr else "mmwr"
    for system, days in starts.items():
        if agrees(days):
            return system
    notation = all(week.is_week for week in weeks if week)
    return "iso" if notation and not has_word("[eé]pi(?:d[eé]mi.*)?", heading) else None


def _start(part: Part | None, system: str) -> float:
    from epiweeks import Week

    if part is None:
        return math.nan
    try:
        start = Week(part.year, part.number, "cdc" if system == "mmwr" else "iso").startdate()
    except (ValueError, OverflowError):
        return math.nan
    return day_number(start.year, start.month, start.day)
