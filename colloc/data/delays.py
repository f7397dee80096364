"""The delay between two series: the shift that makes them most nearly proportional."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.data.prepare.timeline import value_at
from colloc.data.spacing import SLACK
from colloc.data.table import Table, own_name, read_table
from colloc.errors import InputError, require_number

_FEWEST_ROWS = 3
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Delay:
    """Read at t + `delay`, the series is most nearly proportional to the reference at t.

    Attributes:
        cosine: Of the angle between the two there. It is 1 if they are proportional.
        shifts, cosines: Every shift that was tried, and its cosine.
    """

    delay: float
    cosine: float
    shifts: Floats = field(repr=False)
    cosines: Floats = field(repr=False)
    warnings: list[str]


def find_delay(
    data: Any,
    series: str,
    reference: str,
    *,
    most: float = 20,
    time: str | None = None,
    from_: Any = None,
    until: Any = None,
) -> Delay:
    """How much later `series` runs than `reference`, by the cosine of the angle between them.

    Args:
        data: A table, or anything that `read_table` takes.
        most: The longest delay to try, either way. Shifts are whole periods of the table.
        from_, until: The span of the reference to compare. The series is read beyond it.
    """
    table = data if isinstance(data, Table) else read_table(data, time)
    moved = table[own_name(table, series, "series")]
    span = table.between(from_, until)
    fixed = span[own_name(span, reference, "reference")]
    shifts = _shifts(table, most)

    # Cosines compare only over the same rows, so a row that any shift lacks is left out of all.
    spacing = table._spacing
    times = table.times if spacing is None or spacing.months else spacing.nominal
    compared = times[np.searchsorted(table.times, span.times)]
    read = np.array([value_at(times, moved, compared + shift) for shift in shifts])
    usable = np.isfinite(fixed) & np.isfinite(read).all(axis=0)
    if usable.sum() < _FEWEST_ROWS:
        raise InputError(
            f"most: only {usable.sum()} rows of {reference!r} have values of {series!r} for "
            f"{most:g} either side. Lower `most`, or fill the gaps."
        )
    for name, values in ((reference, fixed[usable]), (series, read[:, usable])):
        if not np.ptp(values):
            raise InputError(f"data: {name!r} does not change there, so it shows no delay.")
    cosines = _unit(read[:, usable]) @ _unit(fixed[usable])

    tied = np.flatnonzero(cosines >= cosines.max() - _ROUNDING)
    best = int(tied[np.argmin(np.abs(shifts[tied]))])
    warnings = []
    if lost := int(np.sum(~usable)):
        warnings.append(f"{lost} of {len(span)} rows were left out: a value is missing near them.")
    if len(tied) > 1:
        warnings.append(f"{len(tied)} shifts are equally good. The shortest was taken.")
    elif best in (0, len(shifts) - 1):
        warnings.append(f"The delay of {series!r} is the longest tried. A longer may be better.")
    return Delay(float(shifts[best]), float(cosines[best]), shifts, cosines, warnings)


def _shifts(table: Table, most: float) -> Floats:
    if (period := table.period) is None or (np.diff(table.times) == 0).any():
        raise InputError("data: a delay needs evenly spaced rows, one for each time.")
    length = float(np.ptp(table.times))
    if not period * (1 - SLACK) <= require_number("most", most) <= length:
        raise InputError(
            f"most: expected a time from the rows' spacing, {period:g}, to the table's length, "
            f"{length:g}, not {most:g}."
        )
    count = math.floor(most / period + SLACK)
    return period * np.arange(-count, count + 1, dtype=np.float64)


def _unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1.0))
