"""`ControlResult`: the best controls that were found, and how far they can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from colloc.arrays import Floats
from colloc.control.curves import Curves, require_between
from colloc.control.notebook import result_html
from colloc.control.reliability import Reliability
from colloc.control.statement import of_phase
from colloc.control.summary import summary
from colloc.data.clock import Clock
from colloc.errors import InputError, SolveError, require_numbers
from colloc.spectral.mesh import Mesh
from colloc.transcription.settings import Settings
from colloc.transcription.solution import CONVERGED
from colloc.transcription.verification import Verification

if TYPE_CHECKING:
    from colloc.control.policy.baseline import Baseline
    from colloc.control.problem import ControlProblem


@dataclass(frozen=True)
class ControlReport:
    """How the answer was reached: the kind of first guess, and all of IPOPT's work."""

    scheme: str
    start: str
    ipopt_status: str
    iterations: int
    rounds: int


@dataclass(frozen=True)
class ConstraintResult:
    """A constraint's bounds, and the `least` and the `most` that its expression comes to.

    Attributes:
        kind: "path", "boundary" or "integral".
        violation: How far it is outside its bounds, relative to its size; 0 if it is inside.
        active: Whether it reaches a bound.
        multiplier: How much the objective changes for each unit by which that bound is raised.
    """

    kind: str
    lower: float
    upper: float
    least: float
    most: float
    violation: float
    active: bool
    multiplier: float


@dataclass(frozen=True)
class Arc:
    """A stretch of time on which the same bounds hold the solution.

    `controls` calls each "lower", "upper", "free" or "singular". `active` names the state bounds
    and path constraints that are met exactly.
    """

    start: float
    end: float
    controls: dict[str, str]
    active: list[str]


@dataclass(frozen=True, eq=False)
class PhaseResult:
    """The solution on one phase. Call any of the curves with times: `phase.states(t)["I"]`.

    Attributes:
        costates: By state, the change in the objective for each unit added to it at that time.
        paths: The value of each state bound's and path constraint's expression.
        multipliers: For each of those, its `multiplier` for each unit of time.
        hamiltonians: One curve, "H".
        held: For each control with a `hold`, the times at which it may change, from the start.
    """

    mesh: Mesh
    states: Curves
    controls: Curves
    costates: Curves
    paths: Curves
    multipliers: Curves
    hamiltonians: Curves
    arcs: list[Arc]
    held: dict[str, list[float]]

    @property
    def start(self) -> float:
        """Its first time."""
        return self.mesh.breaks[0]

    @property
    def end(self) -> float:
        """Its last time."""
        return self.mesh.breaks[-1]


@dataclass(frozen=True, eq=False, repr=False)
class ControlResult:
    """A solved control problem. Its `status` is "converged" only if it was verified.

    Attributes:
        status: "converged", "inaccurate", "mesh_limit", "solver_failed", "infeasible" or
            "unbounded".
        message: The verdict in words; after a failure, what to try.
        estimates: The constants that were chosen: design parameters, free times such as "end",
            and free initial states such as "x(0)". One phase's own are named like "end[boost]".
        constraints: By place, such as "bounds.I", "final.h" or "constraints.supply".
        phases: By name. A problem without `phases` has one, named "".
        problem: What was solved. A loaded result has it too.
        saved_baseline, saved_reliability: What a loaded result need not work out again.
        clock: With a fit, what converts between its table's times and the model's t.
        draws, seed: How many draws `reliability` takes from the fit, and which.
    """

    status: str
    message: str
    objective: float
    estimates: dict[str, float]
    warnings: list[str]
    constraints: dict[str, ConstraintResult]
    phases: dict[str, PhaseResult]
    solver: ControlReport
    verification: Verification | None
    problem: "ControlProblem | None"
    clock: Clock | None = None
    saved_baseline: "Baseline | None" = None
    saved_reliability: Reliability | None = None
    draws: int = 0
    seed: int = 0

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
    def tolerance(self) -> float:
        """The relative error to which it was verified."""
        return (self.verification or Settings).tolerance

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
    def baseline(self) -> "Baseline | None":
        """What comes of doing nothing, worked out when it is first needed."""
        if self.saved_baseline or self.problem is None:
            return self.saved_baseline
        return self.problem._baseline(self)

    @property
    def comparison(self) -> "Baseline | None":
        """The baseline, if it is worth showing: not beside a target to hit, or a time to gain."""
        last = list(self.phases)[-1]
        is_race = any(of_phase(end, last) in self.estimates for end in ("end", "horizon.end"))
        has_target = any(one.lower == one.upper for one in self.constraints.values())
        return self.baseline if self.clock or not (is_race or has_target) else None

    @cached_property
    def reliability(self) -> Reliability | None:
        """How the policy fares under the fit's uncertainty, worked out when it is first needed."""
        if self.saved_reliability or self.problem is None or not (self.draws and self.converged):
            return self.saved_reliability
        try:
            return self.problem._reliability(self)
        except SolveError as error:
            self.warnings.append(f"The policy's reliability is not known. {error}")
            return None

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
        return self._across(t, lambda phase: phase.hamiltonians)["H"]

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

    def __repr__(self) -> str:
        return summary(self)

    def _repr_html_(self) -> str:
        return result_html(self)
