"""`Dataset`: one table with what the model needs to explain it, and its binding to the model."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from colloc.data.clock import Clock, read_time_like
from colloc.data.table import Table, read_table
from colloc.errors import InputError
from colloc.fitting.observing import read_observations
from colloc.model.binding import Bounds, bind
from colloc.model.definition import Model
from colloc.model.given import Free, Measured, Value
from colloc.model.system import System
from colloc.model.values import Values, resolve

_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d([T ].*)?")


@dataclass(frozen=True)
class Dataset:
    """One of several tables in a fit, with the arguments of `FitProblem` that are its own.

    Each is laid over the problem's. A `Free` value given here belongs to this data set alone.
    """

    data: Any
    observe: Mapping[str, Any] | None = None
    initial: Mapping[str, Value] = field(default_factory=dict)
    parameters: Mapping[str, Value] = field(default_factory=dict)
    time: str | None = None
    start: Any = None
    bounds: Bounds = field(default_factory=dict)

    def over(self, common: "Dataset") -> "Dataset":
        """This data set, with the common arguments wherever it has none."""
        merged: dict[str, Any] = {}
        for key in ("initial", "parameters", "bounds"):
            for table in (getattr(common, key), getattr(self, key)):
                if not isinstance(table, Mapping):
                    raise InputError(f"{key}: expected a table of names and values, not {table!r}.")
            own = {
                name: replace(value, shared=False)
                if isinstance(value, Free) and value.shared is None
                else value
                for name, value in getattr(self, key).items()
            }
            merged[key] = {**getattr(common, key), **own}
        for key in ("observe", "time", "start"):
            merged[key] = getattr(common if getattr(self, key) is None else self, key)
        return replace(self, **merged)


class BoundDataset:
    """A data set that has been read and checked against the model."""

    def __init__(self, model: Model, given: Dataset) -> None:
        self.model, self._given = model, given
        self.table = (
            given.data if isinstance(given.data, Table) else read_table(given.data, given.time)
        )
        self._observed = observed = read_observations(
            given.observe or {}, model, self.table, given.start
        )
        self.clock, self.series = observed.clock, observed.series
        self.warnings = [*self.table.warnings, *observed.warnings]
        self.end = max(one.end for one in self.series)
        if self.end == 0:
            raise InputError("data: all observations are at the start, so nothing can be fitted.")
        self.counters = {
            name: rate for one in self.series for name, rate in one.counters(model).items()
        }

    def bound(self, shared_end: float) -> tuple[Values, System]:
        """Its values and its system. The knots of a shared parameter reach to `shared_end`."""
        given, uses = self._given, {}
        for one in self.series:
            keys = {
                "scale": one.scale,
                "offset": one.offset,
                "weekday": one.weekday,
                one.noise.parameter: one.spread,
            }
            uses[f"observe.{one.name}"] = (
                self.counters.get(one.counter, one.expression)
                if one.kind != "value"
                else one.expression
            )
            uses |= {f"observe.{one.name}.{key}": value for key, value in keys.items() if value}
        parameters = given.parameters
        if isinstance(parameters, Mapping):
            parameters = {
                name: self._in_model_time(f"parameters.{name}", value)
                for name, value in parameters.items()
            }
            parameters |= {
                name: self._in_model_time(f"observe.{name}", value)
                for name, value in self._observed.parameters.items()
            }
        values = resolve(self.model, parameters, given.initial, uses, self.end, shared_end)
        return values, bind(self.model, values, self.end, given.bounds, counters=self.counters)

    def _in_model_time(self, place: str, value: Any) -> Any:
        """The value with each date as the model's t, and with a column's name as its values."""
        if isinstance(value, Free):
            keys = ("guess", "lower", "upper", "knots", "at")
            return replace(
                value,
                **{key: self._in_model_time(f"{place}.{key}", getattr(value, key)) for key in keys},
            )
        if isinstance(value, Measured):
            if isinstance(value.values, str):
                return self._column(place, value.values, value.varies)
            return replace(value, times=self._in_model_time(f"{place}.times", value.times))
        if isinstance(value, list | tuple) or (
            isinstance(value, np.ndarray) and value.dtype.kind == "M"
        ):
            return [self._in_model_time(place, item) for item in value]
        if isinstance(value, date | np.datetime64) or (
            isinstance(value, str) and _ISO_DATE.fullmatch(value)
        ):
            return read_time_like(value, self.clock.dated, place) - self.clock.origin
        return value

    def _column(self, place: str, name: str, varies: str) -> Measured:
        values = self.table[self.table.resolve(name, place)]
        present = ~np.isnan(values)
        times, first = np.unique(self.table.times[present] - self.clock.origin, return_index=True)
        if not len(times):
            raise InputError(f"{place}: the column {name!r} is empty.")
        if not present.all():
            label = Clock(dated=self.clock.dated).label(self.table.times[~present][0])
            self.warnings.append(
                f"{name} has {np.sum(~present)} gaps, the first at {label}. It was carried across "
                "them, and holds its first and last values outside its span."
            )
        return Measured(values[present][first].tolist(), times.tolist(), varies)
