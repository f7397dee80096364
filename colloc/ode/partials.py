"""`Partials`: the derivatives of a system's expressions at many times, and the chain rule to θ."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from weakref import WeakValueDictionary

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression, names_in
from colloc.model.kernel import Kernel
from colloc.model.system import System

_ALMOST_ZERO = 1e-100
# Experiments mostly observe the same formulas, which are then differentiated once.
_kernels: WeakValueDictionary[Hashable, Kernel] = WeakValueDictionary()


class Partials:
    """Derivatives in the names that `states` lists, and in those that θ moves.

    Attributes:
        columns: The places in θ that the outputs depend on, other than through the states.
    """

    def __init__(
        self, system: System, outputs: Sequence[Expression], states: Collection[str] = ()
    ) -> None:
        self._system, used = system, names_in(outputs)
        self.states = [name for name in used if name in states]
        self._parameters = [name for name in used if is_estimated(system, name)]
        self._variables = [*self.states, *self._parameters]
        self._constants = [name for name in used if name not in self._variables]
        self.columns = system.columns_of(self._parameters)
        self._places = {system.unknowns[column]: i for i, column in enumerate(self.columns)}
        kernel = Kernel(outputs, self._variables, self._constants)
        self._kernel = _kernels.setdefault(kernel.form, kernel)

    def values(self, scope: Mapping[str, Floats], count: int) -> Floats:
        """The outputs, a row a point."""
        tables = (_table(scope, names, count) for names in (self._variables, self._constants))
        return self._kernel.at_points("value", *tables)

    def __call__(self, scope: Mapping[str, Floats], times: Floats) -> tuple[Floats, Floats]:
        """The Jacobians in `states` and in the `columns` of θ, by time, output and name."""
        kernel, split, count = self._kernel, len(self.states), len(times)
        jacobians = np.zeros((count, kernel.output_count, len(self._variables)))
        if self._variables:
            variables = _table(scope, self._variables, count)
            constants = _table(scope, self._constants, count)
            entries = kernel.at_points("jacobian", variables, constants)
            if np.isnan(entries).any():
                # The derivative of x^n in n is x^n·log(x), which has a limit at 0 but no value.
                beside = np.where(variables == 0, _ALMOST_ZERO, variables)
                limits = kernel.at_points("jacobian", beside, constants)
                entries = np.where(np.isnan(entries), limits, entries)
            jacobians[:, *kernel.jacobian_entries] = entries
        in_theta = np.zeros((count, kernel.output_count, len(self.columns)))
        for index, name in enumerate(self._parameters, split):
            if name in self._places:
                in_theta[..., self._places[name]] += jacobians[..., index]
                continue
            schedule = self._system.inputs[name]
            places = np.array([self._places[knot] for knot in schedule.names])
            for knots, shares in zip(*(part.T for part in schedule.weights(times)), strict=True):
                in_theta[np.arange(count), :, places[knots]] += (
                    shares[:, None] * jacobians[..., index]
                )
        return jacobians[..., :split], in_theta


def is_estimated(system: System, name: str) -> bool:
    """Whether a name is an unknown, or follows a schedule of unknowns."""
    schedule = system.inputs.get(name)
    return name in system.unknown_index or bool(schedule and schedule.names)


def _table(scope: Mapping[str, Floats], names: Sequence[str], count: int) -> Floats:
    table = np.empty((count, len(names)))
    for index, name in enumerate(names):
        table[:, index] = scope[name]
    return table
