"""`Partials`: the derivatives of a system's expressions at many times, and the chain rule to θ."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression, names_in
from colloc.model.system import System
from colloc.transcription.kernel import Kernel

_ALMOST_ZERO = 1e-100


class Partials:
    """Derivatives in the names that `states` lists, and in those that θ moves."""

    def __init__(
        self, system: System, outputs: Sequence[Expression], states: Collection[str] = ()
    ) -> None:
        self._system, used = system, names_in(outputs)
        self.states = [name for name in used if name in states]
        self.parameters = [name for name in used if is_estimated(system, name)]
        variables = [*self.states, *self.parameters]
        self._kernel = Kernel(outputs, variables, [n for n in used if n not in variables])

    def __call__(self, scope: Mapping[str, Floats], count: int) -> tuple[Floats, Floats]:
        """The Jacobians in `states` and in `parameters`, as [point, output, name]."""
        kernel, split = self._kernel, len(self.states)
        jacobians = np.zeros((count, kernel.output_count, len(kernel.variables)))
        if kernel.variables:
            variables = _columns(scope, kernel.variables, count)
            constants = _columns(scope, kernel.constants, count)
            entries = kernel.linearise(variables, constants)[1]
            if np.isnan(entries).any():
                # The derivative of x^n in n is x^n·log(x), which has a limit at 0 but no value.
                beside = np.where(variables == 0, _ALMOST_ZERO, variables)
                limits = kernel.linearise(beside, constants)[1]
                entries = np.where(np.isnan(entries), limits, entries)
            rows, columns = kernel.jacobian_entries
            jacobians[:, rows, columns] = entries
        return jacobians[..., :split], jacobians[..., split:]

    def in_theta(self, times: Floats, slopes: Floats) -> Floats:
        """The gradient of a sum whose term at each time has these slopes in `parameters`."""
        system = self._system
        gradient = np.zeros(len(system.unknowns))
        for name, column in zip(self.parameters, slopes.T, strict=True):
            if name in system.unknown_index:
                gradient[system.unknown_index[name]] += column.sum()
            else:
                schedule = system.inputs[name]
                places = np.array([system.unknown_index[knot] for knot in schedule.names])
                knots, shares = schedule.weights(times)
                np.add.at(gradient, places[knots], shares * column[:, None])
        return gradient


def is_estimated(system: System, name: str) -> bool:
    """Whether a name is an unknown, or follows a schedule of unknowns."""
    schedule = system.inputs.get(name)
    return name in system.unknown_index or bool(schedule and schedule.names)


def _columns(scope: Mapping[str, Floats], names: Sequence[str], count: int) -> Floats:
    table = np.empty((count, len(names)))
    for index, name in enumerate(names):
        table[:, index] = scope[name]
    return table
