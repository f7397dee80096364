"""`Reduced`: the objective as a function of θ alone, which is what the shooting methods share."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NoReturn

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError
from colloc.fitting.progress import report_value
from colloc.objective.objective import Objective
from colloc.objective.point import Point
from colloc.ode.accuracy import FINAL, VALUES
from colloc.transcription.state_bounds import excess

# A state is out of bounds if it crosses one by this share of its natural size.
_CROSSING = 1e-4


@dataclass(frozen=True)
class Outcome:
    """Where a method ended. If it has not `finished` by its own test, `message` says why."""

    theta: Floats
    finished: bool
    message: str = ""
    warnings: list[str] = field(default_factory=list)


class Reduced:
    """One run's view of a problem. It counts the evaluations and keeps the history."""

    def __init__(self, objective: Objective, seed: int = 0) -> None:
        self.objective, self.seed = objective, seed
        self.parameters, self.transform = objective.parameters, objective.transform
        self.evaluations = 0
        #: The evaluations so far, the objective and θ, at each iteration.
        self.history: list[tuple[int, float, Floats]] = []

    def values(self, population: Floats) -> Floats:
        """The objective of each row; inf where integration fails or a state is out of bounds."""
        self.evaluations += len(population)
        objective, states = self.objective, self.objective.states(population, VALUES)
        values = objective.values(population, states)
        for misfit, own, sizes in zip(
            objective.misfits, states, objective.sizes.states, strict=True
        ):
            values[(excess(misfit.system, own) > _CROSSING * sizes).any(axis=(1, 2))] = np.inf
        return values

    def linearise(self, theta: Floats) -> tuple[Floats, Floats]:
        """The residuals, one experiment after another, and their Jacobian. NaN after a failure."""
        self.evaluations += 1
        point = Point.at(self.objective, theta, replace(FINAL, tolerance=1e-9, resolution=1e-5))
        if (rows := point.factor) is None:
            count = self.objective.count + sum(term.size for term in self.objective.smoothing)
            return np.full(count, np.nan), np.full((count, len(theta)), np.nan)
        residuals = np.concatenate([share.features for share in point.shares])
        return residuals, rows / (np.sqrt(2) * self.transform.slopes(theta))

    def record(self, theta: Floats, objective: float) -> None:
        """Add an iteration to the history."""
        self.history.append((self.evaluations, float(objective), theta.copy()))
        report_value(theta, objective)

    @staticmethod
    def refuse(method: str, reason: str, others: str | Sequence[str]) -> NoReturn:
        """Say why a method cannot serve this problem, and which can."""
        names = " or ".join(
            repr(name) for name in ([others] if isinstance(others, str) else others)
        )
        raise InputError(f"method: {method!r} cannot serve this problem: {reason}. Use {names}.")
