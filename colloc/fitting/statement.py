"""`Statement`: one data set of a problem as plain data, with its table read and its times in t.

It is all that is needed to build the problem again: in another process, from a saved result, or
with other data, as a bootstrap and a backtest do.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from colloc.data.clock import Clock
from colloc.model.binding import Bounds, bind
from colloc.model.definition import Model
from colloc.model.expression import Expression, substitute, symbol
from colloc.model.given import Value
from colloc.model.system import Equilibration, System
from colloc.model.values import Values, resolve
from colloc.objective.priors import Distribution
from colloc.objective.series import VALUE, Series


@dataclass(frozen=True, eq=False)
class Stage:
    """A run to the steady state before t = 0, under `parameters` laid over the data set's own.

    After it, `resets` gives some states new values, which may name the unknowns and the states.
    """

    parameters: Mapping[str, Value]
    resets: Mapping[str, Expression]


@dataclass(frozen=True, eq=False)
class Statement:
    """`time` names the column of times, and `warnings` are what reading the table had to say.

    Attributes:
        stages: What happens between `initial` and t = 0, in order.
        priors: The priors of estimated parameters, by name.
        draws: The distribution of the starts, for every unknown or for none.
        nominal: Where to evaluate unknowns, if that may be outside the bounds that hold a guess.
        least_end: The horizon if all its data are at t = 0.
        start_assumed: Whether t = 0 is where the data begin because no `start` was given.
    """

    model: Model
    series: list[Series]
    parameters: Mapping[str, Value]
    initial: Mapping[str, Value]
    bounds: Bounds
    clock: Clock
    time: str
    warnings: list[str]
    stages: tuple[Stage, ...] = ()
    priors: Mapping[str, Distribution] = field(default_factory=dict)
    draws: Mapping[str, Distribution] = field(default_factory=dict)
    nominal: Mapping[str, float] = field(default_factory=dict)
    least_end: float = 0.0
    start_assumed: bool = False

    @property
    def end(self) -> float:
        """The last time that any series looks at."""
        return max(one.end for one in self.series) or self.least_end

    def bound(self, shared_end: float) -> tuple[Values, System]:
        """Its values and its system. The knots of a shared parameter reach to `shared_end`."""
        counters: dict[str, Expression] = {}
        uses = {f"parameters.{name}": symbol(name) for name in self.draws}
        for one in self.series:
            counters |= one.counters(self.model)
            place = f"observe.{one.name}"
            uses[place] = one.expression if one.kind == VALUE else counters[one.counter]
            keys = {
                "scale": one.scale,
                "offset": one.offset,
                "weekday": one.weekday,
                one.noise.parameter: one.spread,
            }
            uses |= {f"{place}.{key}": value for key, value in keys.items() if value}
        values = resolve(
            self.model, self.parameters, self.initial, uses, self.end, shared_end, self.clock
        )
        # Under one table of parameters for all conditions, some may end before a switch.
        idle = bool(self.draws)
        system = bind(
            self.model, values, self.end, self.bounds, counters=counters, idle_switches=idle
        )
        if not self.stages:
            return values, system
        stages = tuple(self._equilibration(stage, uses) for stage in self.stages)
        return values, replace(system, equilibrations=stages)

    def _equilibration(self, stage: Stage, uses: Mapping[str, Expression]) -> Equilibration:
        values = resolve(self.model, {**self.parameters, **stage.parameters}, self.initial, uses)
        rates = substitute(list(self.model.rates.values()), values.parameters)
        return Equilibration(rates, dict(stage.resets))
