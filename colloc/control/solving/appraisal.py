"""`Appraisal`: everything that is known about one solved NLP, worked out as it is needed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.control.solving.evidence import Evidence, evidence_of
from colloc.control.solving.iterate import Course, Iterate
from colloc.control.solving.judging import Optimality, Overshoots, optimality, overshoots
from colloc.control.solving.programme import Duals
from colloc.control.solving.replay import driven, since_start
from colloc.control.solving.sizes import Sizes
from colloc.control.solving.structure import Reading
from colloc.control.solving.tracking import Drift, drift
from colloc.control.statement import final_name
from colloc.model.system import System
from colloc.ode.simulator import Simulator
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.cost import NoCost
from colloc.transcription.estimate import interval_errors
from colloc.transcription.verification import Verification, Verifier


@dataclass(frozen=True, eq=False)
class PhaseAppraisal:
    """One phase of a solution."""

    iterate: Iterate
    index: int
    all_sizes: Sizes
    duals: Duals
    tolerance: float
    progress: float

    @property
    def course(self) -> Course:
        """Its states and controls."""
        return self.iterate.courses[self.index]

    @cached_property
    def evidence(self) -> Evidence:
        """Its costates and multipliers."""
        return evidence_of(self.course, self.duals.phases[self.index], self.duals.totals)

    @cached_property
    def overshoots(self) -> Overshoots:
        """Its limits between the nodes."""
        return overshoots(self.course, self.all_sizes.phases[self.index])

    @cached_property
    def optimality(self) -> Optimality:
        """What its controls lose."""
        sizes, plan = self.all_sizes, self.iterate.plan
        return optimality(
            self.course,
            self.evidence,
            sizes.phases[self.index],
            sizes.objective,
            plan,
            self.progress,
        )

    @cached_property
    def reading(self) -> Reading:
        """The arcs that it shows."""
        sizes, plan = self.all_sizes, self.iterate.plan
        stepped = plan.stepped and not plan.structured and bool(self.course.equations.linear)
        return Reading(
            self.course, self.evidence, sizes.phases[self.index], sizes.objective, stepped
        )

    @cached_property
    def drift(self) -> Drift:
        """Where its tracked junctions should be."""
        return drift(
            self.course, self.evidence, self.all_sizes.phases[self.index], self.tolerance / 3
        )

    @property
    def mistaken(self) -> Floats:
        """What each interval loses by its arc, or by a junction that cannot be tracked."""
        return self.optimality.mistaken + self.drift.stuck**2

    @cached_property
    def errors(self) -> Floats:
        """The estimated error of the states and the integrals on each interval."""
        dynamics = self.course.equations.dynamics(self.system)
        return interval_errors(dynamics, self.path, self.course.theta, self._path_sizes)

    @cached_property
    def verifier(self) -> Verifier:
        """Integrates its controls independently."""
        return self.verifier_from(self.course.theta)

    def verifier_from(self, theta: Floats) -> Verifier:
        """The same, from the first states that another θ gives."""
        sizes = self._path_sizes
        whole = np.maximum(sizes, 1e-3 * np.maximum.accumulate(sizes))
        return Verifier(
            self._simulator, _Cost(self), self.path, theta, self.tolerance, sizes, whole
        )

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self.system)

    def in_real_time(self, check: Verification) -> Verification:
        """A check whose time counts from the start of the phase, in the problem's time."""
        return replace(check, time=check.time + float(self.course.plan.breaks[0]))

    @cached_property
    def system(self) -> System:
        """The phase under its controls."""
        return driven(self.course.equations, self.course.controls, self.course.theta)

    @cached_property
    def path(self) -> Piecewise:
        """The states of that system."""
        return since_start(self.course.accumulated)

    @cached_property
    def _path_sizes(self) -> Floats:
        sizes = self.all_sizes
        states = sizes.phases[self.index].states
        integrals = [
            sizes.objective,
            *(sizes.ends[n] for n in self.course.equations.stage.integrands),
        ]
        return np.hstack([states, np.tile(integrals, (len(states), 1))])


class _Cost(NoCost):
    """How the objective sees the difference between two ways through one phase."""

    def __init__(self, phase: PhaseAppraisal) -> None:
        super().__init__(phase.system.end)
        self._phase = phase

    def value(self, theta: Floats, states: Floats) -> float:
        iterate, names = self._phase.iterate, self._phase.course.equations.stage.states
        finals = {
            final_name(name, self._phase.index): states[-1, i] for i, name in enumerate(names)
        }
        return float(
            states[-1, len(names)] + iterate.statement.final_cost.evaluate(iterate.ends | finals)
        )

    def disagreement(self, theta: Floats, states: Floats, others: Floats) -> float:
        return (
            abs(self.value(theta, states) - self.value(theta, others))
            / self._phase.all_sizes.objective
        )


class Appraisal:
    """All phases of a solution, and the worst of each kind of fault.

    `progress` is the share by which the objective changed with the last refinement of these arcs.
    """

    def __init__(
        self,
        iterate: Iterate,
        sizes: Sizes,
        duals: Duals,
        tolerance: float,
        progress: float,
    ) -> None:
        self.iterate, self.sizes, self.duals = iterate, sizes, duals
        self.phases = [
            PhaseAppraisal(iterate, index, sizes, duals, tolerance, progress)
            for index in range(len(iterate.courses))
        ]

    @property
    def error(self) -> float:
        """The largest estimated error of an interval."""
        return max(float(phase.errors.max()) for phase in self.phases)

    @property
    def overshoot(self) -> float:
        """The most by which a limit is crossed."""
        return max(float(phase.overshoots.excess.max(initial=0)) for phase in self.phases)

    @property
    def unresolved(self) -> float:
        """What controls of higher degree might still gain."""
        return sum(float(phase.optimality.unresolved.sum()) for phase in self.phases)

    @property
    def drift(self) -> float:
        """The largest jump of a control that should be continuous."""
        return max(float(phase.drift.jumps.max()) for phase in self.phases)

    @property
    def mistaken(self) -> float:
        """What is lost by arcs that hold the wrong bounds."""
        return sum(float(phase.mistaken.sum()) for phase in self.phases)
