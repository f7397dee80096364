"""The words for each way that a control problem can end."""

import numpy as np

from colloc.control.records import ConstraintResult
from colloc.control.solving.appraisal import Appraisal
from colloc.control.solving.attempts import Verdict
from colloc.control.solving.outcome import Ending, Outcome
from colloc.control.solving.phase_nlp import SHORTEST
from colloc.control.statement import of_phase
from colloc.model.printing import to_text
from colloc.transcription.moving_switches import first_jump
from colloc.transcription.settings import Settings
from colloc.transcription.solution import (
    CONVERGED,
    INACCURATE,
    MESH_ADVICE,
    MESH_LIMIT,
    SOLVER_FAILED,
    comparison,
)

INFEASIBLE, UNBOUNDED = "infeasible", "unbounded"
_MOST_NAMED = 3
_IPOPT_ADVICE = {
    "Invalid_Number_Detected": (
        "met a value or a derivative that is not finite. Bound the controls and states so that "
        "each log, root and division stays defined, or give a `guess` at which they are"
    ),
    "Not_Enough_Degrees_Of_Freedom": (
        "has more conditions than choices. Drop a condition, or free a control or a constant"
    ),
}
_GENERAL_ADVICE = (
    "stopped short of an optimum from every start. Give a `guess` or tighter bounds. In place of "
    "abs, min or max of a control, use two controls or a path constraint"
)


def words(
    verdict: Verdict, constraints: dict[str, ConstraintResult], settings: Settings
) -> tuple[str, str, list[str]]:
    """The status, the message and the warnings."""
    outcome = verdict.outcome
    if verdict.closest:
        return INFEASIBLE, _infeasible(constraints), []
    if verdict.is_unbounded:
        return UNBOUNDED, _unbounded(outcome), []
    if outcome.check is None:
        status = outcome.runs[-1].status
        return SOLVER_FAILED, f"IPOPT ({status}) {_IPOPT_ADVICE.get(status, _GENERAL_ADVICE)}.", []
    found = outcome.appraisal
    if jump := _jump(found):
        return INACCURATE, jump, []
    if outcome.ending == Ending.VERIFIED:
        has_paths = any(stage.paths for stage in found.iterate.statement.stages)
        kept = ", and the constraints hold between the nodes" if has_paths else ""
        return (
            CONVERGED,
            f"Verified: {comparison(outcome.check)}{kept}.",
            _warnings(outcome) + _other_optima(verdict, settings),
        )

    if not outcome.check.passed:
        fault = comparison(outcome.check)
    elif found.overshoot > settings.tolerance:
        name = max(constraints, key=lambda key: constraints[key].violation)
        fault = f"{name} is missed between the nodes by {found.overshoot:.1e} of its size"
    else:
        loss = max(found.unresolved, found.mistaken)
        fault = f"the controls are not resolved: finer ones may gain {loss:.1e} of the objective"
    size = f"{found.iterate.plan.point_count} points"
    advice = MESH_ADVICE[outcome.ending].format(mesh=size) + _impulse(outcome)
    return (
        MESH_LIMIT if outcome.ending == Ending.CAP else INACCURATE,
        f"IPOPT succeeded, but {fault}. {advice}",
        [],
    )


def _infeasible(constraints: dict[str, ConstraintResult]) -> str:
    ranked = sorted(constraints.items(), key=lambda pair: -pair[1].violation)
    misses = []
    for name, one in ranked[:_MOST_NAMED]:
        if one.violation >= 1e-2 * ranked[0][1].violation:
            is_above = one.most - one.upper > one.lower - one.least
            value, bound = (one.most, one.upper) if is_above else (one.least, one.lower)
            wanted = "" if one.lower == one.upper else "at most " if is_above else "at least "
            misses.append(f"{name} comes to {value:.6g}, and must be {wanted}{bound:g}")
    return (
        "No control was found that meets all constraints. The closest violates these most: "
        f"{'; '.join(misses)}. Loosen one of them, or widen the controls' bounds or the horizon."
    )


def _growth(outcome: Outcome) -> dict[str, float]:
    """How far each control and each constant to choose has outgrown its first size."""
    iterate, first = outcome.appraisal.iterate, outcome.first
    growth = {name: abs(iterate.ends[name]) / first.ends[name] for name in iterate.statement.shown}
    for course, sizes in zip(iterate.courses, first.phases, strict=True):
        equations, ratios = (
            course.equations,
            np.abs(course.controls.values).max(axis=0) / sizes.controls,
        )
        for name, ratio in zip(
            (*equations.controls, *equations.held), ratios.tolist(), strict=True
        ):
            growth[of_phase(f"the control {name}", equations.stage.name)] = ratio
    return growth


def _unbounded(outcome: Outcome) -> str:
    growth = _growth(outcome)
    name = max(growth, key=lambda key: growth[key])
    if growth[name] < 10:
        return (
            "The objective has no optimum: it goes on improving as a state grows without limit, or "
            "as the cost nears a pole. Bound the states."
        )
    return (
        f"The objective has no optimum: it goes on improving as {name} grows without limit. Give "
        "it bounds or a cost, and check the sign of the objective."
    )


def _impulse(outcome: Outcome) -> str:
    names = [name for name, ratio in _growth(outcome).items() if ratio > 30 and "control" in name]
    for course in outcome.appraisal.iterate.courses:
        stage, controls = course.equations.stage, course.equations.controls
        names += [
            of_phase(f"the control {name}", stage.name)
            for name in (controls[index] for index in course.equations.linear)
            if np.isinf(stage.controls[name].upper - stage.controls[name].lower)
        ]
    return f" The best choice of {names[0]} may be an impulse: give it bounds." if names else ""


def _jump(found: Appraisal) -> str | None:
    for phase in found.phases:
        if jump := first_jump(phase.system, phase.path, phase.course.theta):
            time = jump[1] + phase.course.plan.breaks[0]
            return (
                f"The equations jump where {to_text(jump[0].level)} = 0, at t = {time:.6g}. "
                "Derivatives cannot see that time move, so this may be no optimum. End a phase "
                "there, or make the switch gradual, with tanh for example."
            )
    return None


def _warnings(outcome: Outcome) -> list[str]:
    iterate, warnings = outcome.appraisal.iterate, []
    if outcome.check and outcome.check.piecewise:
        warnings.append(
            "The dynamics amplify small errors, so the solution was verified interval by interval. "
            "Applied without feedback, these controls may drift away from it."
        )
    longest = max(course.plan.duration for course in iterate.courses)
    for course in iterate.courses:
        if course.plan.duration < 100 * SHORTEST * longest:
            warnings.append(f"The phase {course.equations.stage.name!r} has shrunk to nothing.")
    for name in iterate.statement.shown:
        free, size = iterate.statement.unknowns[name], outcome.appraisal.sizes.ends[name]
        for side, bound in (("lower", free.lower), ("upper", free.upper)):
            if abs(iterate.ends[name] - bound) < 1e-7 * size:
                warnings.append(f"{name} is on its {side} bound, {bound:g}.")
    return warnings


def _other_optima(verdict: Verdict, settings: Settings) -> list[str]:
    found = verdict.outcome.appraisal
    slack = 10 * settings.tolerance * found.sizes.objective
    worse = sorted(value for value in verdict.optima if value > found.iterate.objective + slack)
    if not worse:
        return []
    return [
        f"{len(worse)} of {len(verdict.optima)} verified starts ended at worse optima, the nearest "
        f"at {found.iterate.statement.sign * worse[0]:.7g}. More `starts` may find a better one."
    ]
