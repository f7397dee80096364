"""Collocation when the objective has corners, as Laplace noise and Laplace priors give it.

An optimum usually lies on several of them, where Newton's method cannot settle. So they are
rounded, and less in each of a series of solves. The objective that is reported is the exact one.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from colloc.fitting.methods.valley import follow_valley
from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.chart import Chart
from colloc.transcription.planning import Start
from colloc.transcription.solution import CONVERGED, SOLVER_FAILED, Solution

# In widths of the noise. The last leaves the objective at most this much too high for each corner.
_ROUNDINGS = tuple(10 ** (-half / 2) for half in range(2, 11))


def solve_with_corners(
    solve: Callable[[Misfit, Start], Solution], misfit: Misfit, start: Start, chart: Chart
) -> Solution:
    """The solution near a start."""
    last = None
    for rounding in _ROUNDINGS:
        rounded = replace(misfit, rounding=rounding)
        found = solve(rounded, start)
        if found.status == SOLVER_FAILED and not start.limits:
            found = follow_valley(partial(solve, rounded), start, rounded, chart) or found
        last = found = found.after(last)
        if found.status != CONVERGED:
            break
        start = replace(
            start, theta=found.theta, states=found.trajectory, mesh=found.mesh, settled=True
        )
    return found
