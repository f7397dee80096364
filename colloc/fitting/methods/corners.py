"""Collocation when the objective has corners, as Laplace noise and Laplace priors give it.

An optimum usually lies on several of them, where Newton's method cannot settle. So they are
rounded, and less in each of a series of solves. The objective that is reported is the exact one.
"""

from collections.abc import Callable
from dataclasses import replace

from colloc.fitting.misfit import Misfit
from colloc.transcription.planning import Start
from colloc.transcription.solution import CONVERGED, Solution

# In widths of the noise. The last leaves the objective at most this much too high for each corner.
_ROUNDINGS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)


def solve_with_corners(
    solve: Callable[[Misfit, Start], Solution], misfit: Misfit, start: Start
) -> Solution:
    """The solution near a start."""
    iterations = rounds = 0
    for rounding in _ROUNDINGS:
        found = solve(misfit.rounded(rounding), start)
        iterations, rounds = iterations + found.iterations, rounds + found.rounds
        if found.status != CONVERGED:
            break
        start = replace(
            start, theta=found.theta, states=found.trajectory, mesh=found.mesh, settled=True
        )
    return replace(found, iterations=iterations, rounds=rounds)
