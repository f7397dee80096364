"""`SteadyState`: where a system's rates lead from given states, if they lead anywhere.

It is found by integration. Newton's method on the rates could end at another steady state, and has
no unique answer where something is conserved. For the same reason its derivatives are those of the
whole approach, followed until they too are steady.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.model.switches import fixed_breaks
from colloc.model.system import Equilibration, System
from colloc.ode.accuracy import FINAL, Accuracy, Scales
from colloc.ode.integrator import Integrator, Path
from colloc.ode.lsoda import IntegrationError
from colloc.ode.segments import Segments
from colloc.ode.sensitivity import Sensitivity

#: The time by which the states must be steady, and which stands for t = inf in a formula.
LAST_TIME = 1e16
_FIRST_TIME, _HORIZON = 1e3, 1e6
# The states are steady once none moves by this share of its size while the time grows tenfold.
# Their derivatives are less accurate, and have a share of their own.
_STILL, _DERIVATIVES_STILL = 1e-8, 1e-5
# A state that dies out is measured against this share of its peak.
_DEPTH = 1e-4
_EFFORT = 20

UNSETTLED = "the model reaches no steady state"


class SteadyState:
    """The steady states of one equilibration of a system."""

    def __init__(self, system: System, stage: Equilibration) -> None:
        self._system = replace(system, rates=stage.rates, end=_HORIZON, equilibrations=())

    def reached(self, members: Floats, states: Floats, accuracy: Accuracy) -> tuple[Floats, float]:
        """The states that each member ends at, and the time by which all have."""
        accuracy, segments = _own(accuracy), self._integrator.segments
        peaks = np.abs(states).max(axis=0)
        now, times = 0.0, np.geomspace(1e-9, 1, 10) * _FIRST_TIME
        # Nothing is steady before the last switch of an input.
        earliest = 2 * segments.ends(members, 0.0, LAST_TIME)[-2]
        while now < LAST_TIME:
            try:
                path = self._integrator(members, (now, states), times, accuracy, _scales(peaks))
            except IntegrationError as error:
                raise IntegrationError(f"{UNSETTLED}: {error}") from None
            before, states = path[:, -2] if len(times) > 1 else states, path[:, -1]
            peaks = np.maximum(peaks, np.abs(path).max(axis=(0, 1)))
            sizes = np.maximum(np.abs(states), _DEPTH * peaks)
            now, times = float(times[-1]), 10 * times[-1:]
            is_still = now > earliest and (np.abs(states - before) <= _STILL * sizes).all()
            if is_still and not self._changes_later(members[0], now, states[0], sizes[0]):
                # What is left of a state that died out is the integrator's error, of either sign.
                return np.where(np.abs(states) < accuracy.tolerance * sizes, 0.0, states), now
        raise IntegrationError(f"{UNSETTLED}: it still moves at t = {LAST_TIME:g}")

    def derivatives(
        self, theta: Floats, start: Floats, first: Floats, units: Floats, accuracy: Accuracy
    ) -> Floats:
        """dx/dθ of the steady state reached from `start`, whose own derivatives are `first`."""
        steady, end = self.reached(theta[None], start[None], accuracy)
        scales, rows = _scales(np.maximum(np.abs(start), np.abs(steady[0]))), np.arange(len(start))
        found = np.zeros(first.shape)
        while end <= LAST_TIME:
            path = Path(self._integrator, theta, (0.0, start), end, _own(accuracy), scales)
            run = Sensitivity(path, np.array([end / 10, end]), None)
            columns, (before, last) = run.derivatives(first, units, rows)
            sizes = np.maximum(np.abs(steady[0]), scales.small)[:, None] / units[columns]
            if (np.abs(last - before) <= _DERIVATIVES_STILL * (sizes + np.abs(last))).all():
                found[:, columns] = last
                return found
            end *= 100
        raise IntegrationError("the steady state has no finite derivative")

    def _changes_later(self, theta: Floats, now: float, states: Floats, sizes: Floats) -> bool:
        """Whether an input that sets in smoothly, and so has no break, would move these states."""
        segments = self._integrator.segments
        if not segments.longest_step(now):
            return False
        times = np.geomspace(now, LAST_TIME, 200)[:, None]
        constants = segments.constants(theta[None], [now, LAST_TIME])[0, 0]
        rates = segments.rates_at_points(
            times, *(np.tile(x, (200, 1)) for x in (states, constants))
        )
        jacobian, own = segments.jacobian, slice(segments.jacobian.in_states)
        entries = jacobian.at_point(times[0], states, constants)[0][own]
        traffic = np.bincount(
            jacobian.rows[own], np.abs(entries) * sizes[jacobian.columns[own]], len(states)
        )
        return bool((np.abs(rates - rates[0]) > _STILL * (traffic + sizes / now)).any())

    @cached_property
    def _integrator(self) -> Integrator:
        # One sampling of all that time would miss every early switch.
        horizons = np.geomspace(1, LAST_TIME, 5)
        found = [fixed_breaks(self._system.switches, horizon) for horizon in horizons]
        later = [one[one >= after] for one, after in zip(found, [0, *horizons], strict=False)]
        return Integrator(Segments(self._system, np.concatenate(later)))


def _own(accuracy: Accuracy) -> Accuracy:
    """Stillness cannot be judged from a loose integration."""
    tolerance = min(accuracy.tolerance, FINAL.tolerance)
    return replace(accuracy, tolerance=tolerance, effort=_EFFORT, margin=1.0)


def _scales(peaks: Floats) -> Scales:
    least = 1e-6 * min(peaks[peaks > 0], default=1.0)
    return Scales(_DEPTH * np.maximum(peaks, least))
