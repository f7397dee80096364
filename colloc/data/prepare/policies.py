"""What becomes of totals that fall and counts that are negative. Their rows are always listed."""

from bisect import bisect_right

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.data.prepare.step import Step
from colloc.errors import InputError

_FALLING = ["keep", "gap", "hold", "revise", "error"]
_NEGATIVE = ["keep", "gap", "zero", "revise", "error"]


def checked_totals(step: Step, column: str, values: Floats) -> Floats:
    """A running total under the step's policy `falling`."""
    policy = step.choice("falling", _FALLING)
    rows = np.flatnonzero(~np.isnan(values))
    times, totals = step.table.times[rows], values[rows]
    changes = np.diff(totals, prepend=totals[0])
    if not (falls := changes < 0).any():
        return values
    found = f"falls at {step.listed(times[falls], changes[falls])}"
    if policy == "hold":
        mended, action = np.maximum.accumulate(totals), "Held at the highest total so far"
    elif policy == "revise":
        mended, action = _least_to_come(totals), "Lowered to the later total"
    elif policy == "gap":
        mended, action = np.where(_longest_rise(totals), totals, np.nan), "Left empty"
    else:
        _keep_or_refuse(step, column, found, "falling", _FALLING, int(rows[falls.argmax()]))
        return values
    step.warn(column, f"{found}. {action}: {step.listed(times[mended != totals])}")
    return _put(values, mended)


def checked_counts(step: Step, column: str, values: Floats) -> Floats:
    """Counts under the step's policy `negative`."""
    policy = step.choice("negative", _NEGATIVE)
    rows = np.flatnonzero(~np.isnan(values))
    times, counts = step.table.times[rows], values[rows]
    if not (negative := counts < 0).any():
        return values
    found = f"is negative at {step.listed(times[negative], counts[negative])}"
    if policy == "zero":
        mended, action = np.maximum(counts, 0), "Set to 0"
    elif policy == "gap":
        mended, action = np.where(negative, np.nan, counts), "Left empty"
    elif policy == "revise":
        mended, owed = _taken_from_earlier(counts)
        lowered = times[mended < counts]
        action = "Set to 0" + (f", and taken from {step.listed(lowered)}" if len(lowered) else "")
        if owed > 0:
            action += f"; the earlier rows fall short by {owed:.12g}"
    else:
        _keep_or_refuse(step, column, found, "negative", _NEGATIVE, int(rows[negative.argmax()]))
        return values
    step.warn(column, f"{found}. {action}")
    return _put(values, mended)


def _keep_or_refuse(
    step: Step, column: str, found: str, key: str, choices: list[str], row: int
) -> None:
    remedies = '"{}", "{}" or "{}"'.format(*choices[1:4])
    if step.choice(key, choices) == "error":
        raise InputError(
            f"{step.place}: {column!r} {found}, first in {step.table._place(row)}. Correct the "
            f'data, or set `{key}` to "keep", {remedies}.'
        )
    step.warn(column, f"{found}. Kept as it is; to change that, set `{key}` to {remedies}")


def _put(values: Floats, present: Floats) -> Floats:
    result = values.copy()
    result[~np.isnan(values)] = present
    return result


def _least_to_come(totals: Floats) -> Floats:
    return np.minimum.accumulate(totals[::-1])[::-1]


def _taken_from_earlier(counts: Floats) -> tuple[Floats, float]:
    """The counts with each negative one taken off those just before it, and what is left over."""
    mended, owed = counts.tolist(), 0.0
    for row in reversed(range(len(mended))):
        mended[row], owed = max(mended[row] - owed, 0.0), max(owed - mended[row], 0.0)
    return np.array(mended), owed


def _longest_rise(totals: Floats) -> Mask:
    """The most rows that never fall, so that one stray total, high or low, costs one row."""
    ends: list[float] = []
    lengths = []
    for total in totals.tolist():
        lengths.append(length := bisect_right(ends, total))
        ends[length : length + 1] = [total]
    kept, wanted = np.zeros(len(totals), dtype=bool), len(ends) - 1
    for row in reversed(range(len(totals))):
        if lengths[row] == wanted:
            kept[row], wanted = True, wanted - 1
    return kept
