"""`Reduced`: the objective as a function of θ alone, which is what the shooting methods share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NoReturn

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError
from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.region import Region
from colloc.model.integration.sensitivity import Sensitivities
from colloc.transcription.state_bounds import excess

_FOR_VALUES, _FOR_DERIVATIVES = 1e-7, 1e-9
_NUDGE = 1e-6
_MOST_STATES_TOGETHER = 2000


@dataclass(frozen=True)
class Outcome:
    """Where a method ended. If it has not `finished` by its own test, `message` says why."""

    theta: Floats
    finished: bool
    message: str = ""
    warnings: list[str] = field(default_factory=list)


class Reduced:
    """One run's view of a problem. It counts the evaluations and keeps the history."""

    def __init__(self, misfit: Misfit, region: Region, seed: int = 0) -> None:
        self.misfit, self.system, self.region, self.seed = misfit, misfit.system, region, seed
        self.evaluations = 0
        #: The evaluations so far, the objective and θ, at each iteration.
        self.history: list[tuple[int, float, Floats]] = []
        self.floor = region.floor
        self.effort = 10_000 + 100 * len(misfit.times) + 300 * len(self.system.breaks)

    def values(self, population: Floats) -> Floats:
        """The objective of each row; inf where integration fails or a state is out of bounds."""
        self.evaluations += len(population)
        together = max(_MOST_STATES_TOGETHER // len(self.system.states), 1)
        batches = np.array_split(population, -(-len(population) // together))
        return np.concatenate([self._values(batch) for batch in batches])

    def linearise(self, theta: Floats) -> tuple[Floats, Floats]:
        """The residuals and their Jacobian, by forward sensitivities. NaN after a failure."""
        self.evaluations += 1
        steps, misfit = self.region.chart.slopes(theta), self.misfit
        states, moves = self._sensitivities.along(
            theta, steps, misfit.times, _FOR_DERIVATIVES, floor=self.floor, effort=self.effort
        )
        # What is observed is plain algebra in θ and the states, so a central difference serves.
        ahead, behind = (
            misfit.residuals(theta + nudge * np.diag(steps), states + nudge * moves)
            for nudge in (_NUDGE, -_NUDGE)
        )
        with np.errstate(all="ignore"):
            return misfit.residuals(theta, states), (ahead - behind).T / (2 * _NUDGE * steps)

    def record(self, theta: Floats, objective: float) -> None:
        """Add an iteration to the history."""
        self.history.append((self.evaluations, float(objective), theta.copy()))

    @staticmethod
    def refuse(method: str, reason: str, others: str | Sequence[str]) -> NoReturn:
        """Say why a method cannot serve this problem, and which can."""
        names = " or ".join(
            repr(name) for name in ([others] if isinstance(others, str) else others)
        )
        raise InputError(f"method: {method!r} cannot serve this problem: {reason}. Use {names}.")

    @cached_property
    def _sensitivities(self) -> Sensitivities:
        return Sensitivities(self.system)

    def _values(self, batch: Floats) -> Floats:
        system = self.system
        states = system.integrator(
            batch,
            self.misfit.times,
            _FOR_VALUES,
            floor=self.floor,
            effort=self.effort,
            ceiling=self.region.ceiling,
        )
        if np.isnan(states[0, 0, 0]) and len(batch) > 1:
            # One member that fails takes the others with it.
            return np.concatenate([self._values(half) for half in np.array_split(batch, 2)])
        values = self.misfit.values(batch, states)
        crossing = (excess(system, states) > 1e-4 * self.region.sizes.states).any(axis=(1, 2))
        return np.where(crossing, np.inf, values)
