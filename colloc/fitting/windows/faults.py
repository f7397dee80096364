"""Faults of a running total within a window: it falls, or it sticks."""

from collections.abc import Iterator

import numpy as np

from colloc.arrays import Floats
from colloc.data.clock import Clock

# A slip below this share of the total's rise over the window hardly moves a fit.
_SLIGHT = 0.05
# Weekends and holidays repeat a total for fewer rows than this.
_LONG_STALL = 5
# A total that is reported in batches, or has few counts, always moves in jumps of one size.
_JUMP = 3.0


def total_faults(
    name: str, times: Floats, values: Floats, start: float, end: float, clock: Clock
) -> tuple[list[str], list[str]]:
    """The faults of a total between two times, and the slips that are too slight to count.

    `times` and `values` are the whole series: what lies around a stall shows whether it is one.
    """
    rows = np.flatnonzero((times >= start) & (times <= end))
    if len(rows) < 2:
        return [], []
    first, last, steps = int(rows[0]), int(rows[-1]), np.diff(values)
    slight = _SLIGHT * max(values[last] - values[first], 0.0)
    faults: list[str] = []
    slips: list[str] = []
    for begin, stop in _stalls(steps):
        inside = min(stop, last) - max(begin, first)
        if inside > 0 and _missed(steps, begin, stop) * inside / (stop - begin) > slight:
            faults.append(
                f"{name} sticks at {values[begin]:.6g} from {clock.label(times[begin])} to "
                f"{clock.label(times[stop])}."
            )
    # A dip that began before the window is still a fault of the rows within it.
    highest = np.maximum.accumulate(values[max(first - 1, 0) : last + 1])[-len(rows) :]
    falls = [row for row in rows if row and steps[row - 1] < 0]
    if falls:
        depth = float(np.max(highest - values[rows]))
        more = f" and {len(falls) - 1} more times" if len(falls) > 1 else ""
        found = faults if depth > slight else slips
        found.append(f"{name} falls at {clock.label(times[falls[0]])}{more}, by {depth:.3g}.")
    return faults, slips


def _stalls(steps: Floats) -> Iterator[tuple[int, int]]:
    """The first and last row of each long run of one value."""
    edges = np.flatnonzero(np.diff(np.r_[False, steps == 0, False])).tolist()
    for begin, stop in zip(edges[::2], edges[1::2], strict=True):
        if stop - begin >= _LONG_STALL:
            yield begin, stop


def _missed(steps: Floats, begin: int, stop: int) -> float:
    """The growth that a stall hides. It is 0 where the total may really have stood still."""
    before = steps[max(begin - 2 * _LONG_STALL, 0) : begin]
    if len(before) >= _LONG_STALL and before.min() > 0:  # steady growth that stops dead
        return float(np.max(steps[stop : stop + 1], initial=before.min() * (stop - begin)))
    reach = 3 * (stop - begin)
    around = np.r_[steps[max(begin - reach, 0) : begin], steps[stop + 1 : stop + reach]]
    if stop == len(steps) or not (around > 0).any():
        return 0.0
    usual = np.quantile(around[around > 0], 0.9)
    return float(steps[stop]) if steps[stop] > _JUMP * usual else 0.0
