"""Phases whose shared end is free, and changes nothing but a control's bounds.

If one fixes a control and its neighbour begins or ends with the control at that very value, then
any time within that stretch serves as their boundary. The stretch goes to the phase that fixes it.
"""

from dataclasses import replace

import numpy as np

from colloc.arrays import Floats
from colloc.control.solving.iterate import Course, Iterate
from colloc.transcription.variables import Sites


def handed_over(iterate: Iterate) -> Iterate:
    """The same solution, on a structured plan whose phases end where their arcs do."""
    courses, theta, statement = list(iterate.courses), iterate.theta.copy(), iterate.statement
    for index, stage in enumerate(statement.stages):
        if stage.follows is None or sum(s.start == stage.start for s in statement.stages) > 1:
            continue
        before, after, free = (
            courses[stage.follows],
            courses[index],
            statement.unknowns[stage.start],
        )
        if not _is_seamless(before, after):
            continue
        old, plan, other = after.plan.knots[0], after.plan, before.plan
        if (
            not before.equations.controls
            and len(plan.arcs) > 1
            and plan.arcs[1].moves
            and plan.arcs[0].sides
        ):
            time = plan.arcs[1].start
        elif (
            not after.equations.controls
            and len(other.arcs) > 1
            and other.arcs[-1].moves
            and other.arcs[-1].sides
        ):
            time = other.arcs[-1].start
        else:
            continue
        if not free.lower <= time <= free.upper:
            continue

        def states(
            times: Floats, before: Course = before, after: Course = after, old: float = old
        ) -> Floats:
            return np.where(
                (times <= old)[:, None],
                before.states(np.minimum(times, old)),
                after.states(np.maximum(times, old)),
            )

        for number, course, ends in (
            (stage.follows, before, (other.knots[0], time)),
            (index, after, (time, plan.knots[-1])),
        ):
            courses[number] = Course.sampled(
                course.equations,
                course.plan.between(*ends),
                course.layout.scheme,
                states,
                course.controls,
                theta,
            )
        names = list(statement.unknowns)
        theta[names.index(stage.start)] = time
        for first, value in zip(stage.initial, states(np.array([time]))[0], strict=True):
            theta[names.index(first.value)] = value
    whole = replace(iterate.plan, phases=tuple(course.plan for course in courses))
    return Iterate(whole, [replace(course, theta=theta) for course in courses])


def _is_seamless(before: Course, after: Course) -> bool:
    """Whether the states, their rates and the integrands all go on without a jump."""
    first, second = before.equations, after.equations
    if (
        first.first_path_row != second.first_path_row
        or tuple(second.stage.carried) != first.stage.states
    ):
        return False
    if first.stage.states != second.stage.states or first.held or second.held:
        return False
    sites = (
        Sites(np.array([len(before.plan.mesh) - 1]), np.ones(1)),
        Sites(np.array([0]), -np.ones(1)),
    )
    sides = []
    for course, site, arc in zip(
        (before, after), sites, (before.plan.arcs[-1], after.plan.arcs[0]), strict=True
    ):
        equations, arguments = course.equations, course.arguments_at(site)
        for control, side in arc.sides:
            arguments[0, equations.control_columns][control] = (
                equations.upper if side > 0 else equations.lower
            )[control]
        values = equations.everything.values(arguments)[0, : equations.first_path_row]
        sides.append(np.r_[course.states.within(*site)[0], values])
    return bool(np.allclose(sides[0], sides[1], rtol=1e-6, atol=1e-9 * np.abs(sides[0]).max()))
