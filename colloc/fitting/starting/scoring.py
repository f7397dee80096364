"""Fisher scoring: a descent on the likelihood itself, with its noise levels and its priors.

Least squares with the noise held at a guess weighs the series wrongly, and by many powers of ten
where that guess was drawn at random.
"""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.chart import Chart
from colloc.fitting.starting.noise_level import with_noise_fitted
from colloc.fitting.starting.region import Region
from colloc.model.expression import names_in

# A difference moves the residuals by about this much, with a step between these two.
_MOVE, _FINEST, _COARSEST = 1e-4, 1e-8, 1e-3
# A descent that has gained next to nothing in this many steps is creeping along a valley.
_PATIENCE = 10
# The longest step, in logarithms.
_FIRST_REACH, _LONGEST, _SHORTEST = 1.0, 4.0, 1e-7


@dataclass(frozen=True)
class Point:
    """θ with its objective, and the gradient and the information in the steps of a chart."""

    theta: Floats
    value: float
    gradient: Floats
    information: Floats


class Scoring:
    """The objective of a likelihood as a function of θ alone."""

    def __init__(self, misfit: Misfit, region: Region, chart: Chart) -> None:
        self._misfit, self._system, self._region, self._chart = misfit, misfit.system, region, chart
        self._effort = 6000 + 40 * len(misfit.times) + 200 * len(misfit.system.breaks)
        system = misfit.system
        settled = [part for one in system.settlings for part in one.expressions]
        used = {*names_in([*system.rates, *system.initial, *settled])}
        used.update(knot for one in system.inputs.values() for knot in one.names)
        self._moves_states = np.array([name in used for name in system.unknowns], dtype=bool)

    def scored(self, theta: Floats, tolerance: float) -> tuple[float, Floats]:
        """The objective with the noise at its best level, and θ with that level."""
        states = self._states(theta, tolerance)
        if np.isnan(states).any():
            return np.inf, theta
        fitted = with_noise_fitted(self._misfit, theta, states)
        return min(
            ((self._misfit.value(one, states), one) for one in (theta, fitted)),
            key=lambda pair: pair[0],
        )

    def descend(
        self, theta: Floats, tolerance: float, *, iterations: int, least_gain: float
    ) -> tuple[float, Floats]:
        """The objective and θ where steps within a trust region no longer promise `least_gain`."""
        best, reach, chart = self._point(theta, tolerance, None), _FIRST_REACH, self._chart
        values: list[float] = []
        for _ in range(iterations if np.isfinite(best.value) and len(theta) else 0):
            values.append(best.value)
            if len(values) > _PATIENCE and values[-_PATIENCE - 1] - best.value < 3 * least_gain:
                break
            step = self._step(best, reach)
            promised = -(best.gradient @ step + step @ best.information @ step / 2)
            if not promised > least_gain * min(reach, 1.0) or reach < _SHORTEST:
                break
            trial = self._point(chart.moved(best.theta, step), tolerance, best)
            kept, length = (best.value - trial.value) / promised, float(np.linalg.norm(step))
            if kept < 0.25:
                reach = length / 3
            elif kept > 0.6:
                reach = min(max(reach, 2 * length), _LONGEST)
            best = trial if trial.value < best.value else best
        return best.value, best.theta

    def _step(self, point: Point, reach: float) -> Floats:
        """The best step no longer than `reach`. An entry that would cross its bound stops there."""
        chart = self._chart
        here = chart.coordinates(point.theta)
        least, most = chart.coordinates(chart.lower) - here, chart.coordinates(chart.upper) - here
        free = np.where(point.gradient > 0, least < -1e-9, most > 1e-9)
        step = np.zeros(len(here))
        while free.any():
            step[free] = 0
            curvatures, axes = np.linalg.eigh(point.information[np.ix_(free, free)])
            pulls = axes.T @ (point.gradient + point.information @ step)[free]
            strongest = np.abs(pulls).sum() / reach + 1e-100
            trials = -pulls / (
                curvatures.clip(0) + strongest * np.geomspace(1e-14, 1, 100)[:, None]
            )
            step[free] = axes @ trials[np.argmax(np.linalg.norm(trials, axis=1) <= 1.01 * reach)]
            if not (crossing := free & ((step < least) | (step > most))).any():
                break
            # The first to meet its bound stops, and the others are worked out again.
            shares = np.clip(step, least, most) / np.where(crossing, step, 1.0)
            first = np.where(crossing, shares, np.inf).argmin()
            step[first], free[first] = np.clip(step, least, most)[first], False
        return step

    def _states(self, theta: Floats, tolerance: float) -> Floats:
        integrator = self._system.integrator
        return (integrator.nearby if theta.ndim > 1 else integrator)(
            theta,
            self._misfit.times,
            tolerance,
            floor=100 * tolerance * self._region.floor,
            effort=self._effort * (5 if tolerance < 1e-7 else 1),
            ceiling=self._region.ceiling,
        )

    def _point(self, theta: Floats, tolerance: float, last: Point | None) -> Point:
        misfit, slopes = self._misfit, self._chart.slopes(theta)
        felt = np.sqrt(last.information.diagonal()) + 1e-300 if last else np.full(len(theta), 1e3)
        nudges = np.clip(_MOVE / felt, _FINEST, _COARSEST)
        nudges[theta + nudges * slopes > self._system.upper] *= -1
        members = theta + np.eye(len(theta) + 1, len(theta), -1) * nudges * slopes
        # An unknown that does not move the states needs no integration of its own.
        moving = np.r_[True, self._moves_states]
        states = self._states(members[moving], tolerance)[(np.cumsum(moving) - 1) * moving]
        with np.errstate(all="ignore"):
            values = misfit.values(members, states)
            rows = np.vstack([(one[1:] - one[0]).T / nudges for one in self._felt(members, states)])
            information = rows.T @ rows
            # Across a steep valley, the curvature's share of a difference would hide the slope.
            gradient = (values[1:] - values[0]) / nudges - nudges * information.diagonal() / 2
        sound = np.isfinite(gradient).all() and np.isfinite(information).all()
        return Point(theta, float(values[0]) if sound else np.inf, gradient, information)

    def _felt(self, members: Floats, states: Floats) -> list[Floats]:
        """Each member's means, noise levels and priors, in units that the information makes 1."""
        misfit = self._misfit
        felt = [term.residuals(members) for term in misfit.beliefs.priors]
        means, spreads = (misfit.evaluate(part, members, states) for part in ("mean", "spread"))
        for term, mean, spread in zip(misfit.terms, means, spreads, strict=True):
            one = term.series
            misses = one.noise.standardised(one.observed, mean[0], spread[0])
            felt += [
                np.sqrt(one.weights * one.noise.information(mean[0], spread[0])) * mean,
                # This is 2 on average. Where the noise is far too small, it keeps the step short.
                np.sqrt(one.weights * (1 + misses**2)) * np.log(spread),
            ]
        return felt
