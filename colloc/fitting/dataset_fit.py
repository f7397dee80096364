"""`DatasetFit`: the fitted model for one table of data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.data.clock import Clock
from colloc.errors import InputError, require_count, require_known, require_numbers
from colloc.model.binding import bind
from colloc.model.definition import Model
from colloc.model.expression import TIME, Expression, number, symbol
from colloc.model.given import Spare, Value
from colloc.model.values import Values, resolve
from colloc.objective.series import Series
from colloc.ode.simulator import Simulator
from colloc.spectral.piecewise import Piecewise


@dataclass(frozen=True, eq=False)
class SeriesData:
    """What a result shows of a series: `observed` values at the model's `times`, and `weights`."""

    times: Floats
    observed: Floats
    weights: Floats


@dataclass(frozen=True, eq=False, repr=False)
class DatasetFit:
    """The states, the parameters and the fitted series of one data set.

    Attributes:
        trajectory: The states in model time: `.times` and `.values` at the nodes, or call it.
        clock: Converts between the table's times and the model's t.
        time: The name of the column of times.
    """

    model: Model
    _parameters: dict[str, Value]
    trajectory: Piecewise
    _totals: Piecewise
    _series: dict[str, Series]
    clock: Clock
    time: str

    @cached_property
    def parameters(self) -> dict[str, Value]:
        """Every parameter, estimated or not, in a form that `simulate` takes.

        That is a number, or for one that changes, an expression in t or a `Measured` course.
        """
        return {
            name if name in self.model.parameters else Spare.marking(name, value): value
            for name, value in self._parameters.items()
        }

    @property
    def series(self) -> dict[str, SeriesData]:
        """The data, by column."""
        return {
            name: SeriesData(one.times, one.observed, one.weights)
            for name, one in self._series.items()
        }

    @property
    def initial(self) -> dict[str, float]:
        """Every state's initial value, estimated or not."""
        return dict(zip(self.model.states, self.trajectory.values[0].tolist(), strict=True))

    @property
    def residuals(self) -> dict[str, Floats]:
        """Observed less fitted, unweighted, for each series."""
        return {name: one.observed - self.fitted(name) for name, one in self._series.items()}

    @cached_property
    def _counters(self) -> dict[str, Expression]:
        """The rate of each column of `_totals`."""
        return {
            name: rate
            for one in self._series.values()
            for name, rate in one.counters(self.model).items()
        }

    def at(self, times: Any) -> dict[str, Floats]:
        """Each state at times written as in the table: numbers, or dates."""
        return self.states(self.clock.elapsed(times))

    def states(self, t: Any) -> dict[str, Floats]:
        """Each state at the model's times t. Past the data, the model is integrated."""
        everything = self._everything(self._times(t))
        return {name: everything[name] for name in self.model.states}

    def parameters_at(self, t: Any) -> dict[str, Any]:
        """Each parameter at the model's times t: a number, or an array for one that changes."""
        times, values = self._times(t), self._values
        scope = {name: schedule.at(times) for name, schedule in values.inputs.items()} | {
            TIME: times
        }
        found = {name: values.parameters[name].evaluate(scope) for name in self.parameters}
        return {name: value if np.ndim(value) else float(value) for name, value in found.items()}

    def fitted(self, column: str, t: Any = None) -> Floats:
        """The model's value for a series, at its own rows or for rows at the model's times t."""
        require_known("fitted", "series", [column], self._series)
        return self._for_rows(self._series[column].mean, self._series[column], t)

    def _spread(self, column: str, t: Any = None) -> Floats:
        """The noise's sigma or size for a series' rows, or rows at times t; 1 if it has none."""
        require_known("spread", "series", [column], self._series)
        one = self._series[column]
        return self._for_rows(one.spread or number(1), one, t)

    def simulate(self, seed: int = 0) -> dict[str, Floats]:
        """New data for each series' rows, drawn from the fitted model and its noise.

        Under plain squares the noise is normal, and as large as the residuals show.
        """
        random, drawn = np.random.default_rng(require_count("seed", seed, least=0)), {}
        for name, one in self._series.items():
            mean = self.fitted(name)
            if one.spread is not None:
                spread = self._spread(name)
            else:
                weights = np.where(one.weights > 0, one.weights, one.weights.max() or 1.0)
                spread = np.sqrt(np.mean(weights * (one.observed - mean) ** 2) / weights)
            drawn[name] = one.noise.sample(mean, spread, random)
        return drawn

    def __repr__(self) -> str:
        return f"<The fit to {', '.join(self._series)}: {self.parameters_at(0.0)} at the start>"

    @cached_property
    def _values(self) -> Values:
        uses = {name: symbol(name) for name in self.parameters}
        return resolve(self.model, self.parameters, self.initial, uses)

    def _times(self, t: Any) -> Floats:
        times = require_numbers("t", t)
        if not np.isfinite(times).all():
            raise InputError("t: expected finite times.")
        if (times < 0).any():
            raise InputError(
                f"times: the trajectory starts at t = 0, which is {self.clock.label(0)}."
            )
        return times

    def _for_rows(self, expression: Expression, one: Series, t: Any) -> Floats:
        times = one.times if t is None else self._times(t)
        scope = self.parameters_at(times) | self._everything(times) | {TIME: times}
        for name, moments in one.counter_times(None if t is None else times).items():
            scope[name] = self._everything(np.asarray(moments))[one.counter]
        return np.broadcast_to(expression.evaluate(scope), times.shape)

    def _everything(self, times: Floats) -> dict[str, Floats]:
        """The states and the totals."""
        flat, end = times.ravel(), float(self.trajectory.times[-1])
        path = Piecewise(
            self.trajectory.basis, np.hstack([self.trajectory.values, self._totals.values])
        )
        values = path(np.minimum(flat, end))
        if (later := flat > end * (1 + 1e-12)).any():
            distinct, position = np.unique(flat[later], return_inverse=True)
            unbounded = dict.fromkeys(self.model.states, (-np.inf, np.inf))
            system = bind(
                self.model, self._values, float(distinct[-1]), unbounded, counters=self._counters
            )
            onward = Simulator(system).accurately(
                system.guess, distinct, origin=(end, path.values[-1])
            )
            values[later] = onward[position]
        names = (*self.model.states, *self._counters)
        return {name: values[:, index].reshape(times.shape)[()] for index, name in enumerate(names)}


def series_of(fit: DatasetFit) -> dict[str, Series]:
    """By column, the data with what they measure and their noise."""
    return fit._series


def totals_of(fit: DatasetFit) -> Piecewise:
    """The running totals of the flows that are observed."""
    return fit._totals
