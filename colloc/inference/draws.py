"""Draws of θ that are as plausible as the data make them.

The curvature gives a normal law in the search's chart. That law is right only near the optimum, so
its draws are carried over to the real likelihood by sequential Monte Carlo: reweight a little,
resample, move by Metropolis steps, and repeat.
"""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.errors import SolveError
from colloc.inference.draws_model import integrate
from colloc.inference.optimum import Optimum

# Standard deviations in the chart, where 1 is a factor of e: of the first draws at most, and of the
# weak prior that keeps a flat direction from running off for ever.
_WIDEST, _PRIOR = 1.5, 5.0
_MOST_STAGES, _MOVES, _LAST_MOVES = 12, 2, 10
# The shares of the draws that a reweighting must keep, and that must then move.
_KEPT, _MOVED = 0.5, 0.85
_TRIES = 200


@dataclass(frozen=True, eq=False)
class Draws:
    """θ, a row each, and for each the variance of a weighted residual under plain squares."""

    points: Floats
    variances: Floats
    warnings: list[str]


def draw(optimum: Optimum, count: int, random: np.random.Generator) -> Draws:
    """`count` equally weighted draws."""
    target = _Target(optimum)
    z = target.first(count, random)
    rises, reached, step, moved = target.rises(z), 0.0, 1.0, 1.0
    if not np.isfinite(rises).any():
        raise SolveError("The model cannot be integrated around the estimates.")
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
    return Draws(target.theta(z), target.variances(rises, random), warnings)


