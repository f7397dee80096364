"""What decides the time at which two arcs meet.

Where a control jumps, the NLP moves that time to where the objective is least. Where it is
continuous, the objective is flat to third order in that time, and what marks it instead is that
on the side where a bound does not hold, the control arrives at the value at which it would.
"""

from dataclasses import dataclass

from colloc.control.solving.equations import Equations
from colloc.control.solving.plan import ArcPlan, PhasePlan


@dataclass(frozen=True)
class Junction:
    """The start of an `arc` at which the controls are continuous.

    At the `place` -1 or 1 of an interval, a `limit` or else one `side` of a `control` is just met.
    If the control is free there, a polynomial can be bent to arrive anywhere, so the time is
    `tracked` from one NLP to the next. Otherwise an equation in the NLP fixes it.
    """

    arc: int
    interval: int
    place: float
    tracked: bool
    limit: int | None = None
    control: int = 0
    side: int = 0


def junctions(equations: Equations, plan: PhasePlan) -> list[Junction]:
    """One for each free start of an arc at which the controls are continuous."""
    found = (_at(equations, plan, number) for number, arc in enumerate(plan.arcs) if arc.moves)
    return [junction for junction in found if junction]


def _at(equations: Equations, plan: PhasePlan, number: int) -> Junction | None:
    before, after, first = (
        plan.arcs[number - 1],
        plan.arcs[number],
        int(plan.first_intervals[number]),
    )
    ends = {True: (number, first - 1, 1.0), False: (number, first, -1.0)}
    changed = [c for c in range(len(equations.controls)) if before.side(c) != after.side(c)]
    jumps = any(c in equations.linear or before.side(c) * after.side(c) for c in changed)
    if after.seamless and (switched := before.active ^ after.active):
        return Junction(*ends[min(switched) in after.active], False, limit=min(switched))
    if jumps or after.touched or after.idle - before.idle:
        return None
    for limit in sorted(before.active ^ after.active):
        path, enters = equations.paths[equations.limits[limit].path], limit in after.active
        smooth = [control for control in path.steering if control not in equations.linear]
        is_free = not all((before if enters else after).side(control) for control in smooth)
        if not smooth or (enters and path.order and not is_free):
            return None
        return Junction(*ends[enters], is_free, limit=limit)
    for control in changed:
        side = before.side(control) + after.side(control)
        return Junction(*ends[not before.side(control)], True, control=control, side=side)
    return None


def singular(equations: Equations, arc: ArcPlan) -> list[int]:
    """The linear controls that neither a bound nor an active limit decides on this arc."""
    steered = {c for i in arc.active for c in equations.paths[equations.limits[i].path].steering}
    return [c for c in equations.linear if not arc.side(c) and c not in steered]
