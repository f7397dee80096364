"""What holds where two arcs meet.

Where a control jumps, the objective itself decides the time. Where it is continuous the objective
is flat to third order in that time, so the continuity is imposed: on the side where a bound does
not hold, the control arrives at the value at which it would.
"""

from dataclasses import dataclass

from colloc.control.solving.equations import Equations
from colloc.control.solving.plan import ArcPlan, PhasePlan


@dataclass(frozen=True)
class Junction:
    """At the `place` -1 or 1 of an interval, a `limit` or else a `control`'s bound is just met."""

    interval: int
    place: float
    limit: int | None = None
    control: int = 0
    side: int = 0


def junctions(equations: Equations, plan: PhasePlan) -> list[Junction]:
    """One for each free start of an arc at which the controls are continuous."""
    found = []
    for before, after, first in zip(
        plan.arcs, plan.arcs[1:], plan.first_intervals[1:], strict=False
    ):
        if after.moves and (junction := _between(equations, before, after, int(first))):
            found.append(junction)
    return found


def _between(equations: Equations, before: ArcPlan, after: ArcPlan, first: int) -> Junction | None:
    ends = {True: (first - 1, 1.0), False: (first, -1.0)}
    changed = [c for c in range(len(equations.controls)) if before.side(c) != after.side(c)]
    if after.touched or any(
        c in equations.linear or before.side(c) * after.side(c) for c in changed
    ):
        return None
    for limit in sorted(before.active ^ after.active):
        steering = equations.paths[equations.limits[limit].path].steering
        if any(control not in equations.linear for control in steering):
            return Junction(*ends[limit in after.active], limit=limit)
    for control in changed:
        side = before.side(control) + after.side(control)
        return Junction(*ends[not before.side(control)], control=control, side=side)
    return None


def singular(equations: Equations, arc: ArcPlan) -> list[int]:
    """The linear controls that neither a bound nor an active limit decides on this arc."""
    steered = {c for i in arc.active for c in equations.paths[equations.limits[i].path].steering}
    return [c for c in equations.linear if not arc.side(c) and c not in steered]
