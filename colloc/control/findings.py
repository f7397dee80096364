"""`Findings`: the best controls that were found, and how far they can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.control.curves import Curves
from colloc.control.records import (
    Arc,
    Baseline,
    ConstraintResult,
    PhaseResult,
    Reliability,
    SolverReport,
)
from colloc.data.clock import Clock
from colloc.errors import InputError, require_between, require_numbers
from colloc.transcription.settings import Settings
from colloc.transcription.solution import CONVERGED
from colloc.transcription.verification import Verification


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """All of a `ControlResult` but its problem, for the modules that the problem itself imports."""

    status: str
    message: str
    objective: float
    estimates: dict[str, float]
    warnings: list[str]
    constraints: dict[str, ConstraintResult]
    phases: dict[str, PhaseResult]
    solver: SolverReport
    verification: Verification | None
    clock: Clock | None = None
    # What a loaded result need not work out again.
    _saved_baseline: Baseline | None = None
    _saved_reliability: Reliability | None = None
    # How many draws `reliability` is to take from the fit.
    _draws: int = 0

    @property
    def converged(self) -> bool:
        """Whether the result was verified."""
        return self.status == CONVERGED

    @property
    def start(self) -> float:
        """The first time."""
        return min(phase.start for phase in self.phases.values())

    @property
    def end(self) -> float:
        """The last time."""
        return max(phase.end for phase in self.phases.values())

    @property
    def arcs(self) -> list[Arc]:
        """The arcs of all phases."""
        return [arc for phase in self.phases.values() for arc in phase.arcs]

    @property
    def switches(self) -> list[float]:
        """The times at which one arc gives way to the next."""
        return [arc.start for arc in self.arcs[1:]]

    @property
    def _tolerance(self) -> float:
        """The relative error to which it was verified."""
        return self.verification.tolerance if self.verification else Settings.tolerance

    @property
    def policy(self) -> dict[str, list[tuple[float, float, float]]]:
        """For each control with a `hold`, the start, the end and the value of each period."""
        found: dict[str, list[tuple[float, float, float]]] = {}
        for phase in self.phases.values():
            for name, starts in phase.held.items():
                ends = [*starts[1:], phase.end]
                values = phase.controls(np.add(starts, ends) / 2)[name].tolist()
                found.setdefault(name, []).extend(zip(starts, ends, values, strict=True))
        return found

    @cached_property
    def baseline(self) -> Baseline | None:
        """What comes of doing nothing, as far as it is known without the problem."""
        return self._saved_baseline

    @cached_property
    def reliability(self) -> Reliability | None:
        """How the policy fares, as far as it is known without the problem."""
        return self._saved_reliability

    def at(self, times: Any) -> dict[str, Floats]:
        """Each state at times written as in the fit's table: numbers, or dates."""
        if self.clock is None:
            raise InputError("at: without a `fit` there is no table of times. Use `states(t)`.")
        return self.states(self.clock.elapsed(times))

    def states(self, t: Any) -> dict[str, Floats]:
        """Each state at the times t."""
        return self._across(t, lambda phase: phase.states)

    def controls(self, t: Any) -> dict[str, Floats]:
        """Each control at the times t. At a jump it has its new value."""
        return self._across(t, lambda phase: phase.controls)

    def costates(self, t: Any) -> dict[str, Floats]:
        """By state, the change in the objective for each unit added to it at the times t."""
        return self._across(t, lambda phase: phase.costates)

    def multipliers(self, t: Any) -> dict[str, Floats]:
        """The multiplier of each state bound and path constraint, for each unit of time."""
        return self._across(t, lambda phase: phase.multipliers)

    def hamiltonian(self, t: Any) -> Floats:
        """The running cost plus costates · rates, with the terms of any integral constraints."""
        return self._across(t, lambda phase: phase._hamiltonian)["H"]

    def _across(self, t: Any, curves_of: Callable[[PhaseResult], Curves]) -> dict[str, Floats]:
        """From the last phase that holds each time; NaN for a name which that phase lacks."""
        times, phases = require_numbers("t", t), list(self.phases.values())
        require_between(times, self.start, self.end)
        times = np.clip(times, self.start, self.end)
        owners = np.zeros(times.shape, dtype=int)
        for index, phase in enumerate(phases):
            owners[(times >= phase.start) & (times <= phase.end)] = index
        found: dict[str, Floats] = {}
        for index, phase in enumerate(phases):
            for name, values in curves_of(phase)(times[owners == index]).items():
                found.setdefault(name, np.full(times.shape, np.nan))[owners == index] = values
        return {name: values[()] for name, values in found.items()}
