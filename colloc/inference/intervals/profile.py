"""The profile likelihood of one unknown: the best objective with that unknown held at each value.

Its signed root, ζ = √((J - Ĵ) / variance), is nearly straight in the unknown, so secant steps
reach the ends of an interval, where ζ = z, in a few solves of the NLP that the fit already built.
"""

from dataclasses import dataclass, replace

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.attempt import SIMULTANEOUS
from colloc.fitting.trajectories import start_at
from colloc.inference.optimum import Optimum
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.solution import CONVERGED

CLOSED, BOUND, OPEN, LOST = "closed", "bound", "open", "lost"

_MOST_SOLVES = 40
# Steps and the whole way, in logarithms. A profile that stays low for that long is open.
_LONGEST_STEP, _FURTHEST = 1.5, 12.0
_NEAR_ENOUGH = 0.02
# A point this far below the optimum, in chi-squared, shows that it was none.
_BETTER = 0.02


@dataclass(frozen=True)
class Profile:
    """Each of `values` with its rise in chi-squared, and the interval that they give.

    Attributes:
        verdicts: For each end: "closed" where the profile crosses the threshold; "bound" where it
            meets a bound first; "open" where it stays low as far as it was followed; "lost" where
            the fits failed. All but "closed" put the end at the bound, which may be infinite.
    """

    values: list[float]
    rises: list[float]
    ends: tuple[float, float]
    verdicts: tuple[str, str]
    # A θ with a lower objective than the fit's, if one was met.
    _better: list[float] | None = None
    # For each end that is closed, the θ at which the profile crosses the threshold.
    _crossings: tuple[list[float] | None, ...] = (None, None)


@dataclass(frozen=True)
class _Point:
    """A solution at `way` from the optimum, in logarithms, and its ζ."""

    way: float
    root: float
    theta: Floats
    paths: list[Piecewise]


class _BetterOptimumError(Exception):
    """Carries the θ that was better."""


def profile(optimum: Optimum, z: float, index: int) -> Profile:
    """The profile of the unknown at this index of θ, out to ζ = z on both sides."""
    sides = [_Side(optimum, index, sign, z) for sign in (-1, 1)]
    try:
        (low, low_verdict), (high, high_verdict) = (side.end() for side in sides)
    except _BetterOptimumError as found:
        return Profile([], [], (np.nan, np.nan), (LOST, LOST), found.args[0].tolist())
    met = sorted(
        {(float(point.theta[index]), point.root**2) for side in sides for point in side.points}
    )
    verdicts = low_verdict, high_verdict
    crossings = tuple(
        min(side.points, key=lambda p: abs(p.root - z)).theta.tolist() if why == CLOSED else None
        for side, why in zip(sides, verdicts, strict=True)
    )
    values, rises = [v for v, _ in met], [r for _, r in met]
    return Profile(values, rises, (low, high), verdicts, _crossings=crossings)


