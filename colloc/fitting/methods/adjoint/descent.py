"""Two ways down a gradient within bounds: quasi-Newton steps, and steepest descent."""

from contextlib import suppress
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import SolveError
from colloc.fitting.methods.adjoint.gradient import AdjointGradient
from colloc.fitting.methods.reduced import Reduced
from colloc.objective.objective import Objective

# The first step, in logarithms. A longer one may leap to a plateau where no outbreak happens.
_FIRST_STEP = 0.3
_SHORTEST_STEP, _LONGEST_STEP = 1e-12, 2.3
_MEMORY, _QUIET_STEPS = 40, 3
# Residuals this small beside the data are the error of the integration.
_NOISE = 1e-9


class Landscape:
    """One descent's view of a misfit, in the coordinates of the search, and where it has got to."""

    def __init__(
        self, reduced: Reduced, misfit: Objective, theta: Floats, tolerance: float
    ) -> None:
        self._reduced, self._misfit, self._tolerance = reduced, misfit, tolerance
        self.parameters = parameters = reduced.parameters
        self._transform, self._gradient = reduced.transform, AdjointGradient(misfit)
        self.lower, self.upper, self.point = (
            self._transform.coordinates(x) for x in (parameters.lower, parameters.upper, theta)
        )
        reduced.evaluations += 1
        self.first, gradient = self._gradient(theta)
        self.first_slopes = gradient * self._transform.slopes(theta)
        self.objective, self.iterations = self.first, 0
        if not reduced.history:
            self._record()

    def theta(self, point: Floats) -> Floats:
        """The unknowns at a point, exactly on any bound that it has reached."""
        parameters, theta = self.parameters, self._transform.at(point)
        theta = np.where(point >= self.upper, parameters.upper, theta)
        return np.clip(
            np.where(point <= self.lower, -np.inf, theta), parameters.lower, parameters.upper
        )

    def value(self, point: Floats) -> float:
        """The objective; inf at a bad point."""
        theta, misfit = self.theta(point), self._misfit
        with suppress(SolveError):
            if self._is_sound(theta):
                return misfit.value(theta, misfit.accurate_states(theta))
        return np.inf

    def value_and_slopes(self, point: Floats) -> tuple[float, Floats]:
        """The objective and its gradient; inf and zeros at a bad point."""
        theta = self.theta(point)
        with suppress(SolveError):
            if self._is_sound(theta):
                objective, gradient = self._gradient(theta)
                return objective, gradient * self._transform.slopes(theta)
        return np.inf, np.zeros(len(point))

    def move(self, point: Floats, objective: float) -> bool:
        """Take a step, and say whether it changed the objective."""
        change = abs(self.objective - objective)
        self.point, self.objective, self.iterations = point.copy(), objective, self.iterations + 1
        self._record()
        return not self.is_negligible(change)

    def is_negligible(self, change: float) -> bool:
        """Whether a change in the objective is within the tolerance."""
        return change <= self._tolerance * abs(self.objective) + (_NOISE * self._misfit.signal) ** 2

    def _is_sound(self, theta: Floats) -> bool:
        # A loose integration gives up on a wild trial much sooner, and knows the states' bounds.
        return bool(np.isfinite(theta).all() and np.isfinite(self._reduced.values(theta[None])[0]))

    def _record(self) -> None:
        """The history holds the objective that every method reports, whichever is minimised."""
        theta, objective, reported = self.theta(self.point), self.objective, self._reduced.objective
        if reported is not self._misfit:
            states = reported.accurate_states(theta)
            objective = reported.value(theta, states)
        self._reduced.record(theta, objective)


def quasi_newton(landscape: Landscape, iterations: int) -> None:
    """L-BFGS-B, until the objective stops changing."""
    from scipy.optimize import minimize

    start, quiet = landscape.point, 0
    # In these units the first step is _FIRST_STEP long.
    unit = _FIRST_STEP * float(np.linalg.norm(_downhill(landscape, landscape.first_slopes))) or 1.0

    def scaled(step: Floats) -> tuple[float, Floats]:
        objective, slopes = landscape.value_and_slopes(at(step))
        # A line search backs away from a high value, but stops at an infinite one.
        rise = (objective - landscape.first) / unit
        return (rise if np.isfinite(rise) else 1.0), slopes * _FIRST_STEP / unit

    lower, upper = ((x - start) / _FIRST_STEP for x in (landscape.lower, landscape.upper))

    def at(step: Floats) -> Floats:
        point = np.where(step >= upper, landscape.upper, start + _FIRST_STEP * step)
        return np.where(step <= lower, landscape.lower, point)

    def after_iteration(intermediate_result: Any) -> None:
        nonlocal quiet
        objective = landscape.first + unit * intermediate_result.fun
        quiet = 0 if landscape.move(at(intermediate_result.x), objective) else quiet + 1
        if quiet == _QUIET_STEPS:
            raise StopIteration

    minimize(
        scaled,
        np.zeros(len(start)),
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(lower, upper, strict=True)),
        callback=after_iteration,
        options={"maxiter": iterations, "maxcor": _MEMORY, "ftol": 0.0, "gtol": 0.0},
    )


def steepest(landscape: Landscape, iterations: int) -> None:
    """Go to the minimum along the projected gradient, until the objective stops changing."""
    slopes, length = landscape.first_slopes, _FIRST_STEP
    for _ in range(iterations):
        if not (direction := _downhill(landscape, slopes)).any():
            return
        point, objective, length = _line_minimum(
            landscape, direction / np.linalg.norm(direction), length
        )
        if not (objective < landscape.objective and landscape.move(point, objective)):
            return
        slopes = landscape.value_and_slopes(point)[1]


def _line_minimum(
    landscape: Landscape, direction: Floats, length: float
) -> tuple[Floats, float, float]:
    """The lowest point along a direction, its objective and its distance, from a first guess."""
    from scipy.optimize import minimize_scalar

    tried: dict[float, float] = {}

    def at(distance: float) -> Floats:
        return np.clip(landscape.point + distance * direction, landscape.lower, landscape.upper)

    def value(distance: float) -> float:
        if distance not in tried:
            tried[distance] = landscape.value(at(distance))
        return tried[distance]

    while length > _SHORTEST_STEP and value(length) >= landscape.objective:
        length /= 4
    while length < _LONGEST_STEP and value(4 * length) < value(length):
        length *= 4
    minimize_scalar(value, bounds=(0, 4 * length), options={"xatol": 1e-2 * length})
    best = min(tried, key=tried.__getitem__)
    return at(best), tried[best], max(best, _SHORTEST_STEP)


def _downhill(landscape: Landscape, slopes: Floats) -> Floats:
    """The negative gradient, without the entries that press on a bound."""
    point = landscape.point
    return -slopes * np.where(slopes > 0, point > landscape.lower, point < landscape.upper)
