"""The distribution that θ is drawn from: the likelihood, within the bounds and the conditions."""

from dataclasses import replace

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.errors import SolveError
from colloc.inference.optimum import Optimum
from colloc.objective.objective import States
from colloc.ode.accuracy import DRAWS
from colloc.transcription.state_bounds import excess

# Standard deviations in the transformed unknowns, where 1 is a factor of e: of the first draws at
# most, and of the weak prior that keeps a flat direction from running off for ever.
_WIDEST, _PRIOR = 1.5, 5.0
_TRIES = 200
# A direction is steep below this deviation in the transformed unknowns. The other
# numbers count in standard deviations.
_STEEP, _NUDGE, _CLOSE, _BENDS = 0.1, 1e-2, 1.0, 4


class Target:
    """The distribution to draw from, in coordinates z that make the curvature's standard normal."""

    def __init__(self, optimum: Optimum) -> None:
        self._optimum, objective, curvature = optimum, optimum.objective, optimum.curvature
        self._parameters, self._transform = objective.parameters, objective.transform
        self._centre = self._transform.coordinates(optimum.theta)
        self._slopes = self._transform.slopes(optimum.theta)
        sizes, axes = np.linalg.eigh(curvature.covariance / np.outer(self._slopes, self._slopes))
        free = (
            int(np.sum(self._parameters.upper > self._parameters.lower))
            - objective.conditions(optimum.theta).size
        )
        self._axes = (axes * np.sqrt(np.clip(sizes, 0, _WIDEST**2)))[:, -max(free, 1) :]
        self._axes[self._parameters.upper <= self._parameters.lower] = 0

        self._variance = curvature.variance
        self._rows = sum(int(np.count_nonzero(term.series.weights)) for term in objective.terms)
        self._rows += sum(term.size for term in objective.smoothing)
        self._squares = curvature.variance * max(self._rows - free, 1)
        # The integrator's error must stay far below the residuals.
        residual = (
            objective.squares(*self._integrated(optimum.theta, 1e-9)) ** 0.5 / objective.signal
        )
        self._tolerance = float(np.clip(3e-5 * residual, 1e-11, 1e-6))
        self._best = objective.value(*self._integrated(optimum.theta, self._tolerance))

        self._valley: tuple[Floats, Floats, Floats] | None = None
        self.warnings: list[str] = []
        if names := self._names(curvature.unfixed & ~objective.noise_only):
            self.warnings.append(
                f"The data do not fix {names}. The draws cover only part of the range that fits, "
                "so whatever depends on it may be less sure than shown."
            )

    def first(self, count: int, random: np.random.Generator) -> Floats:
        """Draws from the curvature's distribution, within the bounds."""
        found = np.empty((0, self._axes.shape[1]))
        for _ in range(_TRIES):
            z = random.standard_normal((count, self._axes.shape[1]))
            found = np.vstack([found, z[self._allowed(self.theta(z))]])
            if len(found) >= count:
                return found[:count]
        # Each estimate on a bound halves the draws that are left. With many, hold them there.
        reach = 0.5 * self._slopes * np.linalg.norm(self._axes, axis=1)
        theta, parameters = self._optimum.theta, self._parameters
        held = np.minimum(theta - parameters.lower, parameters.upper - theta) < reach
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
        objective, step = self._optimum.objective, z @ self._axes.T
        with np.errstate(over="ignore"):
            points = self._transform.at(self._centre + step)
        points = np.where(step == 0, self._optimum.theta, points)
        if objective.has_conditions:
            units = np.diag(self._slopes * self._axes.any(axis=1))
            back = (
                np.linalg.pinv(units @ objective.conditions_jacobian(self._optimum.theta).T) @ units
            )
            for _ in range(4):
                points = points - objective.conditions(points) @ back
        return points

    def follow_the_valley(self) -> None:
        """From now on, bend the draws along the floor of the objective's valley.

        A straight step along a weak direction climbs the steep sides of a valley that curves. Such
        draws are all rejected, and those that are left lie too close together.
        """
        size = self._axes.shape[1]
        near = self._residuals(np.vstack([np.zeros(size), _NUDGE * np.eye(size)]))
        slopes, steep = (near[1:] - near[0]) / _NUDGE, np.linalg.norm(self._axes, axis=0) < _STEEP
        if steep.any() and np.isfinite(slopes).all():
            back = np.zeros(slopes.T.shape)
            # A noise level is steep too, but moves no residual.
            back[:, steep] = np.linalg.pinv(slopes[steep], rcond=1e-6)
            self._valley = near[0], slopes, back

    def bent(self, z: Floats) -> Floats:
        """z, moved in the steep directions until the residuals along them are as if linear.

        The moves are small and mostly a shear, so their change of volume is neglected.
        """
        if self._valley is None:
            return z
        centre, slopes, back = self._valley
        bent, least, going = z.copy(), np.full(len(z), np.inf), np.arange(len(z))
        for _ in range(_BENDS):
            with np.errstate(all="ignore"):  # a draw that fails is left as it is
                errors = (self._residuals(bent[going]) - centre - z[going] @ slopes) @ back
                sizes = np.linalg.norm(errors, axis=1)
            better = sizes < least[going]
            bent[going[better]] -= errors[better]
            least[going] = sizes
            if not len(going := going[better & (sizes > _CLOSE)]):
                break
        return bent

    def rises(self, z: Floats) -> Floats:
        """How far the objective is above its least; inf for a point that is ruled out."""
        points, rises = self.theta(self.bent(z)), np.full(len(z), np.inf)
        if (allowed := self._allowed(points)).any():
            values = self._optimum.objective.values(
                *self._integrated(points[allowed], self._tolerance)
            )
            rises[allowed] = values - self._best
        return rises

    def gap(self, z: Floats, rises: Floats) -> Floats:
        """The logarithm of the target's density over the curvature's."""
        if self._optimum.objective.is_likelihood:
            fall = rises
        else:  # with the unknown level of the noise integrated out
            fall = self._rows / 2 * np.log1p(np.maximum(rises / self._squares, -0.999))
        prior = ((z @ self._axes.T / _PRIOR) ** 2).sum(axis=1)
        return ((z**2).sum(axis=1) - prior) / 2 - fall

    def variances(self, rises: Floats, random: np.random.Generator) -> Floats:
        """A draw of the residual variance to go with each point."""
        if self._optimum.objective.is_likelihood:
            return np.full(len(rises), self._variance)
        return np.maximum(self._squares + rises, 0) / random.chisquare(self._rows, len(rises))

    def _residuals(self, z: Floats) -> Floats:
        with np.errstate(all="ignore"):
            points = np.clip(self.theta(z), self._parameters.lower, self._parameters.upper)
            points[~np.isfinite(points).all(axis=1)] = self._optimum.theta
            return self._optimum.objective.residuals(*self._integrated(points, self._tolerance))

    def _integrated(self, theta: Floats, tolerance: float) -> tuple[Floats, States]:
        return theta, self._optimum.objective.states(theta, replace(DRAWS, tolerance=tolerance))

    def _allowed(self, points: Floats) -> Mask:
        parameters, sound = self._parameters, np.full(len(points), True)
        for one in self._optimum.objective.misfits:
            with np.errstate(all="ignore"):
                start = one.system.start(points[:, one.experiment.columns])
                slack = 1e-9 * np.abs(start).max(axis=1, keepdims=True)
                sound &= (excess(one.system, start) <= slack).all(axis=1)
        inside = np.isfinite(points) & (points >= parameters.lower) & (points <= parameters.upper)
        return np.asarray(inside.all(axis=1) & sound)

    def _names(self, chosen: Mask) -> str:
        places = self._optimum.layout.places
        return ", ".join(name for name, place in places.items() if chosen[place].any())