class _Side:
    def __init__(self, optimum: Optimum, index: int, sign: int, z: float) -> None:
        self._optimum, self._index, self._sign, self._z = optimum, index, sign, z
        self._estimator, parameters = optimum.estimator, optimum.objective.parameters
        self._transform = optimum.objective.transform
        self._origin = self._transform.coordinates(optimum.theta)
        bounds = parameters.upper if sign > 0 else parameters.lower
        self._bound = float(bounds[index])
        self._room = abs(self._transform.coordinates(bounds) - self._origin)[index]
        self.points = [_Point(0.0, 0.0, optimum.theta, optimum.paths)]

    def end(self) -> tuple[float, str]:
        """Where the interval ends on this side, and why."""
        index, z, room = self._index, self._z, self._room
        error = (
            self._optimum.curvature.errors[index]
            / self._transform.slopes(self._optimum.theta)[index]
        )
        way, failures = min(z * error, _LONGEST_STEP / 3), 0
        for _ in range(_MOST_SOLVES):
            *before, inside = sorted((p for p in self.points if p.root < z), key=lambda p: p.way)
            # An estimate on a plateau can be very far from where its profile begins to rise.
            is_level = not before or inside.root - before[-1].root < _NEAR_ENOUGH * z
            if inside.way >= room - 1e-6 or (inside.way >= _FURTHEST and is_level):
                return self._bound, BOUND if np.isfinite(self._bound) else OPEN
            if (point := self._solved(way := min(way, room))) is None:
                if (failures := failures + 1) > 4:
                    break
                way = inside.way + (way - inside.way) / 3
                continue
            self.points.append(point)
            way, width = self._secant()
            if abs(point.root - z) < _NEAR_ENOUGH * z:
                return (self._value(way), CLOSED) if way < room else (self._bound, BOUND)
            if width < 1e-3 * way:
                # A leap beside the bound is the bound's own: no b makes a·b right at a = 0.
                return (self._value(way), CLOSED) if way < 0.99 * room else (self._bound, BOUND)
        return self._bound, LOST

    def _secant(self) -> tuple[float, float]:
        """The next way to try, and the width of the bracket around the end, if there is one."""
        z = self._z
        inside = max((p for p in self.points if p.root < z), key=lambda point: point.way)
        beyond = min((p.way for p in self.points if p.way > inside.way), default=np.inf)
        near, other = sorted(self.points, key=lambda point: (abs(point.root - z), -point.way))[:2]
        slope = (near.root - other.root) / ((near.way - other.way) or np.inf)
        way = near.way + (z - near.root) / slope if slope > 0 else np.inf
        if beyond == np.inf:
            reach = min(_LONGEST_STEP, 3 * inside.way)
            return inside.way + (
                min(way - inside.way, reach) if way > inside.way else reach
            ), np.inf
        return way if inside.way < way < beyond else (inside.way + beyond) / 2, beyond - inside.way

    def _value(self, way: float) -> float:
        index, transform = self._index, self._transform
        value = transform.at(self._origin + self._sign * way)[index]
        return float(np.clip(value, transform.lower[index], transform.upper[index]))

    def _solved(self, way: float) -> _Point | None:
        optimum, index, transform = self._optimum, self._index, self._transform
        nearest = min(self.points, key=lambda point: abs(point.way - way))
        theta = self._predicted(way)
        lower, upper = transform.lower.copy(), transform.upper.copy()
        theta[index] = lower[index] = upper[index] = self._value(way)
        objective = optimum.objective
        integrated = replace(start_at(objective, theta), limits=(lower, upper))
        start = integrated.after(theta, optimum.paths, optimum.settings.scheme)
        if optimum.result.solver.formulation == SIMULTANEOUS:
            # The NLP that the fit built serves again, from the states of θ unless they are far off.
            paths = [one.states for one in integrated.guesses]
            if self._rise(objective.value(theta, objective.states_on(paths))) > 100 * self._z**2:
                paths = list(nearest.paths)
            start = replace(
                start,
                guesses=[
                    replace(one, states=own) for one, own in zip(start.guesses, paths, strict=True)
                ],
            )
        found = self._estimator.local.solve(start, optimum.settings).solution
        if found.status != CONVERGED:
            return None
        if (rise := self._rise(found.objective)) < -_BETTER - self._rise(
            optimum.minimum + 1e-5 * abs(optimum.minimum)
        ):
            raise _BetterOptimumError(found.theta)
        return _Point(way, max(rise, 0.0) ** 0.5, found.theta, found.trajectories)

    def _rise(self, objective: float) -> float:
        return (objective - self._optimum.minimum) / self._optimum.curvature.variance

    def _predicted(self, way: float) -> Floats:
        """The other unknowns follow the line through the two nearest points, or the covariance."""
        transform, index = self._transform, self._index
        near, *others = sorted(self.points, key=lambda point: abs(point.way - way))
        if others and others[0].way != near.way:
            change = transform.coordinates(near.theta) - transform.coordinates(others[0].theta)
            slopes = change / (near.way - others[0].way)
        else:
            column = self._optimum.curvature.covariance[index] / transform.slopes(near.theta)
            slopes = self._sign * column / (column[index] or np.inf)
        return transform.moved(
            near.theta, np.clip(slopes * (way - near.way), -2 * _LONGEST_STEP, 2 * _LONGEST_STEP)
        )
