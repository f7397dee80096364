"""The next plan: repaired, refined, with its arcs recognised, or with them given up."""

from dataclasses import dataclass, replace

import numpy as np

from colloc.arrays import Floats
from colloc.control.solving.anchors import anchors
from colloc.control.solving.appraisal import Appraisal, PhaseAppraisal
from colloc.control.solving.iterate import Course, Iterate
from colloc.control.solving.phase_nlp import SHORTEST
from colloc.control.solving.plan import ArcPlan, PhasePlan, Plan
from colloc.control.solving.sizes import Sizes
from colloc.transcription.refinement import refined

_COLLAPSED = 30 * SHORTEST
_WATCHED_AROUND = np.array([0, -1, 1, -0.3, 0.3])


@dataclass(frozen=True)
class Aims:
    """The `error` allowed on an interval, and the `tolerance` of the whole.

    With `polish`, smooth costates and controls are made as accurate as the tolerance too.
    """

    error: float
    tolerance: float
    polish: bool


def repaired(iterate: Iterate, sizes: Sizes, tolerance: float) -> Plan:
    """The plan without arcs that have vanished, and with the implied limits that were crossed."""
    phases = []
    for course, own in zip(iterate.courses, sizes.phases, strict=True):
        crossed = {
            index
            for index, limit in enumerate(course.equations.limits)
            if course.equations.paths[limit.path].constraint.implied
            and limit.excess(course.path_values[:, limit.path]).max() > 5e-3 * own.limits[index]
        }
        phases.append(replace(_with_sound_arcs(course), strict=course.plan.strict | crossed))
    return replace(iterate.plan, phases=tuple(phases))


def _with_sound_arcs(course: Course) -> PhasePlan:
    plan, stage = course.plan, course.equations.stage
    start, end = plan.mesh.breaks[0], plan.mesh.breaks[-1]
    short = np.diff(plan.knots) < _COLLAPSED * plan.duration
    arcs: list[ArcPlan] = []
    pending: ArcPlan | None = None
    for arc, is_short in zip(plan.arcs, short, strict=True):
        if is_short and (arc.moves or not arcs or arc is plan.arcs[-1]):
            pending = pending or arc
            continue
        if pending and not pending.moves:
            arc = replace(arc, start=pending.start, moves=False)
        elif arcs and arc.moves and not arc.touched and _alike(arcs[-1], arc):
            continue
        arcs.append(arc)
        pending = None
    frees = course.equations.statement.unknowns
    if len(arcs) == len(plan.arcs) and any(
        frees[n].lower < frees[n].upper for n in (stage.start, stage.end)
    ):
        known = np.array([arc.start for arc in arcs])
        for time in anchors(stage, start, end).tolist():
            if np.abs(known - time).min() > _COLLAPSED * plan.duration:
                around = plan.arcs[np.searchsorted(known, time) - 1]
                arcs.append(replace(around, start=time, moves=False, touched=frozenset()))
    arcs.sort(key=lambda arc: arc.start)
    return plan if tuple(arcs) == plan.arcs else _regridded(plan, arcs)


def _alike(first: ArcPlan, second: ArcPlan) -> bool:
    return (first.sides, first.active) == (second.sides, second.active)


def _regridded(plan: PhasePlan, arcs: list[ArcPlan]) -> PhasePlan:
    """Other arcs, on the mesh less its slivers."""
    breaks, points = plan.breaks, np.array(plan.mesh.points)
    kept = np.diff(breaks) > _COLLAPSED * plan.duration / 10
    ends = np.r_[breaks[0], breaks[1:][kept][:-1], breaks[-1]]
    return replace(plan, mesh=type(plan.mesh)(ends, points[kept].tolist())).with_arcs(arcs)


def finer(appraisal: Appraisal, aims: Aims, *, to_arcs: bool = False) -> Plan:
    """A plan that should meet the aims. With `to_arcs`, the changes are left for arcs to take."""
    plan = appraisal.iterate.plan
    phases = tuple(_finer(appraisal, phase, aims, to_arcs) for phase in appraisal.phases)
    return replace(plan, phases=phases)


