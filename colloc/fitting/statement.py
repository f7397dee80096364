"""`Statement`: one data set of a problem as plain data, with its table read and its times in t.

It is all that is needed to build the problem again: in another process, from a saved result, or
with other data, as a bootstrap and a backtest do.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from colloc.data.clock import Clock
from colloc.fitting.series import VALUE, Series
from colloc.model.binding import Bounds, bind
from colloc.model.definition import Model
from colloc.model.expression import Expression
from colloc.model.given import Value
from colloc.model.system import System
from colloc.model.values import Values, resolve


@dataclass(frozen=True, eq=False)
class Statement:
    """`time` names the column of times, and `warnings` are what reading the table had to say."""

    model: Model
    series: list[Series]
    parameters: Mapping[str, Value]
    initial: Mapping[str, Value]
    bounds: Bounds
    clock: Clock
    time: str
    warnings: list[str]

    @property
    def end(self) -> float:
        """The last time that any series looks at."""
        return max(one.end for one in self.series)

    def bound(self, shared_end: float) -> tuple[Values, System]:
        """Its values and its system. The knots of a shared parameter reach to `shared_end`."""
        counters: dict[str, Expression] = {}
        uses = {}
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
        values = resolve(self.model, self.parameters, self.initial, uses, self.end, shared_end)
        return values, bind(self.model, values, self.end, self.bounds, counters=counters)
