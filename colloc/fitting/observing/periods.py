"""How long each row of an incidence counts for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.data.table import Table, sign_of_period_ends
from colloc.errors import InputError, require_number


def period_lengths(
    name: str, keys: Mapping[str, Any], table: Table, present: Mask, ends: bool
) -> tuple[Floats, list[str]]:
    """One for each row that is `present`, and warnings. `ends` says that a row ends its period."""
    times, spacing, warnings = table.times[present], table._spacing, []
    if "period_ends" not in keys and (sign := sign_of_period_ends(table)):
        warnings.append(
            f"Each row of {name} was taken to count the period that starts at its time, but "
            f"{sign}. If so, the model runs one period late: write period_ends = true in "
            f"observe.{name} and in the steps that prepare it. If not, write period_ends = false."
        )
    if "period" in keys:
        if (period := require_number(f"observe.{name}.period", keys["period"])) <= 0:
            raise InputError(f"observe.{name}.period: expected a positive number, not {period:g}.")
        return np.full(len(times), float(period)), warnings
    if spacing is None:
        warnings.append(
            f"The rows of {name} are unevenly spaced, so each period was taken to run "
            f"{'from the row before' if ends else 'to the next row'}. "
            "Give `period` if that is wrong."
        )
        return _gaps(name, table.times, ends)[present], warnings
    period = spacing.length
    usual = float(np.median(np.diff(np.unique(times)))) if np.ptp(times) else period
    if usual > 1.5 * period:
        warnings.append(
            f"Each row of {name} was taken to cover {period:g}, the table's spacing, but "
            f"most of its values are {usual:g} apart. Give `period` if that is what they cover."
        )
    if spacing.exact:
        return np.full(len(times), period), warnings
    slots = spacing.slots[np.searchsorted(spacing.times, times)]
    return np.abs(spacing.at(slots + (-1 if ends else 1)) - times), warnings


def _gaps(name: str, times: Floats, ends: bool) -> Floats:
    if len(distinct := np.unique(times)) < 2:
        raise InputError(f"observe.{name}: with one row, give the length of its `period`.")
    gaps = np.diff(distinct)
    padded = np.r_[gaps[0], gaps] if ends else np.r_[gaps, gaps[-1]]
    return padded[np.searchsorted(distinct, times)]
