"""A fit's objective and its gradient, by one pass forward and one backward."""

from functools import partial

import numpy as np

from colloc.arrays import Floats
from colloc.errors import SolveError
from colloc.fitting.methods.adjoint.equation import AdjointEquation
from colloc.objective.misfit import Misfit
from colloc.objective.objective import Objective
from colloc.objective.share import Share
from colloc.ode.partials import is_estimated

POINTS, INTEGRAL = MISFITS = ("points", "integral")


def obstacle(objective: Objective) -> str | None:
    """Why the adjoint equation would give a wrong gradient, if it would."""
    for system in (one.system for one in objective.misfits):
        if system.equilibrations:
            return "the start is a steady state, and the adjoint equation does not see it move"
        for switch in system.switches:
            for name in () if switch.is_kink else switch.level.names:
                if name in system.state_index or is_estimated(system, name):
                    return (
                        f"the rates jump at a time that depends on {name!r}, "
                        "and the adjoint equation does not see that time move"
                    )
    return None


class AdjointGradient:
    """Call it with θ for the objective and its gradient. A failure raises `SolveError`."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._equations = [AdjointEquation(one.system) for one in objective.misfits]

    @np.errstate(all="ignore")
    def __call__(self, theta: Floats) -> tuple[float, Floats]:
        """The objective and its gradient."""
        objective, total = self._objective, np.zeros(len(theta))
        states = objective.accurate_states(theta)
        if not np.isfinite(value := objective.value(theta, states)):
            raise SolveError("The objective is not finite at these values, so it has no gradient.")
        for (misfit, own, path), equation in zip(
            objective.each(theta, states), self._equations, strict=True
        ):
            direct = Share(misfit, own, path).rows(None, np.ones(len(theta)))
            total[direct.columns] += direct.gradient
            integrate = partial(misfit.experiment.simulator.accurately, own)
            jumps = _in_states(misfit, own, path)
            total[misfit.experiment.columns] += equation.gradient(
                own, integrate, misfit.times, jumps
            )
        if not np.isfinite(total).all():
            raise SolveError("The objective has no finite gradient at these values.")
        return value, total


def _in_states(misfit: Misfit, theta: Floats, states: Floats) -> Floats:
    """The derivative of the objective in each of the states."""
    slopes = np.zeros(states.shape)
    for term, scope, places in zip(
        misfit.terms, misfit.scopes(theta, states), misfit.places, strict=True
    ):
        in_readings = term.of_likelihood(scope, term.series.times)[0][:, 0]
        for name, column in zip(term.of_likelihood.states, in_readings.T, strict=True):
            np.add.at(slopes, places[name], column)
    return slopes
