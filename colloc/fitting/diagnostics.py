"""What a user should be told about a fit besides its status."""

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError
from colloc.fitting.misfit import Misfit
from colloc.model.expression import TIME, names_in
from colloc.model.printing import to_text
from colloc.model.system import System
from colloc.transcription.solution import CONVERGED, Solution
from colloc.transcription.solver import LEAST_SCALE

_TOUCHING = 1e-6
_POOR_FIT = 0.5


def require_observable(misfit: Misfit) -> None:
    """Refuse a series that the model cannot move, or cannot evaluate at the start."""
    system = misfit.system
    scope = system.scope(system.guess, 0.0, system.start(system.guess))
    for one, expression in zip(misfit.series, misfit.expressions, strict=True):
        place = f"observe.{one.name}: {to_text(one.expression)!r}"
        if set(expression.names) <= {TIME}:
            raise InputError(f"{place} holds no state and no unknown, so it cannot be fitted.")
        if one.times[0] == 0 and not np.isfinite(value := expression.evaluate(scope)):
            raise InputError(f"{place} is not finite at the start: it comes to {value}.")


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
    felt = _influences(misfit)
    warnings += [
        f"Nothing that is observed depends on {name}, so its estimate means nothing."
        for name in system.unknowns
        if name not in felt
    ]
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


def _influences(misfit: Misfit) -> set[str]:
    """The names that some observation depends on, directly or through the equations."""
    system = misfit.system
    weighted = [
        e for e, s in zip(misfit.expressions, misfit.series, strict=True) if s.weights.any()
    ]
    found, pending = set(), list(names_in([*weighted, *system.initial_conditions]))
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            if name in system.states:
                index = system.states.index(name)
                pending += names_in([system.rates[index], system.initial[index]])
    return found
