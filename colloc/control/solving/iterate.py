"""States and controls under a plan, with the values and sizes that follow from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from colloc.arrays import Floats
from colloc.control.solving.equations import Equations
from colloc.control.solving.plan import PhasePlan, Plan
from colloc.control.statement import Statement, final_name
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Basis, BrokenBasis, Piecewise
from colloc.transcription.schemes import Scheme
from colloc.transcription.variables import Sites


@dataclass(frozen=True, eq=False)
class Layout:
    """A mesh under a scheme: the nodes, the collocation points, and their weights in time."""

    scheme: Scheme
    nodes: Basis
    points: BrokenBasis
    sites: Sites
    weights: Floats

    def sums(self, values: Floats) -> Floats:
        """The integral over each interval of what is given at the points, a row each."""
        return np.add.reduceat((self.weights * values.T).T, self.points.break_nodes[:-1])


@lru_cache(maxsize=32)
def layout_of(scheme: Scheme, mesh: Mesh) -> Layout:
    """Where this scheme puts things on this mesh."""
    elements, points = [scheme.element(count) for count in mesh.points], scheme.point_basis(mesh)
    intervals = np.repeat(np.arange(len(mesh)), mesh.points)
    sites = Sites(intervals, np.concatenate(points.supports))
    weights = (
        np.concatenate([one.weights for one in elements]) * np.diff(mesh.breaks)[intervals] / 2
    )
    return Layout(scheme, scheme.basis(mesh), points, sites, weights)


@dataclass(frozen=True, eq=False)
class Course:
    """One phase: its states at the nodes, and its controls, the held ones last, at the points."""

    equations: Equations
    plan: PhasePlan
    layout: Layout
    states: Piecewise
    controls: Piecewise
    theta: Floats

    @classmethod
    def sampled(
        cls,
        equations: Equations,
        plan: PhasePlan,
        scheme: Scheme,
        states: Callable[[Floats], Floats],
        controls: Callable[[Floats], Floats],
        theta: Floats,
    ) -> "Course":
        """Functions of time on a plan's mesh."""
        layout = layout_of(scheme, plan.mesh)
        values = controls(layout.sites.times(plan.breaks))
        return cls(
            equations,
            plan,
            layout,
            Piecewise(layout.nodes, states(layout.nodes.times)),
            Piecewise(layout.points, np.clip(values, equations.lower, equations.upper)),
            theta,
        )

    def on(self, plan: PhasePlan) -> "Course":
        """The same on another plan."""
        if plan.mesh == self.plan.mesh:
            return replace(self, plan=plan)
        scheme = self.layout.scheme
        return Course.sampled(self.equations, plan, scheme, self.states, self.controls, self.theta)

    def arguments_at(self, sites: Sites) -> Floats:
        """The kernels' variables, with the controls kept within their bounds."""
        equations = self.equations
        controls = np.clip(self.controls.within(*sites), equations.lower, equations.upper)
        times = sites.times(self.plan.breaks)
        return equations.arguments(self.states.within(*sites), controls, times, self.theta)

    @cached_property
    def arguments(self) -> Floats:
        """The kernels' variables at the points."""
        return self.arguments_at(self.layout.sites)

    @cached_property
    def linearised(self) -> tuple[Floats, Floats]:
        """All of the phase's expressions at the points, and their Jacobians."""
        return self.equations.everything.slopes(self.arguments)

    @property
    def integrands(self) -> Floats:
        """The running cost and the other integrands at the points."""
        return self.linearised[0][:, self.equations.cost_row : self.equations.first_path_row]

    @property
    def path_values(self) -> Floats:
        """The path constraints' expressions at the points."""
        return self.linearised[0][:, self.equations.first_path_row :]

    @cached_property
    def accumulated(self) -> Piecewise:
        """The states, followed by the integrals from the start of each of the `integrands`."""
        layout, values = self.layout, [np.zeros((1, self.integrands.shape[1]))]
        parts = np.split(self.integrands, layout.points.break_nodes[1:-1])
        for part, length in zip(parts, np.diff(self.plan.breaks), strict=True):
            values.append(
                values[-1][-1] + length / 2 * layout.scheme.element(len(part)).integral @ part
            )
        return Piecewise(layout.nodes, np.hstack([self.states.values, np.vstack(values)]))


@dataclass(frozen=True, eq=False)
class Iterate:
    """All phases, which share θ."""

    plan: Plan
    courses: list[Course]

    @property
    def statement(self) -> Statement:
        """The problem."""
        return self.courses[0].equations.statement

    @property
    def theta(self) -> Floats:
        """The unknowns."""
        return self.courses[0].theta

    def on(self, plan: Plan) -> "Iterate":
        """The same on another plan."""
        pairs = zip(self.courses, plan.phases, strict=True)
        return Iterate(plan, [course.on(phase) for course, phase in pairs])

    @cached_property
    def ends(self) -> dict[str, float]:
        """The unknowns and the final states, by name."""
        return self.statement.named(self.theta) | {
            final_name(state, index): value
            for index, course in enumerate(self.courses)
            for state, value in zip(
                course.equations.stage.states, course.states.values[-1].tolist(), strict=True
            )
        }

    @cached_property
    def objective(self) -> float:
        """The cost that is minimised."""
        running = sum(course.layout.weights @ course.integrands[:, 0] for course in self.courses)
        return float(running + self.statement.final_cost.evaluate(self.ends))
