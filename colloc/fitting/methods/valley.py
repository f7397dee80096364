"""Collocation along a long, flat valley, where IPOPT's own steps go too far and lose the defects.

Each solve keeps θ within a small box, which then moves to the solution. That ends when the solution
lies inside the box, or when moving gains nothing: a valley may fall for ever, ever more gently.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.chart import Chart
from colloc.transcription.planning import Start
from colloc.transcription.solution import CONVERGED, Solution

# The box's half-width, in logarithms.
_FIRST, _WIDEST, _NARROWEST = 0.1, 0.4, 0.01
_MOST_MOVES = 40
# The valley is level when a factor of e along it would gain less than this share of the objective.
_LEVEL = 1e-4
# A likelihood's size depends on the units of the data, so for one the gain has a limit of its own.
_LEVEL_IN_LIKELIHOOD = 1e-2


def follow_valley(
    solve: Callable[[Start], Solution], start: Start, misfit: Misfit, chart: Chart
) -> Solution | None:
    """A verified solution, or None if the boxes do not lead to one."""
    reach, last, found = _FIRST, None, None
    for _ in range(_MOST_MOVES):
        steps = np.where(misfit.noise_only, 10.0, reach)
        low, high = chart.moved(start.theta, -steps), chart.moved(start.theta, steps)
        found = solve(replace(start, limits=(low, high))).after(found)
        if found.status != CONVERGED:
            if (reach := reach / 4) < _NARROWEST:
                return None
            continue
        near = 1e-3 * (high - low)
        held = ((found.theta < low + near) & (low > chart.lower)) | (
            (found.theta > high - near) & (high < chart.upper)
        )
        if not held.any():
            return found
        level = _LEVEL * abs(found.objective) + misfit.negligible
        level = min(level, _LEVEL_IN_LIKELIHOOD) if misfit.is_likelihood else level
        if last and last.objective - found.objective < reach * level:
            names = ", ".join(
                name for name, is_held in zip(misfit.system.unknowns, held, strict=True) if is_held
            )
            warning = (
                f"The objective is level along a valley in {names}, so other "
                "estimates fit as well. "
                "Fix or bound one of the unknowns."
            )
            return replace(found, warnings=[*found.warnings, warning])
        last, reach = found, min(2 * reach, _WIDEST)
        start = replace(start, theta=found.theta, states=found.trajectory)
    return None
