"""`PhaseNlp`: one phase's share of the NLP, in variables of its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.control.solving.anchors import hold_times
from colloc.control.solving.equations import CLOCK, PACE, Equations
from colloc.control.solving.iterate import Course, layout_of
from colloc.control.solving.junctions import junctions
from colloc.control.solving.limit_rows import WITHIN, Imposed, imposed
from colloc.control.solving.phase_sizes import PhaseSizes
from colloc.control.solving.plan import PhasePlan
from colloc.model.kernel import Kernel
from colloc.model.schedule import CONSTANT, LINEAR, Schedule
from colloc.model.system import System
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.assembly import Assembly, Block, stacked
from colloc.transcription.collocation import Collocation
from colloc.transcription.matrices import columns_matrix
from colloc.transcription.schemes import Scheme

#: The share of its phase below which an arc, or the phase itself, cannot shrink.
SHORTEST = 1e-7
# A solution may run along a limit that it has no means to leave. An interior-point method needs a
# little room there, and an implied limit gets much more, since a decay comes ever closer to it.
_ROOM, _IMPLIED_ROOM = 1e-9, 1e-2


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Those of a phase's defects, by point and state, and of each of its imposed limits."""

    defects: Floats
    limits: list[tuple[Imposed, Floats]]


class PhaseNlp:
    """Its θ is the problem's, followed by the ends of its arcs and the values of held controls."""

    def __init__(
        self, equations: Equations, plan: PhasePlan, scheme: Scheme, entered: frozenset[int]
    ) -> None:
        self.equations, self.plan = equations, plan
        system = self._system()
        self.collocation = collocation = Collocation(
            equations.dynamics(system), scheme, plan.mesh, {}
        )
        self._layout = layout_of(scheme, plan.mesh)
        first = collocation.state_count
        #: Where in its variables the problem's θ is, and the ends of the arcs.
        self.shared = first + np.arange(len(equations.statement.unknowns))
        self.knots = first + len(self.shared) + np.arange(len(plan.knots))
        times = collocation.points.times(plan.breaks)
        held = [
            first + system.unknown_index[one.names[0]] + one.weights(times)[0][:, 0]
            for one in (system.inputs[name] for name in equations.held)
        ]
        varying = [collocation.control_columns(name) for name in equations.controls]
        #: Where each control is at each point.
        self._controls = np.array([*varying, *held], dtype=np.intp).reshape(-1, len(times)).T

        self._imposed = imposed(equations, plan, collocation.points, entered)
        self._junctions = junctions(equations, plan)
        tracked = {one.arc for one in self._junctions if one.tracked}
        #: Which ends of arcs, other than the phase's own, are variables.
        self._floating = np.array(
            [*(a.moves and n not in tracked for n, a in enumerate(plan.arcs)), False]
        )
        left = self.knots[:-1][self._elastic_arcs]
        lengths = columns_matrix(
            left[:, None] + np.arange(2), np.array([-1.0, 1.0]), collocation.size
        )
        rows = [self._limit_rows(one) for one in self._imposed if not one.nodes]
        self.constraints = stacked(
            [collocation.constraints, *rows, Assembly([], lengths.transposed)]
        )

    def _system(self) -> System:
        equations, knots = self.equations, self.plan.knots
        stage, statement = equations.stage, equations.statement
        clock = Schedule(LINEAR, knots, tuple(f"{CLOCK}[{k}]" for k in range(len(knots))))
        inputs = {CLOCK: clock, PACE: clock.slope}
        for name in equations.held:
            times = hold_times(stage.controls[name].hold or 0.0, knots[0], knots[-1])
            # The mesh has these to rounding, and must have them exactly.
            times = knots[np.abs(knots[:-1] - times[:, None]).argmin(axis=1)]
            inputs[name] = Schedule(
                CONSTANT, times, tuple(f"{name}[{k}]" for k in range(len(times)))
            )
        unknowns = (
            *statement.unknowns,
            *clock.names,
            *(n for h in equations.held for n in inputs[h].names),
        )
        unbounded, nothing = np.full(len(stage.states), np.inf), np.zeros(len(unknowns))
        return System(
            states=stage.states,
            rates=equations.paced_rates,
            initial=stage.initial,
            state_lower=-unbounded,
            state_upper=unbounded,
            unknowns=unknowns,
            guess=nothing,
            lower=nothing,
            upper=nothing,
            end=float(knots[-1]),
            sums=[],
            conditions=[],
            inputs=inputs,
            controls=equations.controls,
        )

    def quadrature(self, kernel: Kernel, rows: list[int], height: int) -> Block:
        """The integral of each of a kernel's outputs over the phase, added to these rows."""
        weights = self._layout.weights
        scatter = columns_matrix(
            np.tile(rows, len(weights))[:, None], np.repeat(weights, len(rows))[:, None], height
        )
        return self.collocation.block_at(kernel, self.collocation.points, scatter)

    def _limit_rows(self, one: Imposed) -> Assembly:
        path = self.equations.paths[self.equations.limits[one.limit].path]
        count = len(one.sites.places)
        scatter = columns_matrix(np.arange(count)[:, None], 1.0, count)
        kernel = path.derivative(one.level)
        return Assembly([self.collocation.block_at(kernel, one.sites, scatter)])

    @property
    def _elastic_arcs(self) -> Indices:
        stage, frees = self.equations.stage, self.equations.statement.unknowns
        start, end = (frees[name].lower < frees[name].upper for name in (stage.start, stage.end))
        moves = np.r_[start, self._floating[1:-1], end]
        return np.flatnonzero(moves[:-1] | moves[1:])

    def variables(self, course: Course) -> Floats:
        """A course as the phase's variables."""
        return self._join(
            course.states.values, course.theta, self.plan.knots, course.controls.values
        )

    def scales(self, sizes: PhaseSizes) -> Floats:
        """The size of each variable but the problem's θ."""
        states = sizes.states[self.collocation.node_intervals]
        return self._join(states, 1.0, self.plan.duration, sizes.controls)

    def _join(self, states: Floats, theta: Any, knots: Any, controls: Any) -> Floats:
        w = np.empty(self.collocation.size)
        w[: states.size], w[self.shared], w[self.knots] = states.ravel(), theta, knots
        w[self._controls] = controls
        return w

    def course(self, w: Floats) -> Course:
        """The course that the phase's variables hold, in real time."""
        equations, plan = self.equations, self.plan.moved(w[self.knots])
        layout, controls = layout_of(self._layout.scheme, plan.mesh), w[self._controls]
        for index, name in enumerate(equations.controls):
            if name in equations.angles:
                controls[:, index] = np.unwrap(controls[:, index])
        states = Piecewise(layout.nodes, self.collocation.split(w)[0].values)
        return Course(
            equations, plan, layout, states, Piecewise(layout.points, controls), w[self.shared]
        )

    def bounds(self, sizes: PhaseSizes) -> tuple[Floats, Floats]:
        """The bounds of each variable but the problem's θ and the phase's own ends."""
        equations, plan, points = self.equations, self.plan, self.collocation.points
        lower, upper = (
            np.tile(side, (len(points.places), 1)) for side in (equations.lower, equations.upper)
        )
        for joint in self._junctions:
            if not joint.tracked:
                # An equation puts the control on its bound there, which leaves a barrier no room.
                at = (points.intervals == joint.interval + joint.place) & (
                    points.places == -joint.place
                )
                lower[at, : len(equations.controls)], upper[at, : len(equations.controls)] = (
                    -np.inf,
                    np.inf,
                )
        for index, arc in enumerate(plan.arcs):
            own = plan.arc_of[points.intervals] == index
            for control, side in arc.sides:
                bound = (equations.upper if side > 0 else equations.lower)[control]
                lower[own, control] = upper[own, control] = bound
        moves = self._floating
        states = np.full(self.collocation.state_count, np.inf)
        least = self._join(-states, 0.0, np.where(moves, -np.inf, plan.knots), lower)
        most = self._join(states, 0.0, np.where(moves, np.inf, plan.knots), upper)
        for one in self._imposed:
            if one.nodes:
                columns, (low, high) = self._state_columns(one), self._sides(one, sizes)
                least[columns] = np.maximum(least[columns], low)
                most[columns] = np.minimum(most[columns], high)
        return least, most

    def sides(self, sizes: PhaseSizes, shrinkage: float) -> tuple[Floats, Floats]:
        """The bounds of the constraints. The phase keeps at least `shrinkage` of its length."""
        right_side = self.collocation.right_side
        parts = [np.column_stack([right_side, right_side])]
        parts += [
            np.tile(self._sides(one, sizes), (len(one.sites.places), 1))
            for one in self._imposed
            if not one.nodes
        ]
        share = max(SHORTEST, shrinkage) if len(self.plan.arcs) == 1 else SHORTEST
        parts.append(np.tile([share * self.plan.duration, np.inf], (len(self._elastic_arcs), 1)))
        lower, upper = np.vstack(parts).T
        return lower, upper

    def _sides(self, one: Imposed, sizes: PhaseSizes) -> tuple[float, float]:
        limit = self.equations.limits[one.limit]
        path = self.equations.paths[limit.path]
        if one.kind != WITHIN or not limit.side:
            return (0.0, 0.0) if one.level else (limit.bound, limit.bound)
        is_loose = path.constraint.implied and one.limit not in self.plan.strict
        room = 0.0 if path.guards_a_domain else _IMPLIED_ROOM if is_loose else _ROOM
        bound = limit.bound + limit.side * room * sizes.limits[one.limit]
        return (-np.inf, bound) if limit.side > 0 else (bound, np.inf)

    def _state_columns(self, one: Imposed) -> Indices:
        nodes, weights = self.collocation.basis.interpolation_within(*one.sites)
        state = self.equations.paths[self.equations.limits[one.limit].path].state
        return nodes[weights != 0] * len(self.equations.stage.states) + state

    def multipliers(self, of_rows: Floats, of_bounds: Floats) -> Multipliers:
        """The multipliers of its rows and of its variables' bounds, sorted out."""
        collocation, limits = self.collocation, []
        first = collocation.constraint_count
        for one in self._imposed:
            if one.nodes:
                side = self.equations.limits[one.limit].side
                values = of_bounds[self._state_columns(one)]
                limits.append((one, side * np.maximum(side * values, 0) if side else values))
            else:
                limits.append((one, of_rows[first : first + len(one.sites.places)]))
                first += len(one.sites.places)
        defects = of_rows[: collocation.state_count].reshape(len(collocation.basis.times), -1)
        return Multipliers(defects[collocation.collocated_nodes], limits)
