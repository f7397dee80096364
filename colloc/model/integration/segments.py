"""`Segments`: a system's rates between its breaks, as one function of a few constants."""

from functools import lru_cache
from typing import TYPE_CHECKING

import casadi as ca
import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.expression import TIME, names_in, substitute, symbol
from colloc.model.schedule import LINEAR
from colloc.model.symbolic import to_symbolic

if TYPE_CHECKING:
    from colloc.model.system import System

# A step may not be so long that it strides over a pulse in a rate that depends on time.
_FEWEST_STEPS_IN_TIME = 100
_MIDDLE = "<middle>"


class Segments:
    """`rates` takes the time, the states and the constants of a segment.

    Attributes:
        band: How far from its diagonal the Jacobian reaches.
        needs_time: Whether `rates` reads its first argument.
    """

    def __init__(self, system: "System") -> None:
        self.system, used = system, names_in(system.rates)
        self._plain = np.array(
            [i for i, name in enumerate(system.unknowns) if name in used], np.intp
        )
        self._inputs = [name for name in system.inputs if name in used]
        # Between two breaks an input is a line, given by its middle and its slope.
        since = symbol(TIME) - symbol(_MIDDLE)
        linear = [name for name in self._inputs if system.inputs[name].varies == LINEAR]
        lines = {name: symbol(name) + symbol(f"{name}'") * since for name in linear}
        self._linear = linear
        constants = [system.unknowns[index] for index in self._plain]
        if self._inputs:
            constants += [*self._inputs, *(f"{name}'" for name in linear), _MIDDLE]
        expressions = substitute(system.rates, lines) if lines else system.rates
        rates, arguments = to_symbolic(expressions, [TIME], system.states, constants)
        self.rates = ca.Function("rates", arguments, [rates])
        self._readings = lru_cache(maxsize=2)(self._read_inputs)
        self._uses_time, self.band = TIME in used, system.widest_block - 1
        self.needs_time = self._uses_time or bool(linear)

    def longest_step(self, last: float) -> float:
        """0 stands for no limit."""
        return self._uses_time * max(last, self.system.end) / _FEWEST_STEPS_IN_TIME

    def ends(self, members: Floats, first: float, last: float) -> list[float]:
        """The ends of the segments between breaks."""
        breaks = self.system.breaks
        for time in self.system.timed_switches.times.values():
            breaks = np.union1d(breaks, time.evaluate(self.system.scope(members)))
        return [float(first), *breaks[(breaks > first) & (breaks < last)].tolist(), float(last)]

    def constants(self, members: Floats, ends: list[float]) -> Floats:
        """Axes: segment between `ends`, member, constant."""
        plain = members[:, self._plain]
        if not self._inputs:
            return plain[None].repeat(len(ends) - 1, axis=0)
        readings = self._readings(tuple(ends))
        constants = np.empty((len(ends) - 1, len(members), plain.shape[1] + len(readings)))
        constants[..., : plain.shape[1]] = plain
        for column, (unknowns, weights) in enumerate(readings, plain.shape[1]):
            if unknowns is not None:
                weights = weights @ members.T[unknowns]
            constants[..., column] = weights[:, 0]
        return constants

    def _read_inputs(self, ends: tuple[float, ...]) -> list[tuple[Indices | None, Floats]]:
        """For each constant of the inputs, by segment: unknowns and their weights, or its value."""
        system, middles = self.system, (np.array(ends[:-1]) + ends[1:]) / 2
        schedules = [system.inputs[name] for name in self._inputs]
        readings: list[tuple[Indices | None, Floats]] = []
        for schedule in schedules + [system.inputs[name].slope for name in self._linear]:
            if schedule.names:
                knots, weights = schedule.weights(middles)
                columns = np.array([system.unknown_index[name] for name in schedule.names])
                readings.append((columns[knots], weights[:, None]))
            else:
                readings.append((None, schedule.at(middles)[:, None, None]))
        return [*readings, (None, middles[:, None, None])]
