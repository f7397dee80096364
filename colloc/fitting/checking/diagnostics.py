"""What a user should be told about a fit besides its status."""

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.checking.residuals import residual_warnings
from colloc.fitting.misfit import Misfit
from colloc.model.expression import names_in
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
    """Estimates on bounds, too few data, an optimum that is no good, and suspect residuals."""
    system, warnings = misfit.system, []
    for name, side in bound.items():
        limit = (system.lower if side == "lower" else system.upper)[system.unknowns.index(name)]
        warnings.append(f"{name} sits on its {side} bound, {limit:g}.")
    felt = _influences(misfit) | {system.unknowns[term.column] for term in misfit.beliefs.priors}
    warnings += [
        f"Nothing that is observed depends on {name}, so its estimate means nothing."
        for name in system.unknowns
        if name not in felt
    ]
    held = len(misfit.beliefs.priors) + sum(term.size for term in misfit.smoothing)
    if misfit.count + held < len(system.unknowns):
        warnings.append(
            f"{misfit.count} observations cannot fix {len(system.unknowns)} unknowns: other "
            "estimates fit as well."
        )
    if found.status != CONVERGED or not system.unknowns:
        return warnings
    states = found.trajectory(misfit.times)
    # A series at one time, as each dose of a dose response is, has no course to explain.
    if misfit.spread > 0 and all(np.ptp(term.series.times) for term in misfit.terms):
        squares = found.objective
        if misfit.is_likelihood:
            squares = misfit.squares(found.theta, states)
        if squares > _POOR_FIT * misfit.spread:
            warnings.append(
                f"The fit explains only {max(0.0, 1 - squares / misfit.spread):.0%} of the data's "
                "variation. The model may not suit them, or a better optimum may exist: look at "
                "the plot, and try more `starts`."
            )
    tolerance = found.verification.tolerance if found.verification else 0.0
    return warnings + residual_warnings(misfit, found.theta, states, tolerance)


def _influences(misfit: Misfit) -> set[str]:
    """The names that some observation depends on, directly or through the equations."""
    system = misfit.system
    found, pending = set(), list(names_in(system.conditions))
    for term in misfit.terms:
        if term.series.weights.any():
            pending += [*term.cost.names, *(state for state, _ in term.readings.values())]
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            if name in system.inputs:
                pending += system.inputs[name].names
            elif (index := system.state_index.get(name)) is not None:
                pending += names_in([system.rates[index], system.initial[index]])
                for settling in system.settlings:
                    if name in settling.system.states:
                        pending += names_in(settling.expressions)
    return found
