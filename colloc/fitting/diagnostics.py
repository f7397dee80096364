"""What a user should be told about a fit besides its status."""

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit
from colloc.model.system import System
from colloc.transcription.solution import CONVERGED, Solution
from colloc.transcription.solver import LEAST_SCALE

_TOUCHING = 1e-6
_POOR_FIT = 0.5


def on_bounds(system: System, theta: Floats, natural_sizes: Floats) -> dict[str, str]:
    """The estimates that sit on a bound, each with "lower" or "upper"."""
    reach = _TOUCHING * np.maximum(np.abs(theta), LEAST_SCALE * natural_sizes)
    gaps = np.array([theta - system.lower, system.upper - theta])
    return {
        system.unknowns[index]: ("lower", "upper")[gaps[:, index].argmin()]
        for index in np.flatnonzero(gaps.min(axis=0) <= reach)
    }


def fit_warnings(misfit: Misfit, found: Solution, bound: dict[str, str]) -> list[str]:
    """Estimates on bounds, too few data, and a fit that is an optimum but no good."""
    system, warnings = misfit.system, []
    for name, side in bound.items():
        limit = (system.lower if side == "lower" else system.upper)[system.unknowns.index(name)]
        warnings.append(f"{name} sits on its {side} bound, {limit:g}.")
    if misfit.ends[-1] < len(system.unknowns):
        warnings.append(
            f"{misfit.ends[-1]} observations cannot fix {len(system.unknowns)} unknowns: other "
            "estimates fit as well."
        )
    if (
        found.status == CONVERGED
        and system.unknowns
        and found.objective > _POOR_FIT * misfit.spread > 0
    ):
        share = max(0.0, 1 - found.objective / misfit.spread)
        warnings.append(
            f"The fit explains only {share:.0%} of the data's variation. The model may not suit "
            "them, or a better optimum may exist: look at the plot, and try more `starts`."
        )
    return warnings
