"""Reading a solution's arcs: where each control is on a bound, and where each limit is met."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from colloc.arrays import Floats, Indices, Mask
from colloc.control.solving.evidence import Evidence
from colloc.control.solving.iterate import Course
from colloc.control.solving.plan import ArcPlan
from colloc.control.solving.sizes import PhaseSizes

# Closer to a bound than this share of its size, a value may be on it.
_NEAR = 1e-3
# A jump or a touch that falls between two points shows at no more than this many.
_BLUR = 2


@dataclass
class _Change:
    """From `time` on, a control has the side `value`, or a limit is active (1) or not (0)."""

    time: float
    value: int
    point: int


def runs(mask: Mask) -> list[tuple[int, int]]:
    """Where each stretch of true values begins, and the index after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


class Reading:
    """Each point stands for a cell as long as its quadrature weight. Arcs are runs of cells."""

    def __init__(
        self, course: Course, evidence: Evidence, sizes: PhaseSizes, objective: float
    ) -> None:
        self._course, self._evidence, self._sizes = course, evidence, sizes
        self._equations, plan, layout = course.equations, course.plan, course.layout
        self._per_time = objective / plan.duration
        self._edges = plan.breaks[0] + np.append(0, np.cumsum(layout.weights))
        self._edges[layout.points.break_nodes] = plan.breaks
        self._touches: list[tuple[int, float]] = []

        sides = [self._sides(control) for control in range(len(self._equations.controls))]
        self._pinned = [np.abs(side) * pushed for side, pushed in sides]
        self._active = [self._followed(index) for index in range(len(self._equations.limits))]
        self._limits = [self._changes(active.astype(np.intp)) for active in self._active]
        self._controls = [self._control_changes(c, *found) for c, found in enumerate(sides)]

    def arcs(self) -> list[ArcPlan]:
        """The arcs, cut also where the present plan has a fixed start."""
        plan = self._course.plan
        fixed = np.array([*(arc.start for arc in plan.arcs if not arc.moves), plan.breaks[-1]])
        times, margin = fixed.tolist(), 1e-6 * plan.duration
        for time in self._times:
            if np.abs(np.array(times) - time).min() > margin:
                times.append(time)
        arcs = []
        for start, end in pairwise(sorted(times)):
            sides, active = (
                [_value(changes, (start + end) / 2) for changes in signals]
                for signals in (self._controls, self._limits)
            )
            arc = ArcPlan(
                start,
                start not in fixed,
                frozenset((control, side) for control, side in enumerate(sides) if side),
                frozenset(np.flatnonzero(active).tolist()),
                touched=frozenset(
                    i for i, time in self._touches if time == start and start not in fixed
                ),
            )
            arcs.append(replace(arc, idle=self._idle(arc, end)))
        return arcs

    def cuts(self) -> Floats:
        """Times just before and after each change, at which to split its interval."""
        cells = np.searchsorted(self._edges[1:-1], self._times)
        widths = np.diff(self._edges)[cells]
        return np.concatenate([self._times - widths, self._times + widths])

    @property
    def _times(self) -> Floats:
        changes = [c.time for signal in (*self._limits, *self._controls) for c in signal[1:]]
        return np.array([*changes, *(time for _, time in self._touches)])

    def _sides(self, control: int) -> tuple[Indices, Mask]:
        """The bound that a control is near at each point, and whether it is pushed against it."""
        values, equations = self._course.controls.values[:, control], self._equations
        lower, upper = equations.lower[control], equations.upper[control]
        size = min(self._sizes.controls[control], upper - lower)
        sides = np.where(upper - values < values - lower, 1, -1)
        room = np.minimum(upper - values, values - lower) / size
        push = -sides * self._evidence.slopes[:, control] * size / self._per_time
        return sides * (room < _NEAR), (push > room) & (push > 1e-6) & (room < _NEAR)

    def _room(self, index: int) -> Floats:
        limit = self._equations.limits[index]
        return -limit.excess(self._course.path_values[:, limit.path]) / self._sizes.limits[index]

    def _followed(self, index: int) -> Mask:
        """The points of the arcs that follow a limit. Its touches are noted on the way."""
        limit, room = self._equations.limits[index], self._room(index)
        path, active = self._equations.paths[limit.path], np.full(len(room), False)
        push = (
            limit.side
            * self._evidence.pressures[:, index]
            * self._sizes.limits[index]
            / self._per_time
        )
        pushed = (push > room) & (push > 1e-5) & (room < _NEAR)
        if not (limit.side and pushed.any() and path.steering):
            return active
        pushed &= ~np.all([self._pinned[control] for control in path.steering], axis=0)
        for first, stop in runs(room < 3 * _NEAR):
            points = first + np.flatnonzero(pushed[first:stop])
            if not len(points):
                continue
            is_brief = points[-1] - points[0] < _BLUR
            if is_brief and (points[0] == 0 or points[-1] == len(room) - 1):
                continue
            if path.order > 2 or (path.order == 2 and is_brief):
                masses = push[points] * self._course.layout.weights[points]
                time = masses @ self._course.controls.times[points] / masses.sum()
                self._touches += [(index, float(time))] * int(is_brief)
            else:
                active[points[0] : points[-1] + 1] = True
        return active

    def _control_changes(self, control: int, sides: Indices, pushed: Mask) -> list[_Change]:
        equations, sides = self._equations, sides.copy()
        steered = [
            index
            for index, active in enumerate(self._active)
            if active.any() and control in equations.paths[equations.limits[index].path].steering
        ]
        held = np.any([self._active[index] for index in steered] or [pushed & False], axis=0)
        if len(equations.controls) == 1:
            sides[held] = 0
        is_linear = control in equations.linear
        for first, stop in [run for side in (-1, 1) for run in runs(sides == side)]:
            before, after = sides[max(first - 1, 0)], sides[min(stop, len(sides) - 1)]
            beside_limit = held[max(first - _BLUR - 1, 0) : stop + _BLUR + 1].any()
            is_stray = stop - first < _BLUR and (not before * after if is_linear else True)
            if is_stray or not (beside_limit or pushed[first:stop].any()):
                sides[first:stop] = 0
        changes = self._changes(sides)
        if is_linear:
            changes = self._sharpened(control, changes, held)
        return _snapped(changes, [c for index in steered for c in self._limits[index][1:]])

    def _changes(self, values: Indices) -> list[_Change]:
        points = np.flatnonzero(np.diff(values, prepend=values[0] - 1)).tolist()
        return [_Change(float(self._edges[point]), int(values[point]), point) for point in points]

    def _sharpened(self, control: int, changes: list[_Change], held: Mask) -> list[_Change]:
        """A few values between the bounds are a jump or a pulse, placed to keep their integral."""
        course, count = self._course, len(held)
        lower, upper = self._equations.lower[control], self._equations.upper[control]
        sharp: list[_Change] = []
        for index, change in enumerate(changes):
            after = changes[index + 1] if index + 1 < len(changes) else None
            cells = slice(change.point, after.point if after else count)
            is_brief = cells.stop - cells.start <= _BLUR < count
            if change.value or not is_brief or held[cells].any() or np.isinf(upper - lower):
                sharp.append(change)
                continue
            weights, last = course.layout.weights[cells], float(self._edges[cells.stop])
            high = weights @ (course.controls.values[cells, control] - lower) / (upper - lower)
            time_on = {1: float(high), -1: float(weights.sum() - high)}
            side = sharp[-1].value if sharp else -(after.value if after else 1)
            if after and after.value == side:
                times = change.time + time_on[side] / 2, last - time_on[side] / 2
                sharp.append(_Change(times[0], -side, change.point))
                after.time = times[1]
            else:
                sharp += [_Change(change.time, side, change.point)] * (not sharp)
                switch = _Change(change.time + time_on[side], -side, change.point)
                if after:
                    after.time = switch.time
                else:
                    sharp.append(switch)
        return sharp

    def _idle(self, arc: ArcPlan, end: float) -> frozenset[int]:
        equations, times = self._equations, self._course.controls.times
        inner = np.flatnonzero((times > arc.start) & (times < end))[_BLUR:]
        return frozenset(
            index
            for index, limit in enumerate(equations.limits)
            if limit.side
            and len(inner) > _BLUR
            and np.abs(self._room(index)[inner]).max() < 1e-6
            and all(arc.side(control) for control in equations.paths[limit.path].steering)
        )


def _value(changes: list[_Change], time: float) -> int:
    return [changes[0], *(change for change in changes if change.time <= time)][-1].value


def _snapped(changes: list[_Change], of_limits: list[_Change]) -> list[_Change]:
    """A control that leaves a bound just where a limit takes it over does so at the same time."""
    for change in changes[1:]:
        closest = min(of_limits, key=lambda other: abs(other.point - change.point), default=None)
        if closest and abs(closest.point - change.point) <= _BLUR:
            change.time = closest.time
    return changes
