"""Collocation when the initial state is a steady state, which no formula gives.

Each solve sees the steady state as linear in θ, and keeps θ within a box where that can be trusted.
The true objective, from a new integration to the steady state, decides whether to move there. When
a solve promises no gain, the NLP's conditions for an optimum are those of the true problem. The
answer is then solved and verified once more, from the true steady state.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.chart import Chart
from colloc.model.expression import number, symbol, total
from colloc.model.settling import UNSETTLED
from colloc.model.system import System
from colloc.model.warping import pinned
from colloc.transcription.planning import Start
from colloc.transcription.solution import CONVERGED, SOLVER_FAILED, Solution

NO_STEADY_STATE = "no_steady_state"
# The box's half-width, and the step of a difference, in logarithms.
_FIRST, _WIDEST, _NARROWEST, _NUDGE = 0.3, 1.0, 1e-5, 1e-4
_MOST_MOVES = 40
_ACCURACY = 1e-10


def solve_from_steady_state(
    solve: Callable[[Misfit, Start], Solution], misfit: Misfit, start: Start, chart: Chart
) -> Solution:
    """The solution near a start."""
    system, theta, reach = misfit.system, start.theta, _FIRST
    lower, upper = start.limits or (system.lower, system.upper)
    found = None
    failure = "The estimates were still moving with the steady state when the search stopped."
    for _ in range(_MOST_MOVES if (lower < upper).any() else 0):
        if (linear := _linearised(system, theta, chart)) is None:
            failure = "The model reaches no steady state just beside these estimates."
            break
        steps = np.where(misfit.noise_only, 10.0, reach)
        box = np.clip([chart.moved(theta, -steps), chart.moved(theta, steps)], lower, upper)
        boxed = replace(start, theta=theta, limits=(box[0], box[1]))
        found = solve(misfit.on(linear), boxed).after(found)
        if found.status != CONVERGED:
            if (reach := reach / 10) < _FIRST / 200:
                failure = found.message
                break
            continue
        # Both are integrated as the true objective is, so that errors of the mesh cancel.
        now, promised = (_objective(misfit.on(linear), one) for one in (theta, found.theta))
        gain = now - _objective(misfit, found.theta)
        if gain > 0:
            theta, start = found.theta, replace(start, states=found.trajectory)
        if now - promised < misfit.negligible * min(reach / _FIRST * 10, 0.1):
            failure = ""
            break
        reach = min(2 * reach, _WIDEST) if gain > (now - promised) / 2 else reach / 4
        if reach < _NARROWEST:
            failure = "" if now - promised < misfit.negligible else failure
            break
    else:
        failure = failure if (lower < upper).any() else ""

    steady = system.start(theta)
    if not (reached := bool(np.isfinite(steady).all())):
        steady = replace(system, settlings=()).start(theta)
    final = replace(system, settlings=(), initial=[number(value) for value in steady])
    final = pinned(final, dict(enumerate(theta.tolist())))
    answer = solve(misfit.on(final), replace(start, theta=theta, limits=None)).after(found)
    if not reached:
        return replace(
            answer, status=NO_STEADY_STATE, message=UNSETTLED, objective=np.inf, verification=None
        )
    return replace(answer, status=SOLVER_FAILED, message=failure) if failure else answer


def _objective(misfit: Misfit, theta: Floats) -> float:
    system = misfit.system
    sizes = np.abs(system.start(theta))
    floor = np.full(len(sizes), 1e-6 * min(sizes[sizes > 0], default=1.0))
    states = system.integrator(theta, misfit.times, _ACCURACY, floor=floor, effort=300_000)
    return misfit.value(theta, states)


def _linearised(system: System, theta: Floats, chart: Chart) -> System | None:
    """The system that starts from the steady state's tangent at θ, if there is one."""
    nudges = _NUDGE * chart.slopes(theta)
    ahead, behind = np.clip([theta + nudges, theta - nudges], system.lower, system.upper)
    starts = system.start(np.vstack([theta + np.diag(side - theta) for side in (ahead, behind)]))
    if not (np.isfinite(starts).all() and np.isfinite(centre := system.start(theta)).all()):
        return None
    rises = starts[: len(theta)] - starts[len(theta) :]
    slopes = rises.T / np.where(ahead > behind, ahead - behind, np.inf)
    moves = [symbol(name) - at for name, at in zip(system.unknowns, theta.tolist(), strict=True)]
    initial = [
        total([number(value), *(move * s for move, s in zip(moves, row, strict=True) if s)])
        for value, row in zip(centre, slopes.tolist(), strict=True)
    ]
    return replace(system, settlings=(), initial=initial)
