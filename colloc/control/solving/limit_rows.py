"""Where and how a phase's limits are imposed under a plan.

On an arc that follows a limit, its derivative that first shows a control is zero at each point,
and the lower ones are zero where the arc begins. Imposing the limit itself there would ask more
of the states than their polynomials can give, and leave the multipliers undetermined.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from colloc.arrays import Mask
from colloc.control.solving.equations import Equations
from colloc.control.solving.junctions import Junction, junctions
from colloc.control.solving.plan import PhasePlan, Plan
from colloc.control.statement import final_name
from colloc.model.expression import total
from colloc.model.printing import to_text
from colloc.transcription.variables import Sites

#: An inequality; an equality along an arc; one at an entry or a touch; and one at a junction.
WITHIN, ALONG, ENTRY, AT = "within", "along", "entry", "at"


@dataclass(frozen=True, eq=False)
class Imposed:
    """A limit's derivative of some order, at sites. At `nodes`, a plain bound needs no rows."""

    limit: int
    kind: str
    level: int
    sites: Sites
    nodes: bool = False


def continued(phases: list[Equations], plan: Plan, index: int) -> frozenset[int]:
    """The limits on which a phase begins because the one before it ends on them."""
    equations, follows = phases[index], phases[index].stage.follows
    if follows is None:
        return frozenset()
    before, carried = phases[follows], equations.stage.carried
    followed = {before.identity(limit) for limit in plan.phases[follows].arcs[-1].active}
    if not followed or any(
        state not in carried or carried[state].value != final_name(state, follows)
        for state in equations.stage.states
    ):
        return frozenset()
    # A limit's derivatives carry over only if the equations do.
    is_alike = to_text(total(before.stage.rates)) == to_text(total(equations.stage.rates))
    return frozenset(
        number
        for number, limit in enumerate(equations.limits)
        if equations.identity(number) in followed
        and (order := equations.paths[limit.path].order) > 0
        and (order == 1 or is_alike)
    )


def imposed(
    equations: Equations, plan: PhasePlan, points: Sites, entered: frozenset[int]
) -> list[Imposed]:
    """All that the limits ask of a phase whose collocation points are `points`.

    It starts on the `entered` limits in any case, and to ask that again would repeat its link.
    """
    joints = junctions(equations, plan)
    found = [
        one
        for limit in range(len(equations.limits))
        for one in _of(
            equations,
            plan,
            points,
            limit,
            [j for j in joints if j.limit == limit],
            entered=limit in entered,
        )
    ]
    return [one for one in found if len(one.sites.places)]


def _sites(intervals: object, place: float) -> Sites:
    chosen = np.asarray(intervals, dtype=np.intp)
    return Sites(chosen, np.full(len(chosen), place))


def _of(
    equations: Equations,
    plan: PhasePlan,
    points: Sites,
    limit: int,
    joints: list[Junction],
    *,
    entered: bool,
) -> Iterator[Imposed]:
    path, stage = equations.paths[equations.limits[limit].path], equations.stage
    active, idle, touched = (
        np.array([limit in getattr(arc, key) for arc in plan.arcs])
        for key in ("active", "idle", "touched")
    )
    active |= not equations.limits[limit].side and path.order > 0
    moves = np.array([arc.moves for arc in plan.arcs])
    names = path.constraint.expression.names
    starts = dict(zip(stage.states, stage.initial, strict=True))
    starts_free = not entered and any(starts[name].names for name in names if name in starts)

    sites = points if path.has_controls else _nodes(points, len(plan.mesh), starts_free)
    arcs = plan.arc_of[sites.intervals]
    wanted: Mask = ~(active | idle)[arcs]
    is_last = (sites.places == 1) & (np.diff(plan.arc_of, append=-1) != 0)[sites.intervals]
    is_first = (sites.places == -1) & np.isin(sites.intervals, plan.first_intervals)
    wanted |= is_last & (idle & ~np.append(idle[1:], False))[arcs]
    wanted &= ~(is_last & np.append(((active & moves) | touched | idle)[1:], False)[arcs])
    wanted &= ~(is_first & (np.append(False, active[:-1]) & moves)[arcs])
    if all(name in stage.targets and np.ptp(stage.targets[name]) == 0 for name in names):
        wanted &= ~(is_last & (arcs == len(plan.arcs) - 1))
    if not path.guards_a_domain:
        # Whether the solution would cross the limit beside a junction is what locates that.
        wanted &= ~np.isin(sites.intervals, [one.interval for one in joints if one.tracked])
    for one in joints:
        if not one.tracked:
            yield Imposed(limit, AT, path.order, _sites([one.interval], one.place))
    yield Imposed(limit, WITHIN, 0, sites.chosen(wanted), nodes=path.state is not None)

    if times := [time for watched, time in plan.watched if watched == limit]:
        intervals = np.searchsorted(plan.breaks[1:-1], times)
        left, right = plan.breaks[intervals], plan.breaks[intervals + 1]
        places = np.clip(2 * (np.array(times) - left) / (right - left) - 1, -1, 1)
        yield Imposed(
            limit, WITHIN, 0, Sites(intervals, places).chosen(~active[plan.arc_of[intervals]])
        )
    if active.any():
        yield Imposed(
            limit, ALONG, path.order, points.chosen(active[plan.arc_of[points.intervals]])
        )
    is_given = not any(start.names for start in stage.initial)
    enters = active & ~np.append(is_given or not starts_free, active[:-1])
    for level in range(max(path.order, 2) if (active | touched).any() else 0):
        met = (touched & (level < 2)) | (enters & (level < path.order))
        yield Imposed(limit, ENTRY, level, _sites(plan.first_intervals[met], -1.0))


def _nodes(points: Sites, count: int, with_first: bool) -> Sites:
    """The collocation points and the breaks, each once."""
    inner = points.chosen(np.abs(points.places) < 1)
    parts = [inner, _sites(np.arange(count), 1.0), _sites([0] if with_first else [], -1.0)]
    return Sites(*(np.concatenate(column) for column in zip(*parts, strict=True)))
