"""The problem of coming as close as possible to the constraints, whatever the cost."""

import math
from dataclasses import replace

import numpy as np

from colloc.control.solving.equations import Equations
from colloc.control.solving.iterate import Iterate
from colloc.control.solving.plan import ArcPlan, Calm, PhasePlan
from colloc.control.solving.sizes import Sizes
from colloc.control.statement import Constraint, Statement
from colloc.model.expression import Expression, number, symbol, total
from colloc.model.given import Free

# Among the controls that come equally close, this picks a small one.
_TIE_BREAK = 1e-7


def elastic(guess: Iterate, sizes: Sizes) -> Statement:
    """Each constraint may be missed by a share of its size. These shares follow the unknowns."""
    statement, slacks = guess.statement, list[Expression]()

    def loosened(constraint: Constraint, size: float) -> list[Constraint]:
        slacks.append(symbol(f"<slack {len(slacks)}>"))
        room = size * slacks[-1]
        loose = replace(constraint, name=f"loose {constraint.name}", implied=False)
        sides = [
            replace(loose, expression=constraint.expression + room, upper=math.inf),
            replace(loose, expression=constraint.expression - room, lower=-math.inf),
        ]
        return [side for side in sides if math.isfinite(side.lower) or math.isfinite(side.upper)]

    stages = []
    for course, own in zip(guess.courses, sizes.phases, strict=True):
        equations, paths = course.equations, []
        for index, path in enumerate(equations.paths):
            limits = [
                s for s, one in zip(own.limits, equations.limits, strict=True) if one.path == index
            ]
            is_kept = path.constraint.implied or (path.state is not None and path.guards_a_domain)
            paths += (
                [path.constraint]
                if is_kept
                else loosened(path.constraint, min(limits, default=1.0))
            )
        controls = zip((*equations.controls, *equations.held), own.controls.tolist(), strict=True)
        effort = total(
            (symbol(name) / size) ** 2 for name, size in controls if name not in equations.angles
        )
        running = _TIE_BREAK / course.plan.duration * effort
        stages.append(replace(equations.stage, paths=paths, running=running, targets={}))
    conditions = [
        loose
        for one in statement.conditions
        for loose in ([one] if one.implied else loosened(one, sizes.of(guess, one.expression)))
    ]
    return replace(
        statement,
        stages=stages,
        unknowns=statement.unknowns | {slack.value: Free(1.0, 0.0, math.inf) for slack in slacks},
        conditions=conditions,
        final_cost=number(1) + total(slack * (slack + 0.1) for slack in slacks),
    )


def carried_over(iterate: Iterate, phases: list[Equations]) -> Iterate:
    """The same states and controls for the other problem of the two, on a plan without arcs."""
    count = len(phases[0].statement.unknowns)
    theta = np.r_[iterate.theta, np.ones(count)][:count]
    courses = []
    for course, equations in zip(iterate.courses, phases, strict=True):
        arcs = tuple(ArcPlan(arc.start) for arc in course.plan.arcs if not arc.moves)
        plan = PhasePlan(course.plan.mesh, arcs)
        courses.append(replace(course, equations=equations, plan=plan, theta=theta))
    plans = tuple(course.plan for course in courses)
    return Iterate(replace(iterate.plan, phases=plans, structured=False, calm=Calm.NO), courses)
