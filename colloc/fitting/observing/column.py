"""`Column`: what one column measures, checked against the model and the table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.data.clock import Clock
from colloc.data.table import Table, own_name
from colloc.errors import InputError, nearest, require_known, require_number, unknown
from colloc.fitting.observing.periods import period_lengths
from colloc.model.definition import Model
from colloc.model.expression import Expression, symbol
from colloc.model.given import Free
from colloc.model.parser import parse
from colloc.model.schedule import WEEKLY
from colloc.objective.noise import NOISES, Noise
from colloc.objective.series import CUMULATIVE, INCIDENCE, VALUE, Series

_KINDS = (VALUE, INCIDENCE, CUMULATIVE)
_KEYS = (
    *_KINDS, "scale", "offset", "weekday", "period", "period_ends", "noise", "sigma", "size",
    "weight",
)  # fmt: skip
_BALANCE = "balance"
_MOST_ROWS_NAMED = 5
_FIRST_MONDAY = 4.0  # 5 January 1970


@dataclass
class Observed:
    """The series, their clock, and the parameters that keys of `observe` ask to estimate."""

    clock: Clock
    series: list[Series] = field(default_factory=list)
    parameters: dict[str, Free] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class Column:
    """One entry of `observe`, read in two steps because the clock depends on all of them."""

    def __init__(self, name: str, given: Any, model: Model, table: Table, found: Observed) -> None:
        self._name, self._place = name, f"observe.{name}"
        self._model, self._table, self._found = model, table, found
        self._values = table[own_name(table, name, "observe")]
        self._keys = keys = given if isinstance(given, Mapping) else {VALUE: given}
        require_known(self._place, "key", keys, _KEYS)
        if len(kinds := [kind for kind in _KINDS if kind in keys]) != 1:
            raise InputError(f"{self._place}: give one of `value`, `incidence` and `cumulative`.")
        self._kind = kinds[0]
        require_known(f"{self._place}.noise", "noise", [keys.get("noise", "squares")], NOISES)
        self._noise = NOISES[keys.get("noise", "squares")]
        self._present = ~np.isnan(self._values)
        if not self._present.any():
            raise InputError(f"{self._place}: the column {name!r} is empty.")
        self._periods = self._read_periods()
        self.balanced = isinstance(keys.get("weight"), str) and keys["weight"] == _BALANCE
        lead = 0.0 if self._periods is None else self._periods[0, 0]
        self.beginning = float(table.times[self._present][0] + lead)

    def series(self) -> Series:
        noise, observed = self._noise, self._values[self._present]
        self._require_possible(noise)
        weights = self._weights()[self._present]
        with np.errstate(over="ignore"):
            if np.isinf(weights @ observed**2):
                raise InputError(
                    f"{self._place}: the weighted squares overflow. Scale the data down."
                )
        for key in ("sigma", "size"):
            if key in self._keys and key != noise.parameter:
                takers = " or ".join(
                    f'"{one.name}"' for one in NOISES.values() if one.parameter == key
                )
                raise InputError(f"{self._place}.{key}: this goes with noise = {takers}.")
        times = np.maximum(self._table.times[self._present] - self._found.clock.origin, 0.0)
        return Series(
            self._name, self._kind, self._quantity(), noise, times, observed, weights,
            scale=self._value("scale"), offset=self._value("offset"), weekday=self._weekday(times),
            spread=self._spread(observed), periods=self._periods,
        )  # fmt: skip

    def _quantity(self) -> Expression:
        given, flows = self._keys[self._kind], self._model.flows
        if self._kind == VALUE:
            return parse(given, self._place)
        place = f"{self._place}.{self._kind}"
        expression = (
            symbol(given) if isinstance(given, str) and given in flows else parse(given, place)
        )
        if expression.op == "name" and expression.value not in flows:
            if expression.value in self._model.states:
                inflows = [name for name, flow in flows.items() if flow.target == expression.value]
                advice = (
                    f'its inflow, "{inflows[0]}"' if inflows else "the rate at which cases arise"
                )
                raise InputError(
                    f"{place}: {given!r} is a state, and a flow is needed. Write {advice}."
                )
            if nearest(given, flows):
                raise unknown(place, "flow", given, flows)
        return expression

    def _value(self, key: str, default: Free | None = None) -> Expression | None:
        """A key that is a number or an expression, or asks for a parameter of its own."""
        given = self._keys.get(key, default)
        if not isinstance(given, Free):
            return None if given is None else parse(given, f"{self._place}.{key}")
        return self._own_parameter(key, given)

    def _own_parameter(self, key: str, free: Free) -> Expression:
        name = f"{self._name}.{key}"
        self._found.parameters[name] = replace(free, shared=free.shared or False)
        return symbol(name)

    def _spread(self, observed: Floats) -> Expression | None:
        if (key := self._noise.parameter) is None:
            return None
        default, given = self._noise.free_spread(observed), self._keys.get(key)
        if isinstance(given, Free) and given.lower in (None, -np.inf, 0):
            guess = require_number(f"{self._place}.{key}.guess", given.guess)
            self._keys = {
                **self._keys,
                key: replace(given, lower=min(default.lower, max(guess, 1e-300))),
            }
        spread = self._value(key, default)
        if spread is not None and not spread.names and not spread.evaluate({}) > 0:
            raise InputError(f"{self._place}.{key}: expected a positive number, not {given!r}.")
        return spread

    def _weekday(self, times: Floats) -> Expression | None:
        if not self._flag("weekday"):
            return None
        clock = self._found.clock
        monday = (_FIRST_MONDAY - clock.origin) % 7 if clock.dated else 0.0
        if len(np.unique(np.floor(times - monday + 1e-9) % 7)) < 7:
            raise InputError(
                f"{self._place}.weekday: this needs daily rows, on all days of the week."
            )
        return self._own_parameter("weekday", Free(1.0, 0.0, 7.0, varies=WEEKLY, knots=[monday]))

    def _read_periods(self) -> Floats | None:
        if self._kind != INCIDENCE:
            if stray := [key for key in ("period", "period_ends") if key in self._keys]:
                raise InputError(f"{self._place}.{stray[0]}: only `incidence` has a period.")
            return None
        ends = self._flag("period_ends")
        lengths, warnings = period_lengths(self._name, self._keys, self._table, self._present, ends)
        self._found.warnings += warnings
        return np.column_stack([-lengths, 0 * lengths] if ends else [0 * lengths, lengths])

    def _weights(self) -> Floats:
        weight, place = (
            1.0 if self.balanced else self._keys.get("weight", 1.0),
            f"{self._place}.weight",
        )
        if isinstance(weight, str):
            weights = self._table[own_name(self._table, weight, place)]
        else:
            weights = np.full(len(self._table), require_number(place, weight))
        if (bad := self._present & ~(weights >= 0)).any():
            rows = self._rows(bad, weights) if isinstance(weight, str) else f"{weights[0]:g}"
            raise InputError(f"{place}: expected 0 or more, not {rows}.")
        return weights

    def _require_possible(self, noise: Noise) -> None:
        if (bad := np.isinf(self._values)).any():
            raise InputError(f"{self._place}: found {self._rows(bad, self._values)}.")
        if (bad := noise.forbidden(self._values)).any():
            rows = self._rows(bad, self._values)
            raise InputError(
                f"{self._place}: found {rows}, but {noise.name} noise needs {noise.needs}."
            )

    def _rows(self, chosen: Mask, values: Floats) -> str:
        rows = np.flatnonzero(chosen)
        named = "; ".join(
            f"{values[i]:g} in {self._table._place(i)}" for i in rows[:_MOST_ROWS_NAMED]
        )
        more = len(rows) - _MOST_ROWS_NAMED
        return f"{named}; and {more} more" if more > 0 else named

    def _flag(self, key: str) -> bool:
        if not isinstance(flag := self._keys.get(key, False), bool):
            raise InputError(f"{self._place}.{key}: expected true or false, not {flag!r}.")
        return flag
