"""Collocation when the time of a switch is one of the unknowns.

The objective is smooth in that time only between two data times, so IPOPT looks in one such cell
at a time, on a stretched clock, and moves to the next while the time presses on the cell's edge.
The answer is then solved and verified once more in true time, with the switch fixed there.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit
from colloc.model.expression import names_in
from colloc.model.system import System
from colloc.model.warping import Cells, pinned, warped, with_own_days
from colloc.spectral.mesh import Mesh
from colloc.transcription.dynamics import Dynamics
from colloc.transcription.planning import Start
from colloc.transcription.refinement import mesh_over
from colloc.transcription.settings import Settings
from colloc.transcription.solution import CONVERGED, SOLVER_FAILED, Solution
from colloc.transcription.solver import Solver

_MOST_CELLS = 60
_ON_EDGE, _APART = 1e-5, 1e-13


def solve_with_switch_days(
    misfit: Misfit, start: Start, sizes: Floats, settings: Settings
) -> Solution:
    """The solution near a start, in true time."""
    stated = misfit.system
    system = with_own_days(replace(stated, guess=np.clip(start.theta, stated.lower, stated.upper)))
    horizon = [-np.inf, 0.0, system.end, np.inf]
    edges = np.unique(np.concatenate([horizon, misfit.times, system.breaks]))
    theta, states, nudges = system.guess, start.states, np.zeros(len(system.guess))
    all_sizes = np.append(sizes, [system.end] * (len(theta) - len(sizes)))
    seen: list[Cells] = []
    last = None
    while (cells := _cells(system, edges, theta + nudges)) not in seen and len(seen) < _MOST_CELLS:
        seen.append(cells)
        stretched, to_true = warped(system, cells), _clock_change(cells, theta, inverse=False)
        begin = replace(
            start,
            theta=np.clip(theta, stretched.lower, stretched.upper),
            states=_composed(states, to_true),
        )
        refined = replace(settings, mesh=None, refine=True)
        last = found = _solve(misfit, stretched, begin, all_sizes, refined).after(last)
        theta = found.theta
        if found.status != CONVERGED:
            break
        states = _composed(found.trajectory, _clock_change(cells, theta, inverse=True))
        for index, (left, right) in cells.items():
            reach = _ON_EDGE * min(right - left, system.end)
            nudges[index] = (
                2
                * reach
                * (float(theta[index] > right - reach) - float(theta[index] < left + reach))
            )
        if not nudges.any():
            break

    theta = theta[: len(sizes)]
    timing = [stated.unknown_index[name] for name in names_in(stated.timed_switches.times.values())]
    final = pinned(stated, {index: float(theta[index]) for index in timing})
    exact = replace(start, theta=theta, states=states, mesh=None)
    answer = _solve(misfit, final, replace(exact, mesh=_mesh(misfit, final)), sizes, settings)
    answer = answer.after(found)
    if found.status != CONVERGED:
        return replace(answer, status=found.status, message=found.message)
    if cells not in seen:
        message = (
            "The time of a switch was still moving when the search stopped. Give a better guess."
        )
        return replace(answer, status=SOLVER_FAILED, message=message)
    return answer


def _solve(
    misfit: Misfit, system: System, start: Start, sizes: Floats, settings: Settings
) -> Solution:
    start = replace(start, mesh=start.mesh and _mesh(misfit, system))
    return Solver(Dynamics(system), misfit.on(system), sizes, settings).solve(start)


def _mesh(misfit: Misfit, system: System) -> Mesh:
    return mesh_over(
        misfit.times, system.breaks, system.end, int(np.clip(len(misfit.times) // 5, 8, 200)), 7
    )


def _cells(system: System, edges: Floats, theta: Floats) -> Cells:
    """The cell of each switch. Switches that share one divide it between them."""
    days = np.clip(theta, system.lower, system.upper)[system.switch_days]
    days += _APART * system.end * np.arange(len(days))
    # A switch that its bounds keep within the horizon gets no cell beyond it.
    is_within = system.upper[system.switch_days] <= system.end
    days = np.where(is_within, np.minimum(days, (1 - _APART) * system.end), days)
    ordered = np.unique(days[(days >= 0) & (days < system.end)])
    together = np.diff(np.searchsorted(edges, ordered, side="right")) == 0
    edges = np.union1d(edges, ((ordered[1:] + ordered[:-1]) / 2)[together])
    lefts = np.clip(np.searchsorted(edges, days, side="right") - 1, 0, len(edges) - 2)
    return {
        index: (float(edges[left]), float(edges[left + 1]))
        for index, left in zip(system.switch_days, lefts, strict=True)
    }


def _clock_change(cells: Cells, theta: Floats, *, inverse: bool) -> Callable[[Floats], Floats]:
    """From stretched time to true time, or back."""
    marks = [(0.0, 0.0)]
    for index, (left, right) in sorted(cells.items(), key=lambda item: item[1]):
        if np.isinf(right - left):
            continue
        marks += [
            (left, left),
            ((left + right) / 2, min(max(theta[index], left), right)),
            (right, right),
        ]
    source, target = np.array(marks).T[:: -1 if inverse else 1]
    return lambda times: np.where(times < source[-1], np.interp(times, source, target), times)


def _composed(
    outer: Callable[[Floats], Floats], inner: Callable[[Floats], Floats]
) -> Callable[[Floats], Floats]:
    return lambda times: outer(inner(times))