class _Target:
    """The law to draw from, in coordinates z in which the curvature's law is standard normal."""

    def __init__(self, optimum: Optimum) -> None:
        self._optimum, misfit, curvature = optimum, optimum.misfit, optimum.curvature
        self._system, self._chart = misfit.system, optimum.problem.estimator.search.region.chart
        self._centre = np.arcsinh(optimum.theta / self._chart.knees)
        self._slopes = self._chart.slopes(optimum.theta)
        sizes, axes = np.linalg.eigh(curvature.covariance / np.outer(self._slopes, self._slopes))
        free = int(np.sum(self._system.upper > self._system.lower)) - len(self._system.conditions)
        self._axes = (axes * np.sqrt(np.clip(sizes, 0, _WIDEST**2)))[:, -max(free, 1) :]
        self._axes[self._system.upper <= self._system.lower] = 0

        self._variance = curvature.variance
        self._rows = sum(int(np.count_nonzero(term.series.weights)) for term in misfit.terms)
        self._rows += sum(term.size for term in misfit.smoothing)
        self._squares = curvature.variance * max(self._rows - free, 1)
        # The integrator's error must stay far below the residuals.
        residual = misfit.squares(*self._integrated(optimum.theta, 1e-9)) ** 0.5 / misfit.signal
        self._tolerance = float(np.clip(3e-5 * residual, 1e-11, 1e-6))
        self._best = misfit.value(*self._integrated(optimum.theta, self._tolerance))

        self.warnings: list[str] = []
        if names := self._names(curvature.unfixed & ~misfit.noise_only):
            self.warnings.append(
                f"The data do not fix {names}. The draws cover only part of the range that fits, "
                "so whatever depends on it may be less sure than shown."
            )

    def first(self, count: int, random: np.random.Generator) -> Floats:
        """Draws from the curvature's law, within the bounds."""
        found = np.empty((0, self._axes.shape[1]))
        for _ in range(_TRIES):
            z = random.standard_normal((count, self._axes.shape[1]))
            found = np.vstack([found, z[self._allowed(self.theta(z))]])
            if len(found) >= count:
                return found[:count]
        # Each estimate on a bound halves the draws that are left. With many, hold them there.
        reach = 0.5 * self._slopes * np.linalg.norm(self._axes, axis=1)
        theta, system = self._optimum.theta, self._system
        held = np.minimum(theta - system.lower, system.upper - theta) < reach
        if not 0 < held.sum() < self._axes.shape[1]:
            if len(found) < 10:
                raise SolveError("The bounds leave no room to draw values around the estimates.")
            return found[random.integers(len(found), size=count)]
        self._axes = self._axes @ np.linalg.svd(self._axes[held])[2][held.sum() :].T
        self._axes[held] = 0
        self.warnings.append(
            f"{self._names(held)} lie at or near their bounds, and were held there in the draws."
        )
        return self.first(count, random)

    def theta(self, z: Floats) -> Floats:
        """The points that z stands for, brought back onto the system's conditions."""
        system, step = self._system, z @ self._axes.T
        with np.errstate(over="ignore"):
            points = self._chart.knees * np.sinh(self._centre + step)
        points = np.where(step == 0, self._optimum.theta, points)
        if system.conditions:
            units = np.diag(self._slopes * self._axes.any(axis=1))
            near = self._conditions(self._optimum.theta + 1e-6 * np.vstack([0 * units[0], units]))
            back = np.linalg.pinv((near[1:] - near[0]) / 1e-6) @ units
            for _ in range(4):
                points = points - self._conditions(points) @ back
        return points

    def rises(self, z: Floats) -> Floats:
        """How far the objective is above its least; inf for a point that is ruled out."""
        points, rises = self.theta(z), np.full(len(z), np.inf)
        if (allowed := self._allowed(points)).any():
            values = self._optimum.misfit.values(
                *self._integrated(points[allowed], self._tolerance)
            )
            rises[allowed] = values - self._best
        return rises

    def gap(self, z: Floats, rises: Floats) -> Floats:
        """The logarithm of the target's density over the curvature's."""
        if self._optimum.misfit.is_likelihood:
            fall = rises
        else:  # with the unknown level of the noise integrated out
            fall = self._rows / 2 * np.log1p(np.maximum(rises / self._squares, -0.999))
        prior = ((z @ self._axes.T / _PRIOR) ** 2).sum(axis=1)
        return ((z**2).sum(axis=1) - prior) / 2 - fall

    def variances(self, rises: Floats, random: np.random.Generator) -> Floats:
        """A draw of the residual variance to go with each point."""
        if self._optimum.misfit.is_likelihood:
            return np.full(len(rises), self._variance)
        return np.maximum(self._squares + rises, 0) / random.chisquare(self._rows, len(rises))

    def _integrated(self, theta: Floats, tolerance: float) -> tuple[Floats, Floats]:
        misfit, region = self._optimum.misfit, self._optimum.problem.estimator.search.region
        states = integrate(misfit.system, region, np.atleast_2d(theta), misfit.times, tolerance)
        return theta, states if theta.ndim > 1 else states[0]

    def _conditions(self, points: Floats) -> Floats:
        scope = self._system.scope(points)
        return np.column_stack([one.evaluate(scope) for one in self._system.conditions])

    def _allowed(self, points: Floats) -> Mask:
        system = self._system
        with np.errstate(all="ignore"):
            start = system.start(points)
            slack = 1e-9 * np.abs(start).max(axis=1, keepdims=True)
            sound = (start >= system.state_lower - slack) & (start <= system.state_upper + slack)
        inside = np.isfinite(points) & (points >= system.lower) & (points <= system.upper)
        return np.asarray(inside.all(axis=1) & sound.all(axis=1))

    def _names(self, chosen: Mask) -> str:
        places = self._optimum.layout.places
        return ", ".join(name for name, place in places.items() if chosen[place].any())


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
    target: _Target,
    z: Floats,
    rises: Floats,
    reached: float,
    step: float,
    random: np.random.Generator,
) -> tuple[float, float]:
    """Metropolis steps, in place. Returns the step to go on with, and the share that moved.

    A proposal leaves a normal law unchanged, and with a step of 1 is a fresh draw from it. Each
    half of the draws takes that law from the other half, so that no draw steers itself.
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
