"""The next plan: refined, with its arcs recognised, or with them given up."""

from dataclasses import dataclass, replace

import numpy as np

from colloc.arrays import Floats
from colloc.control.solving.appraisal import Appraisal, PhaseAppraisal
from colloc.control.solving.plan import ArcPlan, PhasePlan, Plan
from colloc.transcription.refinement import refined

# Costates converge more slowly than `refined` expects of states.
_POLISH_MARGIN = 30
_SHORT_BREAK = 0.25
_WATCHED_AROUND = np.array([0, -1, 1, -0.3, 0.3])


@dataclass(frozen=True)
class Aims:
    """The `error` allowed on an interval, and the `tolerance` of the whole.

    With `polish`, smooth costates and controls are made as accurate as the tolerance too.
    With `track`, junctions are moved to where the controls are continuous.
    """

    error: float
    tolerance: float
    polish: bool = True
    track: bool = True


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
    if aims.polish and not whole.iterate.plan.calm:
        inexact = found.inexact * ((found.inexact > aims.tolerance / 2) & ~rough)
        errors = np.maximum(errors, _POLISH_MARGIN * inexact * aims.error / aims.tolerance)

    # Beside a junction that is still to move, only what that will not cure counts.
    jumps = phase.drift.jumps * aims.track
    errors[(phase.errors < jumps) & (jumps > 30 * aims.tolerance)] = 0
    watched, strict, beyond = list(plan.watched), set(plan.strict), phase.overshoots
    # A margin is worth having in a round that is needed anyway, but no round of its own.
    is_needed = whole.overshoot > 0.8 * aims.tolerance or errors.max() > aims.error
    allowed_excess = np.maximum(aims.tolerance / (2 if is_needed else 1), 10 * jumps)
    for interval, index in np.argwhere(beyond.excess > allowed_excess[:, None]).tolist():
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
    if to_arcs and len(cuts):
        errors[rough] = 0
    elif errors.max() > 1e-2:
        # Until the worst intervals are right, they spoil the others.
        errors[errors < 1e-4 * errors.max()] = 0
    own_cuts: Floats = cuts[changing[np.searchsorted(plan.breaks[1:-1], cuts)]]
    mesh = refined(plan.mesh, errors, aims.error, own_cuts, rough)
    plan = replace(plan, mesh=mesh, watched=tuple(watched), strict=frozenset(strict))
    if not aims.track:
        return plan
    # No arc may lose most of its length at once.
    steps, lengths = phase.drift.knots - plan.knots, np.diff(plan.knots)
    return plan.moved(
        plan.knots + steps * min(1.0, 0.8 / max((-np.diff(steps) / lengths).max(), 0.1))
    )


def structured(appraisal: Appraisal, aims: Aims, *, bridged: bool) -> Plan | None:
    """A plan with the arcs that a solution shows; None if there is nothing to tell apart.

    If `bridged`, a short break in an arc on a limit is taken for an artefact of the mesh.
    """
    readings = [(phase.course.equations, phase.reading.arcs()) for phase in appraisal.phases]
    if not any(
        equations.linear or arc.sides or arc.active or arc.idle or arc.touched
        for equations, arcs in readings
        for arc in arcs
    ):
        return None
    base, phases = finer(appraisal, aims, to_arcs=True), []
    for (equations, arcs), plan in zip(readings, base.phases, strict=True):
        cut = plan.with_arcs(_bridged(arcs, plan.knots[-1]) if bridged else arcs)
        phases.append(cut.with_steps_joined() if equations.linear else cut)
    return replace(base, phases=tuple(phases), structured=True)


def _bridged(arcs: list[ArcPlan], end: float) -> list[ArcPlan]:
    kept: list[ArcPlan] = []
    gap: list[ArcPlan] = []
    for arc, stop in zip(arcs, [*(one.start for one in arcs[1:]), end], strict=True):
        if not arc.active:
            gap.append(arc)
            continue
        resumes = gap and kept and kept[-1].active == arc.active
        if not (
            resumes
            and all(one.moves for one in (*gap, arc))
            and arc.start - gap[0].start < _SHORT_BREAK * (stop - kept[-1].start)
        ):
            kept += [*gap, arc]
        gap = []
    return kept + gap


def unstructured(appraisal: Appraisal, aims: Aims) -> Plan:
    """A plan without the arcs, and finer where they were mistaken."""
    phases = []
    for phase in appraisal.phases:
        plan, mistaken = phase.course.plan, phase.mistaken
        errors = np.where(mistaken > appraisal.mistaken / 30, 2 * aims.error, 0.0)
        mesh = refined(plan.mesh, errors, aims.error, np.empty(0), errors > 0)
        arcs = tuple(ArcPlan(arc.start) for arc in plan.arcs if not arc.moves)
        plain = replace(plan, mesh=mesh, arcs=arcs)
        phases.append(plain.in_steps() if phase.course.equations.linear else plain)
    return replace(appraisal.iterate.plan, phases=tuple(phases), structured=False)
