"""`Segments`: a system's rates between its breaks, as one function of a few constants."""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import casadi as ca
import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.expression import TIME, names_in, substitute, symbol
from colloc.model.polynomials import Polynomials
from colloc.model.schedule import LINEAR
from colloc.model.switches import varies_in_time
from colloc.model.symbolic import AtPoints, Buffered, to_symbolic
from colloc.model.system import System
from colloc.ode.partials import Partials

# A step may not be so long that it strides over a pulse in a rate that depends on time.
_FEWEST_STEPS_IN_TIME = 100
_MIDDLE = "<middle>"


class Segments:
    """`rates` takes the time, the states and the constants of a segment.

    Attributes:
        breaks: The times that no state or unknown moves, at which an integration starts anew.
        needs_time: Whether `rates` reads its first argument.
    """

    def __init__(self, system: System, breaks: Floats | None = None) -> None:
        self.system = system = _without_polynomials(system)
        self.breaks, used = system.breaks if breaks is None else breaks, names_in(system.rates)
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
        self.needs_time = TIME in used or bool(linear)
        self._may_pulse = TIME in used and varies_in_time(system.timed_switches.rates)

    def longest_step(self, last: float) -> float:
        """0 stands for no limit."""
        return self._may_pulse * max(last, self.system.end) / _FEWEST_STEPS_IN_TIME

    def ends(self, members: Floats, first: float, last: float) -> list[float]:
        """The ends of the segments between breaks."""
        breaks = self.breaks
        for time in self.system.timed_switches.times.values():
            breaks = np.union1d(breaks, time.evaluate(self.system.scope(members)))
        return [float(first), *breaks[(breaks > first) & (breaks < last)].tolist(), float(last)]

    def constants(self, members: Floats, ends: list[float]) -> Floats:
        """Axes: segment between `ends`, member, constant. They are affine in θ."""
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

    @cached_property
    def columns(self) -> Indices:
        """The places in θ of the unknowns that the rates depend on."""
        return self.system.columns_of(names_in(self.system.rates))

    @cached_property
    def switch_times(self) -> Partials:
        """The derivatives of the times of the switches that θ moves."""
        return Partials(self.system, list(self.system.timed_switches.times.values()))

    @cached_property
    def rates_at_points(self) -> AtPoints:
        """`rates` at many points."""
        return AtPoints(self.rates)

    @cached_property
    def jacobian(self) -> "Jacobian":
        """The derivatives of `rates` in the states and then in the constants."""
        return Jacobian(self.rates)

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


class Jacobian:
    """Its nonzeros are in `rows` and `columns`. The first `in_states` are those of ∂f/∂x."""

    def __init__(self, rates: Any) -> None:
        arguments = rates.sx_in()
        matrix = ca.jacobian(rates.call(arguments)[0], ca.vcat(arguments[1:]))
        self.rows, self.columns = np.array(matrix.sparsity().get_triplet(), dtype=np.intp)
        self.in_states = int(np.searchsorted(self.columns, matrix.size1()))
        self._function = ca.Function("jacobian", arguments, [matrix])

    @cached_property
    def at_point(self) -> Buffered:
        """The nonzeros at one point."""
        return Buffered(self._function)

    @cached_property
    def at_points(self) -> AtPoints:
        """The nonzeros at many points."""
        return AtPoints(self._function)


def _without_polynomials(system: System) -> System:
    formulas, inputs = {}, dict(system.inputs)
    for name, schedule in system.inputs.items():
        if isinstance(schedule, Polynomials):
            formulas[name], pieces = schedule.expanded(name)
            inputs |= pieces
    if not formulas:
        return system
    return replace(system, rates=substitute(system.rates, formulas), inputs=inputs)
