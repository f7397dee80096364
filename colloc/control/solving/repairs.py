"""Changes to the arcs that a solution itself asks for."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from colloc.control.solving.anchors import anchors
from colloc.control.solving.appraisal import Appraisal, PhaseAppraisal
from colloc.control.solving.changes import runs
from colloc.control.solving.iterate import Course, Iterate
from colloc.control.solving.phase_nlp import SHORTEST
from colloc.control.solving.phase_sizes import PhaseSizes
from colloc.control.solving.plan import ArcPlan, PhasePlan
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.variables import Sites

_COLLAPSED = 30 * SHORTEST


def repaired(found: Appraisal) -> Iterate | None:
    """The solution on a plan with sound arcs and with the implied limits that it has crossed.

    None if its own plan is that.
    """
    iterate, plans = found.iterate, []
    for course, sizes in zip(iterate.courses, found.sizes.phases, strict=True):
        equations = course.equations
        crossed = {
            index
            for index, limit in enumerate(equations.limits)
            if equations.paths[limit.path].constraint.implied
            and limit.excess(course.path_values[:, limit.path]).max() > 5e-3 * sizes.limits[index]
        }
        plan = _anchored(
            course,
            _without_slivers(_with_seams(course, sizes, _with_touches_joined(course, sizes))),
        )
        plans.append(replace(plan, strict=plan.strict | crossed))
    if tuple(plans) == iterate.plan.phases:
        return None
    return iterate.on(replace(iterate.plan, phases=tuple(plans)))


def _with_touches_joined(course: Course, sizes: PhaseSizes) -> PhasePlan:
    """An arc that stays on a limit from one touch to the next follows that limit."""
    plan, limits = course.plan, course.equations.limits
    arcs, owners = list(plan.arcs), plan.arc_of[course.layout.sites.intervals]
    for number, arc in enumerate(plan.arcs[:-1]):
        for index in arc.touched & plan.arcs[number + 1].touched:
            gaps = limits[index].excess(course.path_values[owners == number, limits[index].path])
            is_on = np.abs(gaps).max() < 3e-4 * sizes.limits[index]
            if is_on and course.equations.paths[limits[index].path].order == 2:
                arcs[number] = replace(arcs[number], active=arc.active | {index})
                for end in (number, number + 1):
                    arcs[end] = replace(arcs[end], touched=arcs[end].touched - {index})
    return replace(plan, arcs=tuple(arcs))


def _with_seams(course: Course, sizes: PhaseSizes, plan: PhasePlan) -> PhasePlan:
    """Marks the junctions at which a linear control passes between a limit and its own bound.

    If the NLP has pressed such a junction as far as it can go, the control does not jump there.
    Then it has come down to its bound on the one side, or crosses the limit on the other.
    """
    equations, arcs = course.equations, list(plan.arcs)
    for number, (before, after) in enumerate(pairwise(plan.arcs), 1):
        if not after.moves or after.seamless or len(switched := before.active ^ after.active) != 1:
            continue
        limit, enters = equations.limits[min(switched)], min(switched) in after.active
        path, first = equations.paths[limit.path], plan.first_intervals[number]
        sides = (before.sides - after.sides) if enters else (after.sides - before.sides)
        outside = Sites(np.array([first - enters]), np.array([1.0 if enters else -1.0]))
        nearest = course.layout.points.break_nodes[first] - (not enters)
        for control, side in sides if not (enters and path.order) else ():
            if control in equations.linear and control in path.steering:
                bound = (equations.upper if side > 0 else equations.lower)[control]
                room = abs(course.controls.values[nearest, control] - bound)
                level = path.levels[-1].values(course.arguments_at(outside))[0, 0]
                crosses = limit.side * (level - (0 if path.order else limit.bound)) > 0
                if crosses or room < 1e-4 * sizes.controls[control]:
                    arcs[number] = replace(after, seamless=True)
    return replace(plan, arcs=tuple(arcs))


def _without_slivers(plan: PhasePlan) -> PhasePlan:
    """Arcs that have shrunk to nothing go, and neighbours that are alike become one."""
    arcs: list[ArcPlan] = []
    anchor: float | None = None
    for arc, length in zip(plan.arcs, np.diff(plan.knots), strict=True):
        if length < _COLLAPSED * plan.duration:
            anchor = arc.start if anchor is None and not arc.moves else anchor
        elif anchor is not None:
            arcs.append(replace(arc, start=anchor, moves=False, touched=frozenset()))
            anchor = None
        else:
            # A touch that has slid up to an arc on the same limit only repeats that arc's end.
            touched = arc.touched - arcs[-1].active if arcs else arc.touched
            if not (arcs and arc.moves and not touched and _alike(arcs[-1], arc)):
                arcs.append(replace(arc, touched=touched))
    if len(arcs) == len(plan.arcs):
        return plan
    breaks, kept = plan.breaks, np.diff(plan.breaks) > _COLLAPSED * plan.duration
    mesh = Mesh(
        np.r_[breaks[0], breaks[1:][kept][:-1], breaks[-1]],
        np.array(plan.mesh.points)[kept].tolist(),
    )
    return replace(plan, mesh=mesh).with_arcs(arcs)


def _alike(first: ArcPlan, second: ArcPlan) -> bool:
    return (first.sides, first.active) == (second.sides, second.active)


def _anchored(course: Course, plan: PhasePlan) -> PhasePlan:
    """A free end that has moved may have brought more changes of the equations into the phase."""
    stage, frees = course.equations.stage, course.equations.statement.unknowns
    if all(frees[name].lower == frees[name].upper for name in (stage.start, stage.end)):
        return plan
    added = [
        replace(
            plan.arcs[np.searchsorted(plan.knots, time) - 1],
            start=time,
            moves=False,
            touched=frozenset(),
        )
        for time in anchors(stage, *plan.breaks[[0, -1]]).tolist()
        if np.abs(plan.knots - time).min() > _COLLAPSED * plan.duration
    ]
    return (
        plan.with_arcs(sorted([*plan.arcs, *added], key=lambda arc: arc.start)) if added else plan
    )


def with_pulses(found: Appraisal, tolerance: float) -> Iterate | None:
    """Where a linear control is held on the wrong bound, a short arc on the other one to grow."""
    plans = tuple(_with_pulses(phase, tolerance) for phase in found.phases)
    if plans == found.iterate.plan.phases:
        return None
    return found.iterate.on(replace(found.iterate.plan, phases=plans))


def _with_pulses(phase: PhaseAppraisal, tolerance: float) -> PhasePlan:
    course, arcs = phase.course, list[ArcPlan]()
    plan, equations = course.plan, course.equations
    slopes = Piecewise(course.layout.points, phase.evidence.slopes)
    for number, (arc, end) in enumerate(zip(plan.arcs, plan.knots[1:], strict=True)):
        arcs.append(arc)
        times = np.linspace(arc.start, end, 202)[1:-1]
        pulls = [
            (
                side
                * slopes(times)[:, control]
                * phase.all_sizes.phases[phase.index].controls[control],
                control,
                side,
            )
            for control, side in arc.sides
            if control in equations.linear
            and np.isfinite(equations.upper - equations.lower)[control]
        ]
        if not pulls or phase.optimality.mistaken[plan.arc_of == number].sum() < tolerance / 10:
            continue
        pull, control, side = max(pulls, key=lambda one: one[0].max())
        for first, stop in runs(pull > 0.9 * max(pull.max(), 0))[:1]:
            flipped = replace(arc, sides=arc.sides - {(control, side)} | {(control, -side)})
            if first:
                arcs.append(
                    replace(flipped, start=float(times[first]), moves=True, touched=frozenset())
                )
            else:
                arcs[-1] = flipped
            if stop < len(times):
                arcs.append(replace(arc, start=float(times[stop]), moves=True, touched=frozenset()))
    return plan if tuple(arcs) == plan.arcs else plan.with_arcs(arcs)
