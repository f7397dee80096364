"""Forward sensitivities: how the states move with θ, from the variational equations."""

import casadi as ca
import numpy as np

from colloc.arrays import Floats
from colloc.interrupts import raise_if_interrupted
from colloc.model.integration.lsoda import Lsoda
from colloc.model.integration.segments import Segments
from colloc.model.system import System

_NUDGE = 1e-6


class Sensitivities:
    """Integrates s' = (∂f/∂x) s + (∂f/∂θ) d beside x, with a member for each direction d."""

    def __init__(self, system: System) -> None:
        self._system, self._lsoda = system, Lsoda(_Tangents(system))

    def along(
        self,
        theta: Floats,
        steps: Floats,
        times: Floats,
        tolerance: float,
        *,
        floor: Floats,
        effort: int,
    ) -> tuple[Floats, Floats]:
        """The states, and their change for each unknown's entry of `steps`, to first order."""
        system, directions = self._system, np.diag(steps)
        ahead, behind = (system.start(theta + sign * _NUDGE * directions) for sign in (1, -1))
        start = np.hstack(
            [np.tile(system.start(theta), (len(theta), 1)), (ahead - behind) / (2 * _NUDGE)]
        )
        members = np.hstack([np.tile(theta, (len(theta), 1)), directions])
        raise_if_interrupted()
        both = self._lsoda.integrate(
            members, (0.0, start), times, tolerance, floor=np.tile(floor, 2), effort=effort
        )
        states, moves = np.split(both, 2, axis=-1)
        return states[0], moves


class _Tangents(Segments):
    """A member is θ followed by a direction, and its states are x followed by s."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        time, states, constants = self.rates.sx_in()
        rates, varied = self.rates(time, states, constants), ca.vertcat(states, constants)
        moves = ca.SX.sym("moves", states.numel()), ca.SX.sym("changes", constants.numel())
        both = ca.densify(ca.vertcat(rates, ca.jtimes(rates, varied, ca.vertcat(*moves))))
        arguments = [time, ca.vertcat(states, moves[0]), ca.vertcat(constants, moves[1])]
        self.rates = ca.Function("tangent", arguments, [both])
        self.band = 2 * len(system.states) - 1

    def constants(self, members: Floats, ends: list[float]) -> Floats:
        # The constants are linear in θ, so a difference is their exact derivative.
        theta, directions = np.hsplit(members, 2)
        constants = super().constants
        changes = constants(directions, ends) - constants(0 * directions, ends)
        return np.concatenate([constants(theta, ends), changes], axis=-1)
