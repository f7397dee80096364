"""`Series`: one column of data, and the expression of the model that it measures."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices, Mask
from colloc.data.clock import Clock
from colloc.data.table import Table
from colloc.errors import InputError, require_known, require_number
from colloc.model.expression import Expression
from colloc.model.parser import parse


@dataclass(frozen=True, eq=False)
class Series:
    """`observed` values at the model's `times`, without gaps, and the weight of each."""

    name: str
    expression: Expression
    times: Floats
    observed: Floats
    weights: Floats

    def thinned(self, most: int) -> "Series":
        """At most this many rows, evenly spread and weighted to stand for the rest."""
        if len(self.times) <= most:
            return self
        rows = np.linspace(0, len(self.times) - 1, most).round().astype(int)
        kept = self.chosen(rows)
        return replace(kept, weights=kept.weights * len(self.times) / most)

    def chosen(self, rows: Indices | Mask) -> "Series":
        """Some of the rows."""
        times, observed, weights = self.times[rows], self.observed[rows], self.weights[rows]
        return replace(self, times=times, observed=observed, weights=weights)


def read_series(observe: Mapping[str, Any], table: Table, clock: Clock) -> list[Series]:
    """The series that `observe` names, each by an expression or by `value` and `weight`."""
    if not isinstance(observe, Mapping) or not observe:
        raise InputError('observe: say what at least one column measures, as in in_bed = "I".')
    require_known("observe", "column", observe, table.columns)
    series = [_read_one(column, given, table, clock) for column, given in observe.items()]
    if not any(one.weights.any() for one in series):
        raise InputError("observe: every weight is 0, so there is nothing to fit.")
    return series


def _read_one(column: str, given: Any, table: Table, clock: Clock) -> Series:
    place = f"observe.{column}"
    keys = given if isinstance(given, Mapping) else {"value": given}
    require_known(place, "key", keys, ["value", "weight", "noise"])
    require_known(f"{place}.noise", "noise", [keys.get("noise", "squares")], ["squares"])
    if "value" not in keys:
        raise InputError(f"{place}: give the `value` that this column measures.")
    observed = table[column]
    present = ~np.isnan(observed)
    if not present.any():
        raise InputError(f"{place}: the column {column!r} is empty.")

    weight = keys.get("weight", 1.0)
    if isinstance(weight, str):
        require_known(f"{place}.weight", "column", [weight], table.columns)
        weights = table[weight]
    else:
        weights = np.full(len(table), require_number(f"{place}.weight", weight))
    if len(bad := np.flatnonzero(present & ~(weights >= 0))):
        row = f" in {table.place(bad[0])}" if isinstance(weight, str) else ""
        raise InputError(f"{place}.weight: expected 0 or more, not {weights[bad[0]]:g}{row}.")
    with np.errstate(over="ignore"):
        if np.isinf(weights[present] @ observed[present] ** 2):
            raise InputError(
                f"{place}: the weighted squares of the data overflow. Scale them down."
            )
    times = table.times[present] - clock.origin
    return Series(column, parse(keys["value"], place), times, observed[present], weights[present])
