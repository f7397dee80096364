"""The times at which a control reaches or leaves a bound, or a limit is met or left."""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats, Mask


@dataclass
class Change:
    """From `time` on, a control has the side `value`, or a limit is active (1) or not (0)."""

    time: float
    value: int
    cell: int


def runs(mask: Mask) -> list[tuple[int, int]]:
    """Where each stretch of true values begins, and the index after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def sharpened(
    changes: list[Change], levels: Floats, lengths: Floats, held: Mask, blur: int
) -> list[Change]:
    """A value between the bounds hides a jump or a pulse, placed so as to keep its integral.

    For each cell, `levels` has the control's share of the way between its bounds, and `held`
    whether a limit steers it. A jump shows in no more than `blur` cells.
    """
    sharp: list[Change] = []
    for change, after in zip(changes, [*changes[1:], None], strict=True):
        first, stop = change.cell, after.cell if after else len(held)
        if change.value or held[first:stop].any() or len(changes) == 1:
            sharp.append(change)
        elif stop - first > blur:
            inner = levels[first + 1 : max(stop - 1, first + 2)]
            if sharp:
                change.time += lengths[first] * _share(levels[first], inner[:2], sharp[-1].value)
            if after:
                after.time -= lengths[stop - 1] * _share(levels[stop - 1], inner[-2:], after.value)
            sharp.append(change)
        else:
            high = float(lengths[first:stop] @ levels[first:stop])
            side = sharp[-1].value if sharp else -(after.value if after else 1)
            stay = high if side > 0 else float(lengths[first:stop].sum()) - high
            if not sharp:
                sharp.append(Change(change.time, side, first))
            if after and after.value == side:
                stay /= 2
                after.time -= stay
            sharp.append(Change(change.time + stay, -side, first))
            if after and after.value != side:
                after.time = sharp.pop().time
    return sharp


def value_at(changes: list[Change], time: float) -> int:
    """The value of the last change that is not after this time."""
    return [changes[0], *(change for change in changes if change.time <= time)][-1].value


def _share(level: float, singular: Floats, side: int) -> float:
    """The share of a cell at the end of a singular arc that is spent on the bound beside it."""
    usual = singular.mean()
    return float(np.clip((level - usual) / ((side > 0) - usual), 0.0, 0.9))
