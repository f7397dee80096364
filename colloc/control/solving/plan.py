"""What one NLP is built from: a mesh for each phase, cut into arcs."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.spectral.mesh import Mesh

#: The points of an interval on which linear controls are constant.
STEP_POINTS = 4
_JOINED_POINTS = 9


class Calm(IntEnum):
    """How far the degree of nonlinear controls is held down.

    From a poor guess the NLP can find a spike that profits from the scheme's errors. Straight
    lines, `AT_FIRST`, rule that out. `THROUGHOUT` is the same, but goes on to `HALF` the degree.
    """

    NO = 0
    HALF = 1
    AT_FIRST = 2
    THROUGHOUT = 3


@dataclass(frozen=True)
class ArcPlan:
    """An arc, from one of the mesh's breaks to the next arc.

    Attributes:
        moves: Whether its start is free. Otherwise something in the problem changes at that time.
        sides: The controls that sit on a bound, each with -1 for the lower and 1 for the upper.
        active: The limits that it follows.
        idle: The limits that it runs along with nothing to steer it off, which need no rows.
        touched: The limits that are met at its start alone.
        seamless: Whether a linear control has been seen to be continuous at its start.
    """

    start: float
    moves: bool = False
    sides: frozenset[tuple[int, int]] = frozenset()
    active: frozenset[int] = frozenset()
    idle: frozenset[int] = frozenset()
    touched: frozenset[int] = frozenset()
    seamless: bool = False

    def side(self, control: int) -> int:
        """-1, 1, or 0 for a control that is not on a bound."""
        return dict(self.sides).get(control, 0)


@dataclass(frozen=True)
class PhasePlan:
    """A phase's mesh and arcs.

    `watched` holds limits with further times at which they are imposed. `strict` holds the
    implied limits that are imposed; the others have some slack, as long as they keep anyway.
    """

    mesh: Mesh
    arcs: tuple[ArcPlan, ...]
    watched: tuple[tuple[int, float], ...] = ()
    strict: frozenset[int] = frozenset()

    @cached_property
    def breaks(self) -> Floats:
        """The mesh's breaks."""
        return np.array(self.mesh.breaks)

    @cached_property
    def knots(self) -> Floats:
        """The ends of the arcs."""
        return np.array([*(arc.start for arc in self.arcs), self.mesh.breaks[-1]])

    @cached_property
    def arc_of(self) -> Indices:
        """The arc of each interval."""
        return np.searchsorted(self.knots, self.breaks[:-1], side="right") - 1

    @cached_property
    def first_intervals(self) -> Indices:
        """The first interval of each arc."""
        return np.searchsorted(self.breaks, self.knots[:-1])

    @property
    def duration(self) -> float:
        """The length of the phase."""
        return self.mesh.breaks[-1] - self.mesh.breaks[0]

    def moved(self, knots: Floats) -> "PhasePlan":
        """The same plan, with the arcs' ends at other times."""
        if (knots == self.knots).all():
            return self
        breaks = np.interp(self.breaks, self.knots, knots)
        # An arc that has shrunk to nothing still needs breaks that ascend.
        for index in range(1, len(breaks)):
            breaks[index] = max(breaks[index], np.nextafter(breaks[index - 1], np.inf))
        starts = breaks[self.first_intervals].tolist()
        return replace(
            self,
            mesh=Mesh(breaks, self.mesh.points),
            arcs=tuple(replace(a, start=start) for a, start in zip(self.arcs, starts, strict=True)),
            watched=tuple((i, float(np.interp(t, self.knots, knots))) for i, t in self.watched),
        )

    def with_arcs(self, arcs: list[ArcPlan]) -> "PhasePlan":
        """Other arcs, on this mesh cut at their starts. A break close beside a new one goes."""
        old, starts = self.breaks, np.array([arc.start for arc in arcs[1:]])
        kept = np.full(len(old), True)
        for start in starts:
            interval = min(np.searchsorted(old, start, side="right"), len(old) - 1) - 1
            kept &= np.abs(old - start) > 0.3 * (old[interval + 1] - old[interval])
        breaks = np.unique(np.r_[old[kept], old[0], old[-1], starts])
        middles = (breaks[1:] + breaks[:-1]) / 2
        points = np.array(self.mesh.points)[np.searchsorted(old[1:-1], middles)]
        return replace(self, mesh=Mesh(breaks, points.tolist()), arcs=tuple(arcs))

    def between(self, start: float, end: float) -> "PhasePlan":
        """The plan with other ends: cut at the start of an arc, or else stretched."""
        arcs = [
            arc
            for arc in self.arcs
            if arc.start < end and (arc.start >= start or start < self.knots[0])
        ]
        inner = (self.breaks > start) & (self.breaks < end)
        breaks = np.r_[start, self.breaks[1:-1][inner[1:-1]], end]
        points = np.array(self.mesh.points)[
            np.searchsorted(self.breaks[1:-1], (breaks[1:] + breaks[:-1]) / 2)
        ]
        first = replace(arcs[0], start=float(start), moves=False, touched=frozenset())
        return replace(
            self, mesh=Mesh(breaks, points.tolist()), arcs=(first, *arcs[1:]), watched=()
        )

    def with_steps_joined(self) -> "PhasePlan":
        """Within each arc, neighbours of low degree as one interval of higher degree."""
        breaks, points, pending = [self.mesh.breaks[0]], [], 0
        closes = np.diff(self.arc_of, append=-1) != 0
        following = [*self.mesh.points[1:], 0]
        for right, own, after, is_last in zip(
            self.mesh.breaks[1:], self.mesh.points, following, closes, strict=True
        ):
            pending += own
            if is_last or pending + after > 4 * STEP_POINTS:
                breaks.append(right)
                points.append(max(own, _JOINED_POINTS))
                pending = 0
        return replace(self, mesh=Mesh(breaks, points))

    def in_steps(self) -> "PhasePlan":
        """Each interval as several of low degree."""
        pieces = [max(points // 3, 1) for points in self.mesh.points]
        parts = map(np.linspace, self.breaks, self.breaks[1:], np.array(pieces) + 1)
        return replace(self, mesh=Mesh(np.unique(np.concatenate(list(parts))), STEP_POINTS))


@dataclass(frozen=True)
class Plan:
    """The plans of all phases.

    Attributes:
        structured: Whether the arcs say which bounds hold. If not, the NLP finds that out.
        stepped: Whether, without structure, linear controls are constant on each interval.
    """

    phases: tuple[PhasePlan, ...]
    structured: bool = False
    stepped: bool = False
    calm: Calm = Calm.NO

    @property
    def point_count(self) -> int:
        """The points of all meshes."""
        return sum(sum(phase.mesh.points) for phase in self.phases)
