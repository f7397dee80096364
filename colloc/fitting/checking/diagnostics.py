"""What a user should be told about a fit besides its status."""

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.checking.residuals import residual_warnings
from colloc.model.expression import names_in
from colloc.objective.misfit import Misfit
from colloc.objective.objective import Objective
from colloc.transcription.solution import CONVERGED, Solution
from colloc.transcription.solver import LEAST_SCALE

_TOUCHING = 1e-6
_POOR_FIT = 0.5


def on_bounds(objective: Objective, theta: Floats) -> dict[str, str]:
    """The estimates that sit on a bound, each with "lower" or "upper"."""
    parameters, natural_sizes = objective.parameters, objective.sizes.near_zero
    reach = _TOUCHING * np.maximum(np.abs(theta), LEAST_SCALE * natural_sizes)
    gaps = np.array([theta - parameters.lower, parameters.upper - theta])
    return {
        parameters.names[index]: ("lower", "upper")[gaps[:, index].argmin()]
        for index in np.flatnonzero(gaps.min(axis=0) <= reach)
    }


def fit_warnings(objective: Objective, found: Solution, bound: dict[str, str]) -> list[str]:
    """Estimates on bounds, too few data, an optimum that is no good, and suspect residuals."""
    parameters, warnings = objective.parameters, []
    for name, side in bound.items():
        limit = getattr(parameters, side)[parameters.index[name]]
        warnings.append(f"{name} sits on its {side} bound, {limit:g}.")
    felt = {term.column for term in objective.priors}
    for one in objective.misfits:
        felt.update(one.experiment.columns[one.system.columns_of(_influences(one))].tolist())
    warnings += [
        f"Nothing that is observed depends on {name}, so its estimate means nothing."
        for index, name in enumerate(parameters.names)
        if index not in felt
    ]
    held = len(objective.priors) + sum(term.size for term in objective.smoothing)
    if objective.count + held < len(parameters.names):
        warnings.append(
            f"{objective.count} observations cannot fix {len(parameters.names)} unknowns: other "
            "estimates fit as well."
        )
    if found.status != CONVERGED or not parameters.names:
        return warnings
    states = objective.states_on(found.trajectories)
    # A series at one time, as each dose of a dose response is, has no course to explain.
    if objective.spread > 0 and all(np.ptp(term.series.times) for term in objective.terms):
        squares = found.objective
        if objective.is_likelihood:
            squares = objective.squares(found.theta, states)
        if squares > _POOR_FIT * objective.spread:
            warnings.append(
                f"The fit explains only {max(0.0, 1 - squares / objective.spread):.0%} of the "
                "data's variation. The model may not suit them, or a better optimum may exist: "
                "look at the plot, and try more `starts`."
            )
    tolerance = found.verification.tolerance if found.verification else 0.0
    return warnings + residual_warnings(objective, found.theta, states, tolerance)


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
            if (index := system.state_index.get(name)) is not None:
                pending += names_in([system.rates[index], system.initial[index]])
                for stage in system.equilibrations:
                    pending += names_in([stage.rates[index], *stage.resets.values()])
    return found