def _finer(whole: Appraisal, phase: PhaseAppraisal, aims: Aims, to_arcs: bool) -> PhasePlan:
    plan, equations, found = phase.course.plan, phase.course.equations, phase.optimality
    errors, cuts = phase.errors.copy(), phase.reading.cuts()
    changing = np.isin(np.arange(len(errors)), np.searchsorted(plan.breaks[1:-1], cuts))
    if whole.iterate.plan.structured:
        # Changes at the ends of arcs are where they belong.
        changing &= found.rough
    rough = found.rough | changing
    if whole.unresolved > aims.tolerance / 3:
        worst = max(float(other.optimality.unresolved.max()) for other in whole.phases)
        count = sum((other.optimality.unresolved > worst / 30).sum() for other in whole.phases)
        allowed = max(aims.tolerance / 5 / count, worst / 300)
        errors = np.maximum(errors, aims.error * np.sqrt(found.unresolved / allowed))
        if equations.linear and not whole.iterate.plan.structured:
            # A step gains nothing from a higher degree.
            rough |= found.unresolved > allowed
    if aims.polish:
        errors = np.maximum(
            errors, found.inexact * ~rough * aims.error / (aims.tolerance / 2)
        )

    watched, strict, beyond = list(plan.watched), set(plan.strict), phase.overshoots
    for interval, index in np.argwhere(beyond.excess > aims.tolerance / 2).tolist():
        path, arc = equations.paths[equations.limits[index].path], plan.arcs[plan.arc_of[interval]]
        excess, time = beyond.excess[interval, index], beyond.times[interval, index]
        if path.constraint.implied and index not in strict:
            strict |= {index} if excess > 30 * errors.max() else set()
        elif all(arc.side(control) for control in path.steering) and errors[interval] < excess:
            # The states are smooth here, so it is enough to impose the limit at more times.
            left, right = plan.breaks[interval : interval + 2]
            spread = min(np.sqrt(excess) * 3, 0.05) * (right - left)
            around = np.unique(
                np.clip(time + spread * _WATCHED_AROUND, left + 1e-9 * (right - left), right)
            )
            watched += [(index, float(one)) for one in around]
        else:
            errors[interval] = max(errors[interval], excess, 2 * aims.error)
    if to_arcs:
        errors[rough] = 0
    elif errors.max() > 1e-2:
        # Until the worst intervals are right, they spoil the others.
        errors[errors < 1e-4 * errors.max()] = 0
    own_cuts: Floats = cuts[changing[np.searchsorted(plan.breaks[1:-1], cuts)]]
    mesh = refined(plan.mesh, errors, aims.error, own_cuts, rough)
    return replace(plan, mesh=mesh, watched=tuple(watched), strict=frozenset(strict))


def structured(appraisal: Appraisal, base: Plan) -> Plan | None:
    """A plan with the arcs that a solution shows; None if there is nothing to tell apart."""
    phases, matters = [], False
    for phase, plan in zip(appraisal.phases, base.phases, strict=True):
        arcs = phase.reading.arcs()
        matters |= bool(phase.course.equations.linear)
        matters |= any(arc.sides or arc.active or arc.idle or arc.touched for arc in arcs)
        cut = plan.with_arcs(arcs)
        phases.append(cut.with_steps_joined() if phase.course.equations.linear else cut)
    return replace(base, phases=tuple(phases), structured=True) if matters else None


def unstructured(appraisal: Appraisal, aims: Aims) -> Plan:
    """A plan without the arcs, and finer where they were mistaken."""
    phases = []
    for phase in appraisal.phases:
        plan, mistaken = phase.course.plan, phase.optimality.mistaken
        errors = 2 * aims.error * (mistaken > max(appraisal.mistaken / 30, aims.tolerance / 10))
        mesh = refined(plan.mesh, errors, aims.error, np.empty(0), errors > 0)
        arcs = tuple(ArcPlan(arc.start) for arc in plan.arcs if not arc.moves)
        plain = replace(plan, mesh=mesh, arcs=arcs)
        phases.append(plain.in_steps() if phase.course.equations.linear else plain)
    return Plan(tuple(phases), stepped=True)
