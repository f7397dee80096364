"""`Series`: one column of data, and how the model is observed in it."""

from dataclasses import dataclass, replace

import numpy as np

from colloc.arrays import Floats, Indices, Mask
from colloc.model.definition import Model
from colloc.model.expression import Expression, substitute, symbol
from colloc.model.printing import to_text
from colloc.objective.noise import Noise

VALUE, INCIDENCE, CUMULATIVE = "value", "incidence", "cumulative"


@dataclass(frozen=True, eq=False)
class Series:
    """`observed` values at the model's `times`, without gaps, and the weight of each.

    The mean of a row is weekday · scale · quantity + offset. By `kind`, the quantity is
    `expression` itself, or the total of that flow over the row's period or since t = 0.

    Attributes:
        spread: The noise's sigma or size.
        periods: For incidence, where each row's period begins and ends, measured from its time.
    """

    name: str
    kind: str
    expression: Expression
    noise: Noise
    times: Floats
    observed: Floats
    weights: Floats
    scale: Expression | None = None
    offset: Expression | None = None
    weekday: Expression | None = None
    spread: Expression | None = None
    periods: Floats | None = None

    @property
    def counter(self) -> str:
        """The name of the extra state that adds up the flow."""
        return f"total of {to_text(self.expression)}"

    def counters(self, model: Model) -> dict[str, Expression]:
        """The extra states that it needs, with their rates."""
        if self.kind == VALUE:
            return {}
        flows = {name: flow.rate for name, flow in model.flows.items()}
        return {self.counter: substitute([self.expression], flows)[0]}

    @property
    def mean(self) -> Expression:
        """The model's value for a row."""
        if self.kind == INCIDENCE:
            mean = symbol(_AT_END) - symbol(_AT_BEGINNING)
        else:
            mean = self.expression if self.kind == VALUE else symbol(self.counter)
        for factor in (self.scale, self.weekday):
            mean = mean if factor is None else factor * mean
        return mean if self.offset is None else mean + self.offset

    def counter_times(self, times: Floats | None = None) -> dict[str, Floats]:
        """The names in `mean` that read the counter at a period's ends, with those times.

        For rows at new `times`, the period is the usual one.
        """
        if self.periods is None:
            return {}
        if times is None:
            begins, ends = self.times + self.periods.T
        else:
            begins, ends = (times + reach for reach in np.median(self.periods, axis=0))
        return {_AT_BEGINNING: np.maximum(begins, 0.0), _AT_END: ends}

    @property
    def end(self) -> float:
        """The last time at which it looks at the model."""
        return float(self.counter_times().get(_AT_END, self.times).max())

    def thinned(self, most: int) -> "Series":
        """At most this many rows, evenly spread and weighted to stand for the rest."""
        if len(self.times) <= most:
            return self
        kept = self.chosen(np.linspace(0, len(self.times) - 1, most).round().astype(int))
        return replace(kept, weights=kept.weights * len(self.times) / most)

    def chosen(self, rows: Indices | Mask) -> "Series":
        """Some of the rows."""
        times, observed, weights = self.times[rows], self.observed[rows], self.weights[rows]
        periods = None if self.periods is None else self.periods[rows]
        return replace(self, times=times, observed=observed, weights=weights, periods=periods)


# No expression of a user's can hold these names.
_AT_BEGINNING, _AT_END = "<at beginning>", "<at end>"
