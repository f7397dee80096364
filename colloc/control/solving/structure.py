"""Reading a solution's arcs: where each control is on a bound, and where each limit is met."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from colloc.arrays import Floats, Indices, Mask
from colloc.control.solving.changes import Change, runs, sharpened, value_at
from colloc.control.solving.evidence import Evidence
from colloc.control.solving.iterate import Course
from colloc.control.solving.phase_sizes import PhaseSizes
from colloc.control.solving.plan import ArcPlan

# Closer to a bound than this share of its size, a value may be on it.
_NEAR = 1e-3


class Reading:
    """Arcs are runs of cells.

    A cell is an interval where linear controls were `stepped`. Otherwise it is a point, and as
    long as that point's quadrature weight.
    """

    def __init__(
        self, course: Course, evidence: Evidence, sizes: PhaseSizes, objective: float, stepped: bool
    ) -> None:
        self._course, self._evidence, self._sizes = course, evidence, sizes
        self._equations, plan, layout = course.equations, course.plan, course.layout
        self._per_time = objective / plan.duration
        edges = plan.breaks[0] + np.append(0, np.cumsum(layout.weights))
        edges[layout.points.break_nodes] = plan.breaks
        firsts = layout.points.break_nodes if stepped else np.arange(len(edges))
        self._firsts, self._edges = firsts[:-1], edges[firsts]
        #: A jump or a touch shows in no more cells than this.
        self._blur = 1 if stepped else 2
        stage, stages = self._equations.stage, self._equations.statement.stages
        before = [stages[other.follows] for other in stages if other.follows is not None]
        #: Whether it meets another phase at its start, and at its end.
        self._meets = stage.follows is not None, stage in before
        self._touches: list[tuple[int, float]] = []

        sides = [self._sides(control) for control in range(len(self._equations.controls))]
        self._pinned = [side != 0 for side, _ in sides]
        self._active = [self._followed(index) for index in range(len(self._equations.limits))]
        self._limits = [self._changes(active.astype(np.intp)) for active in self._active]
        self._controls = [self._control_changes(c, *found) for c, found in enumerate(sides)]

    def arcs(self) -> list[ArcPlan]:
        """The arcs, cut also where the present plan has a fixed start."""
        plan = self._course.plan
        fixed = [*(arc.start for arc in plan.arcs if not arc.moves), plan.mesh.breaks[-1]]
        times = fixed.copy()
        for time in self._times.tolist():
            if np.abs(np.array(times) - time).min() > 1e-5 * plan.duration:
                times.append(time)
        arcs = []
        for start, end in pairwise(sorted(times)):
            sides, active = (
                [value_at(changes, (start + end) / 2) for changes in signals]
                for signals in (self._controls, self._limits)
            )
            moves = start not in fixed
            arc = ArcPlan(
                start,
                moves,
                frozenset((control, side) for control, side in enumerate(sides) if side),
                frozenset(np.flatnonzero(active).tolist()),
                touched=frozenset(i for i, time in self._touches if time == start and moves),
            )
            arcs.append(replace(arc, idle=self._idle(arc, end)))
        return arcs

    def cuts(self) -> Floats:
        """Times just before and after each change, at which to split its interval."""
        cells = np.searchsorted(self._edges[1:-1], self._times)
        widths = np.diff(self._edges)[cells] * (1 if self._blur > 1 else 0.2)
        return np.concatenate([self._times - widths, self._times + widths])

    @property
    def _times(self) -> Floats:
        changes = [c.time for signal in (*self._limits, *self._controls) for c in signal[1:]]
        return np.array([*changes, *(time for _, time in self._touches)])

    def _mean(self, values: Floats) -> Floats:
        weights = self._course.layout.weights
        return np.add.reduceat(weights * values, self._firsts) / np.diff(self._edges)

    def _sides(self, control: int) -> tuple[Indices, Mask]:
        """The bound that a control is near in each cell, and whether it is pushed against it."""
        values, equations = self._mean(self._course.controls.values[:, control]), self._equations
        lower, upper = equations.lower[control], equations.upper[control]
        size = min(self._sizes.controls[control], upper - lower)
        sides = np.where(upper - values < values - lower, 1, -1)
        room = np.minimum(upper - values, values - lower) / size
        push = -sides * self._mean(self._evidence.slopes[:, control]) * size / self._per_time
        # The barrier pushes too, on a control that only comes ever closer to its bound.
        least = 1e-6 if control in equations.linear else _NEAR
        return sides * (room < _NEAR), (push > room) & (push > least) & (room < _NEAR)

    def _room(self, index: int) -> Floats:
        course, limit, size = self._course, self._equations.limits[index], self._sizes.limits[index]
        if (state := self._equations.paths[limit.path].state) is not None and not limit.bound:
            # An infection that has died down, and will come back, is far from zero for its size.
            size = np.minimum(size, self._sizes.states[course.layout.sites.intervals, state])
        return -limit.excess(course.path_values[:, limit.path]) / size

    def _followed(self, index: int) -> Mask:
        """The cells of the arcs that follow a limit. Its touches are noted on the way."""
        limit, course = self._equations.limits[index], self._course
        path, room = self._equations.paths[limit.path], self._room(index)
        push = limit.side * self._evidence.pressures[:, index] * self._sizes.limits[index]
        push *= (push > np.maximum(room, 1e-5) * self._per_time) & (room < _NEAR)
        masses, active = self._mean(push) * np.diff(self._edges), np.full(len(self._firsts), False)
        if not (masses.any() and limit.side):
            return active
        is_steered = np.any(
            [active, *(~self._pinned[control] for control in path.steering)], axis=0
        )
        # Steps follow a limit only loosely, and a short one among others may well reach a bound.
        is_loose = is_steered.copy()
        is_loose[1:-1] |= is_steered[:-2] & is_steered[2:]
        near = _NEAR * np.where(is_loose & (self._blur == 1), 30, 3)
        is_apart = ~is_steered
        for first, stop in runs(np.minimum.reduceat(room, self._firsts) < near):
            cells = first + np.flatnonzero((masses * is_steered)[first:stop])
            if len(cells) and stop - cells[-1] > 3 and not is_steered[cells[-1] + 2 : stop].any():
                # It stays on the limit with nothing to steer it, so it has only arrived there.
                cells = cells[cells < cells[-1] - self._blur]
            if not len(cells):
                continue
            is_brief = cells[-1] - cells[0] < self._blur
            if is_brief and self._blur > 1 and (cells[0] == 0 or cells[-1] == len(active) - 1):
                continue
            if path.order < 2 or (path.order == 2 and not is_brief):
                # Where phases meet, either may get the multiplier of the point that they share.
                low = 0 if cells[0] <= self._blur and not first and self._meets[0] else cells[0]
                is_open = stop == len(active) and cells[-1] + self._blur >= stop - 1
                active[low : stop if is_open and self._meets[1] else cells[-1] + 1] = True
                # Steps that end such an arc too early rise to the limit once more.
                is_apart[first:stop] &= self._blur > 1
            elif is_brief:
                moments = self._mean(push * course.controls.times) * np.diff(self._edges)
                self._touches.append((index, float(moments[cells].sum() / masses[cells].sum())))
        if path.order:
            counts = np.diff(self._firsts, append=len(push))
            self._note_grazes(index, push, ~np.repeat(is_apart, counts))
        return active

    def _note_grazes(self, index: int, push: Floats, is_steered: Mask) -> None:
        """Where nothing steers it, a solution meets a limit at a smooth peak or an arc's end."""
        course, room = self._course, self._room(index)
        arcs = course.plan.arc_of[course.layout.sites.intervals]
        for first, stop in runs(push > 0):
            if (
                first
                and stop < len(push)
                and stop - first <= 2
                and arcs[first - 1] == arcs[stop]
                and min(room[first - 1], room[stop]) > 1e-6
                and not is_steered[first - 1 : stop + 1].any()
            ):
                masses = (push * course.layout.weights)[first:stop]
                self._touches.append(
                    (index, float(masses @ course.controls.times[first:stop] / masses.sum()))
                )

    def _control_changes(self, control: int, sides: Indices, pushed: Mask) -> list[Change]:
        equations, sides, blur = self._equations, sides.copy(), self._blur
        steered = [
            index
            for index, active in enumerate(self._active)
            if active.any() and control in equations.paths[equations.limits[index].path].steering
        ]
        held = np.any([np.full(len(sides), False), *(self._active[i] for i in steered)], axis=0)
        if len(equations.controls) == 1:
            sides[held] = 0
        is_linear = control in equations.linear
        for first, stop in [run for side in (-1, 1) for run in runs(sides == side)]:
            beside_limit = held[max(first - blur - 1, 0) : stop + blur + 1].any()
            is_stray = stop - first < blur and not is_linear
            if is_stray or not (beside_limit or pushed[first:stop].any()):
                sides[first:stop] = 0
        changes = self._changes(sides)
        lower, upper = equations.lower[control], equations.upper[control]
        if is_linear and np.isfinite(upper - lower):
            levels = (self._mean(self._course.controls.values[:, control]) - lower) / (
                upper - lower
            )
            changes = sharpened(changes, levels, np.diff(self._edges), held, blur)
        for change in changes[1:]:
            # A control that leaves a bound where a limit takes it over does so at the same time.
            for other in (one for index in steered for one in self._limits[index][1:]):
                if abs(other.cell - change.cell) <= blur:
                    change.time = other.time
        return changes

    def _changes(self, values: Indices) -> list[Change]:
        cells = np.flatnonzero(np.diff(values, prepend=values[0] - 1)).tolist()
        return [Change(float(self._edges[cell]), int(values[cell]), cell) for cell in cells]

    def _idle(self, arc: ArcPlan, end: float) -> frozenset[int]:
        equations, times = self._equations, self._course.controls.times
        inner = np.flatnonzero((times > arc.start) & (times < end))
        return frozenset(
            index
            for index, limit in enumerate(equations.limits)
            if limit.side
            and len(inner) > 3
            and np.abs(self._room(index)[inner[len(inner) // 2 :]]).max() < 1e-6
            and all(arc.side(control) for control in equations.paths[limit.path].steering)
        )
