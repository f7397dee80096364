"""Draws of θ that are as plausible as the data make them.

The curvature gives a normal distribution in the transformed unknowns. That is right only near the
optimum, so its draws are carried over to the real likelihood by sequential Monte Carlo: reweight a
little, resample, move by Metropolis steps, and repeat.
"""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats
from colloc.errors import SolveError
from colloc.inference.draws.target import Target
from colloc.inference.optimum import Optimum

_MOST_STAGES, _MOVES, _LAST_MOVES = 12, 2, 10
# The shares of the draws that a reweighting must keep, and that must then move.
_KEPT, _MOVED = 0.5, 0.85


@dataclass(frozen=True, eq=False)
class Draws:
    """θ, a row each, and for each the variance of a weighted residual under plain squares."""

    points: Floats
    variances: Floats
    warnings: list[str]


def draw(optimum: Optimum, count: int, random: np.random.Generator) -> Draws:
    """`count` equally weighted draws."""
    target = Target(optimum)
    z = target.first(count, random)
    rises, reached, step, moved = target.rises(z), 0.0, 1.0, 1.0
    if not np.isfinite(rises).any():
        raise SolveError("The model cannot be integrated around the estimates.")
    if _advance(target.gap(z, rises), 1.0) < 1:
        target.follow_the_valley()
        rises = target.rises(z)
    for stage in range(_MOST_STAGES):
        gaps = target.gap(z, rises)
        advance = 1 - reached if stage == _MOST_STAGES - 1 else _advance(gaps, 1 - reached)
        weights, reached = _weights(gaps, advance), reached + advance
        rows = np.searchsorted(np.cumsum(weights), (np.arange(count) + random.random()) / count)
        rows = np.minimum(rows, np.flatnonzero(weights)[-1])
        z, rises = z[rows], rises[rows]
        step, moved = _move(target, z, rises, reached, step, random)
        if reached > 1 - 1e-9:
            break

    warnings = target.warnings
    if moved < 0.5 or step < 0.15 or 1 / (weights @ weights) < 0.1 * count:
        warnings.append(
            "The likelihood is far from normal, and the draws may not have reached all of it: the "
            "true uncertainty may be wider. Fix or bound a parameter, or use a bootstrap."
        )
    return Draws(target.theta(target.bent(z)), target.variances(rises, random), warnings)


def _weights(gaps: Floats, advance: float) -> Floats:
    weights = np.exp(advance * (gaps - gaps.max()))
    return weights / weights.sum()


def _advance(gaps: Floats, advance: float) -> float:
    """How far towards the target the draws can be reweighted, and enough of them still count."""
    for _ in range(60):
        weights = _weights(gaps, advance)
        if 1 / (weights @ weights) >= _KEPT * np.isfinite(gaps).sum():
            break
        advance *= 0.7
    return advance


def _move(
    target: Target,
    z: Floats,
    rises: Floats,
    reached: float,
    step: float,
    random: np.random.Generator,
) -> tuple[float, float]:
    """Metropolis steps, in place. Returns the step to go on with, and the share that moved.

    A proposal leaves a normal distribution unchanged, and with a step of 1 is a fresh draw.
    Each
    half of the draws takes that distribution from the other half, so that no draw steers itself.
    """
    (count, size), moved = z.shape, np.full(len(z), False)
    halves = slice(count // 2), slice(count // 2, None)
    shrink = min((8 * size / count) ** 2, 1.0)
    for _ in range(_LAST_MOVES if reached > 1 - 1e-9 else _MOVES):
        trials, odds = np.empty_like(z), np.empty(count)
        for own, other in (halves, halves[::-1]):
            mean, spread = z[other].mean(axis=0), np.atleast_2d(np.cov(z[other].T))
            root = np.linalg.cholesky((1 - shrink) * 1.2 * spread + shrink * np.eye(size))
            before = np.linalg.solve(root, (z[own] - mean).T).T
            after = (1 - step**2) ** 0.5 * before + step * random.standard_normal(before.shape)
            trials[own], odds[own] = mean + after @ root.T, (after**2 - before**2).sum(axis=1) / 2
        trial_rises = target.rises(trials)
        odds += reached * (target.gap(trials, trial_rises) - target.gap(z, rises))
        odds -= (trials**2 - z**2).sum(axis=1) / 2
        taken = -random.exponential(size=count) < odds
        z[taken], rises[taken], moved = trials[taken], trial_rises[taken], moved | taken
        step = min(step * float(np.exp(2 * (taken.mean() - 0.3))), 1.0)
        if moved.mean() >= _MOVED:
            break
    return step, float(moved.mean())
