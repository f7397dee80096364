"""Choosing meshes: a first one from the data's times, and a finer one from interval errors."""

import math
from itertools import pairwise

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.model.switches import SAME_TIME
from colloc.spectral.mesh import Mesh

USUAL_POINTS = 9
MOST_POINTS = 13
_MOST_PIECES, _ROUGH_PIECES = 5, 3
# Aiming below the target saves a round when the prediction is a little off.
_MARGIN = 0.4
_NIBBLED = 0.9


def mesh_over(times: Floats, breaks: Floats, end: float, intervals: int, points: int) -> Mesh:
    """Intervals that each hold as many of `times`, cut again at the `breaks`."""
    marks = np.union1d([0.0, end], times)
    ends = np.interp(np.linspace(0, len(marks) - 1, intervals + 1), np.arange(len(marks)), marks)
    if len(breaks):
        # An end close beside a break would only make a sliver.
        gaps = np.abs(ends[1:-1, None] - breaks).min(axis=1)
        ends = np.union1d([0.0, *ends[1:-1][gaps > np.diff(ends)[1:] / 2], end], breaks)
    # Breaks that are close together leave little for each interval to do.
    return Mesh(ends, max(min(points, 4), min(points, 6 * points * intervals // len(ends))))


def refined(
    mesh: Mesh,
    errors: Floats,
    target: float,
    cuts: Floats,
    rough: Mask | None = None,
    most_points: int = MOST_POINTS,
) -> Mesh:
    """A mesh that should bring each interval's error down to `target`.

    A failing interval that holds any of `cuts` is split there. For the others, the error of n
    points is taken to fall like ρ⁻ⁿ, as it does where the solution is analytic. The degree is
    raised if that predicts a modest one, and otherwise the interval is split. A higher degree
    does little for an interval that is known to be `rough`, so that is always split.
    """
    breaks, counts = [mesh.breaks[0]], []
    rough = np.full(len(mesh), False) if rough is None else rough
    for (left, right), points, error, is_rough in zip(
        pairwise(mesh.breaks), mesh.points, errors, rough, strict=True
    ):
        ends, margin = [right], 1e3 * SAME_TIME * max(right, -left)
        if error > target:
            within = np.unique(cuts[(cuts > left + margin) & (cuts < right - margin)])
            if len(within):
                ends = [*within, right]
                # Cuts that only nibble at an end would leave the rest as it is, round after round.
                if is_rough and np.diff([left, *ends]).max() > _NIBBLED * (right - left):
                    ends = sorted([*ends, (left + right) / 2])
            else:
                remedy = _remedy(points, float(error), _MARGIN * target, most_points)
                pieces, points = (max(remedy[0], _ROUGH_PIECES), points) if is_rough else remedy
                if right - left > margin:
                    ends = list(np.linspace(left, right, pieces + 1)[1:])
        breaks += ends
        counts += [points] * len(ends)
    return Mesh(breaks, counts)


def _remedy(points: int, error: float, target: float, most: int) -> tuple[int, int]:
    """Into how many pieces to split an interval, and how many points to give each."""
    decay = math.log(min(error, 0.5)) / points
    needed = max(points + 1, math.ceil(math.log(target) / decay))
    if needed <= most:
        return 1, needed
    # Splitting into k pieces multiplies ρ by about k.
    most = min(most, USUAL_POINTS + 1)
    pieces = math.ceil(math.exp(decay - math.log(target) / most))
    pieces = min(max(pieces, 2), _MOST_PIECES)
    needed = math.ceil(math.log(target) / (decay - math.log(pieces)))
    return pieces, min(max(needed, USUAL_POINTS - 3), most)
