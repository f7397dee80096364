"""Scores for quantile forecasts, and the baseline that a forecast has to beat."""

import numpy as np

from colloc.arrays import Floats

#: The 23 levels that forecast hubs ask for: the median, and the ends of 11 central intervals.
LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)

_WALKS = 2000


def weighted_interval_score(levels: Floats, quantiles: Floats, observed: float) -> float:
    """Twice the mean pinball loss. Lower is better, and the units are the data's.

    For a median m and K central intervals [l, u] of level 1 - a, this is
    (|y - m|/2 + Σ (a/2)·IS) / (K + ½), with IS = u - l + (2/a)·(the distance of y from [l, u]).
    """
    return float(2 * np.mean(((observed < quantiles) - levels) * (quantiles - observed)))


def last_value(
    history: Floats, steps: int, levels: Floats, random: np.random.Generator, floor: float
) -> Floats:
    """Quantiles for each of the next rows, around the last value.

    They are those of a random walk whose steps are the history's own changes, in either direction.
    """
    changes = np.diff(history) if len(history) > 1 else np.zeros(1)
    walks = random.choice(np.r_[changes, -changes], (_WALKS, steps)).cumsum(axis=1)
    offsets = np.quantile(np.vstack([walks, -walks]), levels, axis=0).T
    return np.maximum(history[-1] + offsets, floor)
