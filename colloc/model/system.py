"""`System`: equations with their values given, as the numerical layers see them."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.expression import TIME, Expression, names_in, number, substitute
from colloc.model.schedule import Schedule
from colloc.model.sums import PopulationSum
from colloc.model.switches import (
    Switch,
    distinct_breaks,
    find_switches,
    fixed_breaks,
    varies_in_time,
)
from colloc.model.timed_switches import TimedSwitches, timed_switches


@dataclass(frozen=True, eq=False)
class Equilibration:
    """Before t = 0, the states follow these `rates` to a steady state. Then `resets` are applied.

    `resets` gives some states a new value, in terms of the unknowns and the steady states.
    """

    rates: list[Expression]
    resets: dict[str, Expression]


@dataclass(frozen=True, eq=False)
class System:
    """x' = rates(t, x, θ, inputs) on [0, end], from x(0) = initial(θ). θ holds the `unknowns`.

    Attributes:
        conditions: Expressions in θ that must be zero.
        inputs: The names in the rates that follow a schedule.
        controls: The names in the rates that a transcription gives a value at each of its points.
        equilibrations: What happens, in order, between `initial` and t = 0.
    """

    states: tuple[str, ...]
    rates: list[Expression]
    initial: list[Expression]
    state_lower: Floats
    state_upper: Floats
    unknowns: tuple[str, ...]
    guess: Floats
    lower: Floats
    upper: Floats
    end: float
    sums: list[PopulationSum]
    conditions: list[Expression]
    inputs: dict[str, Schedule]
    controls: tuple[str, ...] = ()
    equilibrations: tuple[Equilibration, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def scope(
        self, theta: Floats, times: Any = 0.0, states: Floats | None = None
    ) -> dict[str, Any]:
        """The value of each name, to evaluate expressions with. Last axes run over the names."""
        return _Scope(self, theta, times, states)

    def course(self, schedule: Schedule, theta: Floats, times: Any) -> Floats:
        """A schedule's values at these times."""
        if not schedule.names:
            return schedule.at(times)
        return schedule.at(times, theta[..., [self.unknown_index[name] for name in schedule.names]])

    def start(self, theta: Floats) -> Floats:
        """The states before any equilibration, for one θ or for each row of many."""
        start = np.empty((*theta.shape[:-1], len(self.states)))
        start[:] = self._constant_start
        states, unknowns, derived = self._free_starts
        start[..., states] = theta[..., unknowns]
        for index in derived:
            start[..., index] = self.initial[index].evaluate(self.scope(theta))
        return start

    @cached_property
    def unknown_index(self) -> dict[str, int]:
        """Each unknown's place in θ."""
        return {name: index for index, name in enumerate(self.unknowns)}

    @cached_property
    def state_index(self) -> dict[str, int]:
        """Each state's column."""
        return {name: index for index, name in enumerate(self.states)}

    @cached_property
    def estimated_starts(self) -> dict[int, int]:
        """For each state that starts at an unknown, the place of that in θ."""
        return dict(zip(*(part.tolist() for part in self._free_starts[:2]), strict=True))

    @cached_property
    def dynamic(self) -> Indices:
        """The places in θ of the unknowns that move the states."""
        earlier = [e for one in self.equilibrations for e in (*one.rates, *one.resets.values())]
        return self.columns_of(names_in([*self.rates, *self.initial, *earlier]))

    def columns_of(self, names: Iterable[str]) -> Indices:
        """The places in θ, ascending, of the unknowns that these names are or follow."""
        used = set(names)
        used.update(knot for key, one in self.inputs.items() if key in used for knot in one.names)
        return np.array([i for i, name in enumerate(self.unknowns) if name in used], np.intp)

    def with_switches_fixed(self, theta: Floats) -> "System":
        """The system whose rates have numbers from θ for the unknowns that time a switch."""
        names = names_in(self.timed_switches.times.values())
        meanings = {name: number(theta[self.unknown_index[name]]) for name in names}
        return replace(self, rates=substitute(self.rates, meanings))

    @cached_property
    def switches(self) -> list[Switch]:
        """Where the rates are not smooth."""
        return find_switches(self.rates)

    @cached_property
    def breaks(self) -> Floats:
        """The times of the knots, and of the switches that nothing moves."""
        used = names_in(self.rates)
        knots = [schedule.breaks for name, schedule in self.inputs.items() if name in used]
        return distinct_breaks(
            np.concatenate([fixed_breaks(self.switches, self.end), *knots]), self.end
        )

    @cached_property
    def switch_days(self) -> list[int]:
        """The unknowns that are times of a switch, as `day` is in where(t < day, a, b)."""
        days = {switch.day for switch in self.switches}
        return [index for index, name in enumerate(self.unknowns) if name in days]

    @cached_property
    def timed_switches(self) -> TimedSwitches:
        """The switches at times that follow from θ alone, the `switch_days` among them."""
        if not any(TIME in one.level.names and not one.is_fixed for one in self.switches):
            return TimedSwitches(self.rates, {})
        return timed_switches(self.rates, self.unknowns)

    @cached_property
    def hidden_jumps(self) -> list[Switch]:
        """Where `timed_switches.rates` may jump at a time that moves, and is no formula of θ."""
        timed = self.timed_switches
        known = {TIME, *(name for name, one in self.inputs.items() if not one.names)}
        constant = {TIME, *self.unknowns, *timed.times}

        def is_hidden(switch: Switch) -> bool:
            if switch.is_kink or switch.day in timed.times or set(switch.level.names) <= known:
                return False
            # One that only combines other switches in time happens when they do.
            return not set(switch.level.names) <= constant or varies_in_time([switch.level])

        return list(filter(is_hidden, find_switches(timed.rates) if timed.times else self.switches))

    @cached_property
    def _free_starts(self) -> tuple[Indices, Indices, list[int]]:
        """The states that start at an unknown, those unknowns, and the states that need more."""
        free = [index for index, start in enumerate(self.initial) if start.names]
        plain = [index for index in free if self.initial[index].value in self.unknown_index]
        unknowns = [self.unknown_index[self.initial[index].value] for index in plain]
        derived = [index for index in free if index not in plain]
        return np.array(plain, np.intp), np.array(unknowns, np.intp), derived

    @cached_property
    def _constant_start(self) -> Floats:
        return np.array([0 if start.names else start.evaluate({}) for start in self.initial])


class _Scope(dict[str, Any]):
    """Looks a name up when it is first asked for, since an expression uses few of them."""

    def __init__(self, system: System, theta: Floats, times: Any, states: Floats | None) -> None:
        super().__init__({TIME: times})
        self._system, self._theta, self._states = system, theta, states

    def __missing__(self, name: str) -> Any:
        system = self._system
        if name in system.unknown_index:
            self[name] = self._theta[..., system.unknown_index[name]]
        elif name in system.state_index and self._states is not None:
            self[name] = self._states[..., system.state_index[name]]
        else:
            self[name] = system.course(system.inputs[name], self._theta, self[TIME])
        return self[name]
