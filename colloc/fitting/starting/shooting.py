"""Starts by shooting: score points with a loose integration, and descend from the good ones."""

from collections.abc import Callable
from functools import partial

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit, sum_of_squares
from colloc.fitting.starting.descent import Descent, descend
from colloc.fitting.starting.region import Region
from colloc.transcription.magnitudes import DEEPEST, USUAL_DEPTH
from colloc.transcription.planning import START_ACCURACY, Start
from colloc.transcription.state_bounds import excess

_SCREENING, _DESCENDING, _POLISHING = 1e-2, 3e-5, 1e-9
_SCREENED_TOGETHER, _MOST_HOPS = 16, 10
_DIFFERENCE = 1e-6
#: Residuals this small beside the data are within the error of a descent's integration.
EXACT = 2e-4
# Within this distance, in logarithms, a descent will end at the optimum that is already known.
_SAME_BASIN = 0.1
_FAINT_FLOOR = 1e-8

Course = Callable[[Floats], Floats]


class Shooting:
    """The misfit as a function of θ alone.

    A `deep` one follows each state however far it sinks, which is slower, but right for an
    epidemic that all but dies out between its waves.
    """

    def __init__(self, misfit: Misfit, region: Region, *, deep: bool = False) -> None:
        self._misfit, self._region = misfit, region
        self._system = system = misfit.system
        start = np.abs(system.start(system.guess))
        seed = float(np.min(start / region.sizes.states, where=start > 0, initial=1.0))
        # In logarithms, the smallest datum counts as much as the largest.
        relative = [
            term.series.observed for term in misfit.terms if term.series.noise.is_logarithmic
        ]
        self._depth = min([USUAL_DEPTH, *(float(data.min() / data.max()) for data in relative)])
        seed = min(seed, 10 * self._depth)
        self._floor = 0.1 * max(min(seed, 1e-2), 1e-12) * region.sizes.states
        self._deep_floor = np.where(start > 0, DEEPEST * region.sizes.states, self._floor)
        self._step_floor, self._deep = self._deep_floor if deep else self._floor, deep
        # A point that needs far more steps than the data could resolve is not worth the wait.
        detail = max(40 * len(misfit.times), 10 * region.time_count)
        self._effort = 3000 + detail + 100 * len(system.breaks) + 20_000 * deep
        self._condition_sizes = [
            10 * max(abs(system.guess[system.unknown_index[name]]) or 1 for name in condition.names)
            for condition in system.conditions
        ]
        # The bound at zero is one that sound flows keep of themselves.
        limits = np.concatenate([system.state_lower[system.state_lower != 0], system.state_upper])
        self._bounded = bool(np.isfinite(limits).any())

    def scores(self, points: Floats) -> Floats:
        """The rough objective of each row; inf where the integration fails."""
        residuals = partial(self._residuals, tolerance=_SCREENING, effort=self._effort // 3)
        scores = []
        for first in range(0, len(points), _SCREENED_TOGETHER):
            batch = points[first : first + _SCREENED_TOGETHER]
            together = residuals(batch)
            # One member that fails takes the others with it.
            rows = map(residuals, batch) if np.isnan(together).all() else together
            scores += [sum_of_squares(row) for row in rows]
        return np.array(scores)

    def descend(self, theta: Floats, known: Descent | None = None) -> Descent:
        """The local optimum below θ. The descent stops early where it nears the `known` one."""
        exact = (EXACT * self._misfit.signal) ** 2

        def good_enough(point: Descent) -> bool:
            return point.cost <= exact or (known is not None and self._leads_to(point, known))

        if not len(theta):
            residuals = self._residuals(theta, _DESCENDING, 30 * self._effort)
            return Descent(theta, residuals, sum_of_squares(residuals))
        return descend(
            partial(self._linearise, tolerance=_DESCENDING, effort=self._effort),
            theta, self._region.chart,
            iterations=50, least_gain=3e-4, poor=0.9 * self._misfit.spread, good_enough=good_enough,
        )  # fmt: skip

    def hop(self, found: Descent) -> Descent:
        """The best optimum with each switch moved across a few data times.

        Between any two of them, the time of a switch can have an optimum of its own.
        """
        system, times = self._system, self._misfit.times
        for _ in range(_MOST_HOPS):
            before = found
            for index in system.switch_days:
                cell = int(np.searchsorted(times, found.x[index]))
                for right in {cell - 2, cell - 1, cell + 1, cell + 2} & set(range(1, len(times))):
                    point = found.x.copy()
                    point[index] = (times[right - 1] + times[right]) / 2
                    rival = self.descend(np.clip(point, system.lower, system.upper))
                    found = rival if rival.cost < (1 - 1e-4) * found.cost else found
            if found is before:
                break
        return found

    def polish(self, theta: Floats) -> Descent:
        """The same optimum to many more digits.

        Shooting follows a narrow curved valley far better than IPOPT does, whose steps along it
        break the defects.
        """
        exact = (10 * _POLISHING * self._misfit.signal) ** 2
        return descend(
            partial(self._linearise, tolerance=_POLISHING, effort=10 * self._effort),
            theta, self._region.chart,
            iterations=40, least_gain=1e-6, good_enough=lambda point: point.cost <= exact,
        )  # fmt: skip

    def same(self, point: Descent, known: Descent) -> bool:
        """Whether a descent's end is the known optimum, or one that fits just as well."""
        return abs(point.cost - known.cost) < 2e-3 * known.cost or self._leads_to(point, known)

    def start(self, theta: Floats) -> Start:
        """θ with its trajectory, integrated accurately enough to fit a mesh to."""
        path = partial(
            self._system.integrator.path, theta, START_ACCURACY, effort=30 * self._effort
        )
        usual = _at_own_sizes(path, self._floor / 100)
        if self._deep:
            deep, times = path(floor=self._deep_floor / 100), self._misfit.times
            if not self._misfit.disagreement(theta, deep(times), usual(times)) < EXACT:
                return Start(theta, deep, depth=DEEPEST)
        return Start(theta, usual, depth=self._depth)

    def _leads_to(self, point: Descent, known: Descent) -> bool:
        near = self._region.chart.distance(point.x, known.x) < _SAME_BASIN
        return near and point.cost >= known.cost

    def _residuals(
        self, theta: Floats, tolerance: float, effort: int, *, nearby: bool = False
    ) -> Floats:
        misfit, integrator = self._misfit, self._system.integrator
        states = (integrator.nearby if nearby else integrator)(
            theta,
            misfit.times,
            tolerance,
            floor=self._step_floor,
            effort=effort,
            ceiling=self._region.ceiling,
        )
        residuals = misfit.residuals(theta, states)
        parts, system = [residuals], self._system
        if self._bounded:
            parts.append(
                misfit.signal * (excess(system, states) / self._region.sizes.states).max(axis=-2)
            )
        for condition, size in zip(system.conditions, self._condition_sizes, strict=True):
            parts.append(misfit.signal / size * condition.evaluate(system.scope(theta))[..., None])
        return np.concatenate(parts, axis=-1) if len(parts) > 1 else residuals

    def _linearise(
        self, theta: Floats, tolerance: float, effort: int
    ) -> tuple[Floats, Callable[[], Floats]]:
        steps = _DIFFERENCE * self._region.chart.slopes(theta)
        steps[theta + steps > self._system.upper] *= -1
        members = theta + np.eye(len(theta) + 1, len(theta), -1) * steps
        residuals = self._residuals(members, tolerance, effort, nearby=True)
        return residuals[0], lambda: (residuals[1:] - residuals[0]).T / steps


def _at_own_sizes(path: Callable[..., Course], floor: Floats) -> Course:
    """The `path` with this floor, lowered for any state that turns out to stay near it.

    The integration would leave noise in such a state, and a mesh would be refined to follow that.
    """
    course = path(floor=floor)

    def states(times: Floats) -> Floats:
        nonlocal course, floor
        values = course(times)
        peaks = np.abs(values).max(axis=0)
        present = peaks > 1e-15 * peaks.max()
        if (faint := present & (floor > USUAL_DEPTH * peaks)).any():
            floor = np.where(faint, _FAINT_FLOOR * peaks, floor)
            finer = path(floor=floor)
            if not np.isnan(better := finer(times)).any():
                course, values = finer, better
        return values

    return states
