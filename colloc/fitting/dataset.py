"""`Dataset`: one table with what the model needs to explain it."""

import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from colloc.data.clock import Clock, read_time_like
from colloc.data.table import Table, own_name, read_table
from colloc.errors import InputError, require_table
from colloc.fitting.naming import ONLY
from colloc.fitting.observing.reading import read_observations
from colloc.fitting.statement import Statement
from colloc.model.binding import Bounds
from colloc.model.definition import Model
from colloc.model.given import Free, Measured, Value

_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d([T ]\d\S*)?\s*")


@dataclass(frozen=True)
class Dataset:
    """One of several tables in a fit, with the arguments of `FitProblem` that are its own.

    Each is laid over the problem's. A `Free` value given here belongs to this data set alone.
    """

    data: Any
    _: KW_ONLY
    observe: Mapping[str, Any] | None = None
    initial: Mapping[str, Value] = field(default_factory=dict)
    parameters: Mapping[str, Value] = field(default_factory=dict)
    time: str | None = None
    start: Any = None
    bounds: Bounds = field(default_factory=dict)


def datasets_of(common: Dataset) -> dict[str, Dataset]:
    """The complete data sets that the arguments of `FitProblem` describe, by name."""
    data = common.data
    if not (isinstance(data, Mapping) and any(isinstance(one, Dataset) for one in data.values())):
        return {ONLY: common}
    for name, one in data.items():
        if not (isinstance(name, str) and name and isinstance(one, Dataset)):
            raise InputError(
                f"data: {name!r}: each data set needs a name, and must be a colloc.Dataset."
            )
    return {name: laid_over(one, common) for name, one in data.items()}


def laid_over(own: Dataset, common: Dataset) -> Dataset:
    """A data set, with the common arguments wherever it has none."""
    merged: dict[str, Any] = {}
    for key in ("initial", "parameters", "bounds"):
        shared, given = (require_table(key, getattr(one, key)) for one in (common, own))
        values = {
            name: replace(value, shared=False)
            if isinstance(value, Free) and value.shared is None
            else value
            for name, value in given.items()
        }
        merged[key] = {**shared, **values}
    for key in ("observe", "time", "start"):
        merged[key] = getattr(common if getattr(own, key) is None else own, key)
    return replace(own, **merged)


def read_dataset(model: Model, given: Dataset) -> Statement:
    """Read a data set's table, and put all its times on the model's clock."""
    table = given.data if isinstance(given.data, Table) else read_table(given.data, given.time)
    observed = read_observations(given.observe or {}, model, table, given.start)
    if max(one.end for one in observed.series) == 0:
        raise InputError("data: all observations are at the start, so nothing can be fitted.")
    reader, parameters = _Times(table, observed.clock), given.parameters
    if isinstance(parameters, Mapping):
        parameters = {
            name: reader.in_model_time(f"{place}.{name}", value)
            for place, values in (("parameters", parameters), ("observe", observed.parameters))
            for name, value in values.items()
        }
    warnings = [*table.warnings, *observed.warnings, *reader.warnings]
    return Statement(
        model,
        observed.series,
        parameters,
        given.initial,
        given.bounds,
        observed.clock,
        table.time,
        warnings,
        start_assumed=given.start is None,
    )


@dataclass
class _Times:
    table: Table
    clock: Clock
    warnings: list[str] = field(default_factory=list)

    def in_model_time(self, place: str, value: Any) -> Any:
        """The value with each date as the model's t, and with a column's name as its values."""
        if isinstance(value, Free):
            keys = ("guess", "lower", "upper", "knots", "at")
            return replace(
                value,
                **{key: self.in_model_time(f"{place}.{key}", getattr(value, key)) for key in keys},
            )
        if isinstance(value, Measured):
            if isinstance(value.values, str):
                return self._column(place, value.values, value.varies)
            return replace(value, times=self.in_model_time(f"{place}.times", value.times))
        if isinstance(value, list | tuple) or (
            isinstance(value, np.ndarray) and value.dtype.kind == "M"
        ):
            return [self.in_model_time(place, item) for item in value]
        if isinstance(value, date | np.datetime64) or (
            isinstance(value, str) and _ISO_DATE.fullmatch(value)
        ):
            return read_time_like(value, self.clock.dated, place) - self.clock.origin
        return value

    def _column(self, place: str, name: str, varies: str) -> Measured:
        values = self.table[own_name(self.table, name, place)]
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
