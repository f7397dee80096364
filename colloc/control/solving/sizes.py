"""How large everything is: the yardstick for scaling and for every error."""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats
from colloc.control.solving.iterate import Iterate
from colloc.control.solving.phase_sizes import (
    FAINT,
    PhaseSizes,
    of_guess,
    of_limits,
    of_solution,
    size_between,
)
from colloc.control.statement import final_name
from colloc.model.expression import Expression

# A cost that is zero at its optimum is measured by what errors of this size would add to it.
_NUDGE, _FIRST_NUDGE = 1e-3, 0.3
_STEP = 1e-6
_LARGER = np.logspace(-18, 30, 17).tolist()
#: A solution whose sizes are further than this from those it was scaled by is solved again. A
#: phase may shrink only a little more at first, since with no time left no control has an effect.
MISJUDGED = 50


@dataclass(frozen=True, eq=False)
class Sizes:
    """The sizes in each phase, of the unknowns and final states by name, and of the objective."""

    phases: list[PhaseSizes]
    ends: dict[str, float]
    objective: float

    def of(self, iterate: Iterate, expression: Expression) -> float:
        """The largest term of a condition or of the final cost."""
        ends, value = iterate.ends, expression.evaluate(iterate.ends)
        terms = [
            abs(expression.evaluate(ends | {name: ends[name] + _STEP * self.ends[name]}) - value)
            for name in expression.names
        ]
        return max((term / _STEP for term in terms if 0 < term < np.inf), default=1.0)

    def factor_from(self, other: "Sizes") -> float:
        """The most by which any size differs from the other's."""
        ratios = np.concatenate([self._listed / other._listed, other._listed / self._listed])
        return float(ratios.max())

    @property
    def _listed(self) -> Floats:
        peaks = [np.r_[one.states.max(axis=0), one.controls] for one in self.phases]
        return np.concatenate([*peaks, list(self.ends.values()), [self.objective]])


def measure(iterate: Iterate, natural: Sizes | None = None, depth: float = 1.0) -> Sizes:
    """The sizes of a solution, whose guess had the `natural` sizes; or else those of a guess."""
    sizes, felt = _measured(iterate, natural, depth)
    if natural or felt >= FAINT * sizes.objective:
        return sizes
    # Scaled by a guess too faint for the objective to feel, any point would seem stationary.
    for least in _LARGER:
        larger, felt = _measured(iterate, None, depth, least)
        if felt >= FAINT * larger.objective:
            return larger
    return sizes


def _measured(
    iterate: Iterate, natural: Sizes | None, depth: float, least: float = 0.0
) -> tuple[Sizes, float]:
    """The sizes, and how much the objective changes when everything is nudged by its size.

    In a guess, what is to be chosen has at `least` that size, if its bounds allow.
    """
    statement, phases = iterate.statement, []
    ends = {
        name: max(abs(iterate.ends[name]), 1e-2 * natural.ends[name])
        if natural
        else abs(iterate.ends[name]) or size_between(free.lower, free.upper)
        for name, free in statement.unknowns.items()
    }
    for name in statement.shown:
        free = statement.unknowns[name]
        ends[name] = max(ends[name], min(least, free.upper - free.lower))
    totals: dict[str, float] = {}
    for index, course in enumerate(iterate.courses):
        stage = course.equations.stage
        if natural:
            states, controls = of_solution(course, natural.phases[index], depth, ends)
        else:
            states, controls = of_guess(course, least)
        ends[stage.end] = course.plan.duration
        if stage.follows is None:
            ends[stage.start] = course.plan.duration
        for state, first, last, start in zip(
            stage.states, states[0], states[-1], stage.initial, strict=True
        ):
            ends[final_name(state, index)] = float(last)
            if start.op == "name" and start.value.startswith(f"{state}(0)"):
                ends[start.value] = float(first)
        for name, column in zip(stage.integrands, course.integrands.T[1:], strict=True):
            totals[name] = totals.get(name, 0.0) + float(course.layout.weights @ np.abs(column))
        phases.append(PhaseSizes(states, controls, np.empty(0)))
    ends |= {name: max(size, 1e-2 * ends[name]) for name, size in totals.items()}

    nudge, objective, felt = _NUDGE if natural else _FIRST_NUDGE, 0.0, 0.0
    for index, (course, own) in enumerate(zip(iterate.courses, phases, strict=True)):
        equations = course.equations
        unknowns = [ends[name] for name in equations.variables if name in statement.unknowns]
        variables = np.r_[own.states.max(axis=0), own.controls, course.plan.duration, unknowns]
        phases[index] = PhaseSizes(own.states, own.controls, of_limits(course, variables))
        if equations.stage.running.names:
            moved = equations.everything.values(course.arguments + nudge * variables)
            change = np.abs(moved[:, equations.cost_row] - course.integrands[:, 0])
            # Along a turnpike the cost is nothing, however long that is.
            change = np.nan_to_num(change, posinf=0) * (nudge if natural else 1)
            felt += float(course.layout.weights @ change)
        objective += float(course.layout.weights @ np.abs(course.integrands[:, 0]))
    final = statement.final_cost.evaluate(iterate.ends)
    nudged = statement.final_cost.evaluate(
        {n: v + nudge * ends[n] for n, v in iterate.ends.items()}
    )
    felt += np.nan_to_num(abs(nudged - final), posinf=0)
    objective += abs(final) + felt
    return Sizes(phases, ends, float(objective) if 0 < objective < np.inf else 1.0), felt
