"""Starts by shooting: score points with a loose integration, and descend from the good ones."""

from collections.abc import Callable

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit, sum_of_squares
from colloc.fitting.starting.descent import Descent, descend
from colloc.fitting.starting.region import Region
from colloc.transcription.state_bounds import excess

_SCREENING, _DESCENDING = 1e-3, 1e-6
_DIFFERENCE = 1e-6
#: Residuals this small beside the data are within the error of a descent's integration.
EXACT = 2e-5
# Within this distance, in logarithms, a descent will end at the optimum that is already known.
_SAME_BASIN = 0.1


class Shooting:
    """The misfit as a function of θ alone."""

    def __init__(self, misfit: Misfit, region: Region) -> None:
        self._misfit, self._system, self._region = misfit, misfit.system, region
        start = np.abs(self._system.start(self._system.guess))
        seed = np.min(start / region.sizes.states, where=start > 0, initial=1.0)
        self._floor = 1e-2 * max(min(seed, 1e-2), 1e-12) * region.sizes.states
        # A point that needs far more steps than the data could resolve is not worth the wait.
        self._effort = 3000 + 60 * len(misfit.times) + 100 * len(self._system.breaks)
        self._bounded = (
            np.isfinite(self._system.state_upper).any()
            or (np.isfinite(self._system.state_lower) & (self._system.state_lower != 0)).any()
        )

    def scores(self, points: Floats) -> Floats:
        """The rough objective of each row; inf where the integration fails."""
        effort = self._effort // 3
        return np.array([sum_of_squares(self._residuals(p, _SCREENING, effort)) for p in points])

    def descend(self, theta: Floats, known: Descent | None = None) -> Descent:
        """The local optimum below θ. The descent stops early where it nears the `known` one."""
        exact = (EXACT * self._misfit.signal) ** 2
        chart = self._region.chart(theta)

        def good_enough(point: Descent) -> bool:
            return point.cost <= exact or (known is not None and self.same(point, known))

        options = {"iterations": 60, "least_gain": 1e-4, "good_enough": good_enough}
        found = descend(self._linearise, theta, chart, **options)  # type: ignore[arg-type]
        revived = self._region.chart(found.x, revive=True)
        if (revived.logarithmic != chart.logarithmic).any() and not good_enough(found):
            found = descend(self._linearise, found.x, revived, **options)  # type: ignore[arg-type]
        return found

    def same(self, point: Descent, known: Descent) -> bool:
        """Whether a point belongs to a known optimum, or to one that fits just as well."""
        if point.cost < known.cost:
            return point.cost > (1 - 1e-3) * known.cost
        slopes = self._region.chart(known.x, revive=True).slopes(known.x)
        near = (np.abs(point.x - known.x) < _SAME_BASIN * slopes).all()
        return bool(near) or sum_of_squares(point.residuals - known.residuals) < 1e-3 * known.cost

    def trajectory(self, theta: Floats) -> Callable[[Floats], Floats]:
        """The states at θ, accurately enough to fit a mesh to."""
        integrate, effort = self._system.integrator, 30 * self._effort
        return lambda times: integrate(theta, times, 1e-11, floor=self._floor / 10, effort=effort)

    def _residuals(self, theta: Floats, tolerance: float, effort: int) -> Floats:
        misfit = self._misfit
        states = self._system.integrator(
            theta, misfit.times, tolerance, floor=self._floor, effort=effort
        )
        residuals = misfit.residuals(theta, states)
        if not self._bounded:
            return residuals
        outside = (excess(self._system, states) / self._region.sizes.states).max(axis=-2)
        return np.concatenate([residuals, misfit.signal * outside], axis=-1)

    def _linearise(self, theta: Floats) -> tuple[Floats, Callable[[], Floats]]:
        steps = _DIFFERENCE * np.maximum(np.abs(theta), 1e-4 * self._region.sizes.unknowns)
        steps = np.where(theta + steps > self._system.upper, -steps, steps)
        members = theta + np.vstack([0 * steps, np.diag(steps)])
        residuals = self._residuals(members, _DESCENDING, self._effort)
        return residuals[0], lambda: (residuals[1:] - residuals[0]).T / steps
