"""A fit's objective and its gradient, by one pass forward and one backward."""

from functools import partial

import numpy as np

from colloc.arrays import Floats
from colloc.errors import SolveError
from colloc.fitting.methods.adjoint.equation import AdjointEquation
from colloc.fitting.methods.adjoint.partials import Partials, is_estimated
from colloc.fitting.misfit import Misfit
from colloc.model.system import System

POINTS, INTEGRAL = MISFITS = ("points", "integral")


def obstacle(system: System) -> str | None:
    """Why the adjoint equation would give a wrong gradient, if it would."""
    if system.settlings:
        return "the start is a steady state, and the adjoint equation does not see it move"
    for switch in system.switches:
        is_kink = all(branch.op == "number" and not branch.value for branch in switch.branches)
        for name in () if is_kink else switch.level.names:
            if name in system.state_index or is_estimated(system, name):
                return (
                    f"the rates jump at a time that depends on {name!r}, "
                    "and the adjoint equation does not see that time move"
                )
    return None


class AdjointGradient:
    """Call it with θ for the objective and its gradient. A failure raises `SolveError`."""

    def __init__(self, misfit: Misfit) -> None:
        self._misfit, system = misfit, misfit.system
        self._equation = AdjointEquation(system)
        self._costs = [Partials(system, [term.cost], term.readings) for term in misfit.terms]

    def __call__(self, theta: Floats) -> tuple[float, Floats]:
        """The objective and its gradient."""
        misfit = self._misfit
        path = partial(misfit.system.integrator.accurately, theta)
        states = path(misfit.times)
        if not np.isfinite(objective := misfit.value(theta, states)):
            raise SolveError("The objective is not finite at these values, so it has no gradient.")
        with np.errstate(all="ignore"):
            direct, in_states = self._of_the_data(theta, states)
            total = direct + self._of_the_smoothing(theta) + self._of_the_priors(theta)
            total += self._equation.gradient(theta, path, misfit.times, in_states)
        if not np.isfinite(total).all():
            raise SolveError("The objective has no finite gradient at these values.")
        return objective, total

    def _of_the_data(self, theta: Floats, states: Floats) -> tuple[Floats, Floats]:
        """The derivatives in θ with the states held, and those in the states."""
        misfit, system = self._misfit, self._misfit.system
        direct, in_states = np.zeros(len(theta)), np.zeros(states.shape)
        for term, partials in zip(misfit.terms, self._costs, strict=True):
            places = {
                name: (np.searchsorted(misfit.times, times), system.state_index[state])
                for name, (state, times) in term.readings.items()
            }
            scope = system.scope(theta, term.series.times)
            scope.update(term.data | {name: states[place] for name, place in places.items()})
            in_readings, in_parameters = partials(scope, term.size)
            direct += partials.in_theta(term.series.times, in_parameters[:, 0])
            for name, column in zip(partials.states, in_readings[:, 0].T, strict=True):
                np.add.at(in_states, places[name], column)
        return direct, in_states

    def _of_the_priors(self, theta: Floats) -> Floats:
        total = np.zeros(len(theta))
        for term in self._misfit.beliefs.priors:
            total[term.column] = term.slope(theta)
        return total

    def _of_the_smoothing(self, theta: Floats) -> Floats:
        total, factor = np.zeros(len(theta)), 1 if self._misfit.is_likelihood else 2
        for term in self._misfit.smoothing:
            pulls = factor * term.residuals(theta) / term.usual_change
            total[term.columns] -= np.diff(pulls, prepend=0, append=0) / theta[term.columns]
        return total
