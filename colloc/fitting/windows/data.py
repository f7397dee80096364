"""`WindowData`: a table read once against a model, and cut into windows."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.data.clock import read_time_like
from colloc.data.table import Table, own_name
from colloc.errors import InputError, require_known, require_number
from colloc.fitting.observing.reading import read_observations
from colloc.fitting.problem import FitResult
from colloc.fitting.windows.faults import total_faults
from colloc.fitting.windows.starts import guessed, later_text, reading
from colloc.model.definition import Model
from colloc.model.expression import TIME
from colloc.model.given import Free
from colloc.objective.series import CUMULATIVE, INCIDENCE, VALUE, Series

# Values that a noise cannot produce are the fault of their window, not of the whole table.
_NOISE_KEYS = ("noise", "sigma", "size", "weight")
_SLACK = 1e-9


class WindowData:
    """Times here are the model's t, which is 0 where the data begin."""

    def __init__(
        self, model: Model, table: Table, observe: Any, totals: str | Iterable[str] | None
    ) -> None:
        plain = observe
        if isinstance(observe, Mapping):
            self._observe = {
                name: dict(keys) if isinstance(keys, Mapping) else {VALUE: keys}
                for name, keys in observe.items()
            }
            plain = {
                name: {key: value for key, value in keys.items() if key not in _NOISE_KEYS}
                for name, keys in self._observe.items()
            }
        found = read_observations(plain, model, table, None)
        self.table, self.clock, self.series = table, found.clock, found.series
        if totals is None:
            totals = [one.name for one in self.series if _never_falls(model, one)]
        self._totals = [totals] if isinstance(totals, str) else list(totals)
        require_known("totals", "series", self._totals, self._observe)

    def edges(self, windows: Any) -> Floats:
        """The edges that `windows` lists, or those of windows of that length."""
        end = max(one.end for one in self.series)
        if isinstance(windows, numbers.Real):
            length = require_number("windows", windows)
            if not length * len(self.table) >= end > 0:
                raise InputError(
                    f"windows: expected a length of time that holds several rows, not {length:g}."
                )
            return np.append(length * np.arange(max(math.ceil(end / length - _SLACK), 1)), end)
        if isinstance(windows, str) or not isinstance(windows, Iterable):
            raise InputError(f"windows: expected a length or a list of edges, not {windows!r}.")
        times = np.array([read_time_like(edge, self.clock.dated, "windows") for edge in windows])
        if len(times) < 2 or (np.diff(times) <= 0).any():
            raise InputError("windows: expected two edges or more, each after the one before.")
        edges = times - self.clock.origin
        if edges[0] >= end or edges[-1] <= 0:
            raise InputError(
                f"windows: they hold no data, which run from {self.clock.label(0)} to "
                f"{self.clock.label(end)}."
            )
        return edges

    def written(self, t: float) -> float | str:
        """A time as the table writes it."""
        return self.clock.label(t) if self.clock.dated else float(self.clock.origin + t)

    def rows(self, start: float, end: float) -> Table:
        """A window's rows. A count whose period passes an edge is left empty."""
        t, slack = self.table.times - self.clock.origin, _SLACK * (end - start)
        within = (t >= start - slack) & (t <= end + slack)
        columns = {}
        for one in self.series:
            if one.periods is not None:
                begins, ends = one.times + one.periods.T
                outside = one.times[(begins < start - slack) | (ends > end + slack)]
                column = own_name(self.table, one.name, "observe")
                columns[column] = np.where(np.isin(t, outside), np.nan, self.table[column])
        return self.table._with_columns(columns).take(np.flatnonzero(within))

    def faults(self, start: float, end: float) -> tuple[list[str], list[str]]:
        """What is wrong with the totals in a window, and what is only worth a warning."""
        faults, slips, slack = [], [], _SLACK * (end - start)
        for one in self.series:
            # Replicates at one time scatter, which is no fall.
            if one.name in self._totals and np.diff(one.times).all():
                found = total_faults(
                    one.name, one.times, one.observed, start - slack, end + slack, self.clock
                )
                faults += found[0]
                slips += found[1]
        return faults, slips

    def observe(self, start: float, elapsed: float, before: FitResult | None) -> dict[str, Any]:
        """`observe` for a window that starts `elapsed` after the first."""
        observe = {}
        for one in self.series:
            keys = dict(self._observe[one.name])
            for key, value in keys.items():
                if before and isinstance(value, Free) and f"{one.name}.{key}" in before.estimates:
                    keys[key] = guessed(value, np.ravel(before.estimates[f"{one.name}.{key}"])[-1])
            written = {one.kind: one.expression, "scale": one.scale, "offset": one.offset}
            for key, expression in written.items():
                if expression is not None and TIME in expression.names:
                    keys[key] = later_text(keys[key], elapsed)
            if one.kind == CUMULATIVE and (elapsed or (start > 0 and "offset" not in keys)):
                # The model counts from the window's start, and the data from long before.
                total = reading(one, start)
                if total is None:
                    nearest = float(np.interp(start, one.times, one.observed))
                    keys["offset"] = Free(nearest)
                else:
                    keys["offset"] = guessed(keys.get("offset"), total)
            if one.kind == INCIDENCE and self.table.period is not None:
                keys.setdefault("period", self.table.period)
            observe[one.name] = keys
        return observe


def _never_falls(model: Model, one: Series) -> bool:
    """Whether it is a flow's total, or a compartment that nobody leaves."""
    if one.kind != VALUE:
        return one.kind == CUMULATIVE
    left = {flow.source for flow in model.flows.values()}
    state = one.expression.value if one.expression.op == "name" else None
    return state in model.compartments and state not in left
