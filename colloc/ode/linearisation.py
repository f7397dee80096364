"""`Linearisation`: the states for one θ, and their derivatives by whichever way is the quicker.

The linear collocation equations have a fixed cost, and a dense matrix for each interval. With few
unknowns, integrating one more member for each in lockstep is quicker. Their differences are then
the derivatives of the same steps to about six digits: Bock's internal numerical differentiation
(in Modelling of Chemical Reaction Systems, 1981).
"""

from contextlib import suppress

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.system import System
from colloc.ode.accuracy import Accuracy, Scales
from colloc.ode.integrator import MANY_BREAKS, Path
from colloc.ode.lsoda import IntegrationError
from colloc.ode.sensitivity import POINTS, Sensitivity
from colloc.ode.simulator import Shared, Simulator
from colloc.spectral.piecewise import Piecewise

_MANY_UNKNOWNS, _MOST_STATES_FOR_AN_UNKNOWN = 9, 4
# In the unit of each unknown.
_DIFFERENCE_STEP = 1e-6
_RESOLVED_BY_DIFFERENCES = 1e-4


class Linearisation:
    """Making it, or asking for its derivatives, may raise `IntegrationError`.

    Attributes:
        states: A row for each of the times.
    """

    def __init__(
        self,
        simulator: Simulator,
        theta: Floats,
        units: Floats,
        times: Floats,
        accuracy: Accuracy,
        scales: Scales,
        near: "Linearisation | None" = None,
        shared: Shared | None = None,
        known: Piecewise | None = None,
    ) -> None:
        """`units` has a large change of each unknown. The mesh of one that is `near` is reused."""
        self._simulator, self._theta, self._units, self._times = simulator, theta, units, times
        self._accuracy, self._scales = accuracy, scales
        self._shared: Shared = {} if shared is None else shared
        self.sensitivity: Sensitivity | None = None
        if _by_differences(simulator.system, accuracy):
            self._members = self._in_lockstep()
            self.states = known(times) if known else self._members[0]
            return
        if known:
            origin = 0.0, known.values[0]
            path = Path(simulator.integrator, theta, origin, times[-1], accuracy, scales, known)
            self.sensitivity = Sensitivity(path, times, _breaks_within(known))
            self.states = self.sensitivity.states
            return
        origin = 0.0, simulator.start(theta[None], accuracy, self._shared)[0]
        earlier = near and near.sensitivity
        scales = earlier.scales if earlier else scales
        path = Path(simulator.integrator, theta, origin, times[-1], accuracy, scales)
        self.sensitivity = Sensitivity(path, times, earlier.breaks if earlier else None)
        self.states = self.sensitivity.states

    def derivatives(self, rows: Indices) -> tuple[Indices, Floats]:
        """The columns of θ that move the states, and dx/dθ by time, state in `rows` and column."""
        if self.sensitivity:
            # A root has an infinite slope at 0, which a difference steps over.
            with suppress(IntegrationError):
                first = self._simulator.start_derivatives(
                    self._theta, self._units, self._accuracy, self._shared
                )
                return self.sensitivity.derivatives(first, self._units, rows)
            self._members = self._in_lockstep()
        states = self._members[..., rows]
        rises = (states[1:] - states[0]).transpose(1, 2, 0)
        return self._simulator.system.dynamic, rises / self._steps

    def _in_lockstep(self) -> Floats:
        simulator, theta = self._simulator, self._theta
        columns = simulator.system.dynamic
        others, steps = nudged(simulator.system, theta, self._units)
        members, self._steps = np.vstack([theta, others[columns]]), steps[columns]
        origin = 0.0, simulator.start(members, self._accuracy, self._shared)
        return simulator.integrator(members, origin, self._times, self._accuracy, self._scales)


def nudged(system: System, theta: Floats, units: Floats) -> tuple[Floats, Floats]:
    """A member for each unknown, moved by a small step that keeps its bounds, and those steps."""
    steps = _DIFFERENCE_STEP * units
    steps[theta + steps > system.upper] *= -1
    return theta + np.diag(steps), steps


def _breaks_within(known: Piecewise) -> Floats:
    """Breaks that cut each interval into equal pieces, with about as many nodes as S needs."""
    basis = known.basis
    places = np.append(0, np.cumsum(np.ceil(np.diff(basis.break_nodes) / POINTS)))
    return np.interp(np.arange(places[-1] + 1), places, basis.breaks)


def _by_differences(system: System, accuracy: Accuracy) -> bool:
    if system.hidden_jumps:  # the linear equations do not see them move
        return True
    if system.equilibrations or accuracy.resolution < _RESOLVED_BY_DIFFERENCES:
        return False
    count = len(system.dynamic)
    if len(system.states) > _MOST_STATES_FOR_AN_UNKNOWN * (count + 1):
        return True
    return not accuracy.is_exact and count < _MANY_UNKNOWNS and len(system.breaks) < MANY_BREAKS
