"""The parts of a fit's objective: a term for each series, and one for each smoothed parameter."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.expression import TIME, Expression, apply, number, substitute, symbol
from colloc.model.kernel import Kernel
from colloc.model.system import System
from colloc.objective.noise.base import ROUNDING
from colloc.objective.series import Series
from colloc.ode.partials import Partials
from colloc.transcription.assembly import Block
from colloc.transcription.collocation import Collocation
from colloc.transcription.matrices import Matrix, columns_matrix

# No expression of a user's can hold these names.
_OBSERVED, _STABILISED, _WEIGHT, _ROOT_WEIGHT = "<observed>", "<stabilised>", "<weight>", "<root>"
_NUDGE = 1e-6


class SeriesTerm:
    """A series in the names of a system. `meanings` gives those for its parameters and states."""

    def __init__(self, system: System, series: Series, meanings: Mapping[str, Expression]) -> None:
        self.system, self.series, self.meanings = system, series, meanings
        self.mean, self.spread = substitute([series.mean, series.spread or number(1)], meanings)
        noise, y = series.noise, symbol(_OBSERVED)
        self.cost = symbol(_WEIGHT) * noise.cost(self.mean, y, self.spread)

        counter = (
            meanings.get(series.counter, symbol(series.counter)).value
            if series.periods is not None
            else ""
        )
        self.elsewhen = {name: (counter, times) for name, times in series.counter_times().items()}
        #: Each name that stands for a state, with that state and the times at which it is read.
        self.readings = {
            n: (n, series.times) for n in self.cost.names if n in system.state_index
        } | self.elsewhen

        stabilised = noise.stabilised(y, series.observed, self._spread_at(system.guess))
        self.stabilised = stabilised.evaluate({_OBSERVED: series.observed})
        self.residual = symbol(_ROOT_WEIGHT) * (
            substitute([stabilised], {_OBSERVED: self.mean})[0] - symbol(_STABILISED)
        )
        self.data = {
            _OBSERVED: series.observed,
            _STABILISED: self.stabilised,
            _WEIGHT: series.weights,
            _ROOT_WEIGHT: np.sqrt(series.weights),
        }
        if ROUNDING in self.cost.names:
            self.data[ROUNDING] = np.zeros(self.size)
        self.constant = float(series.weights @ noise.constant(series.observed))

    @property
    def size(self) -> int:
        """The number of residuals."""
        return len(self.series.times)

    @property
    def variation(self) -> float:
        """The sum of squares that the best constant leaves."""
        if not (weights := self.series.weights).any():
            return 0.0
        middle = np.average(self.stabilised, weights=weights)
        return float(weights @ (self.stabilised - middle) ** 2)

    def signal(self, theta: Floats) -> float:
        """How far the residuals move for a unit of relative change in the model, at θ's noise."""
        series = self.series
        stabilised = series.noise.stabilised(
            symbol(_OBSERVED), series.observed, self._spread_at(theta)
        )
        before, after = (
            stabilised.evaluate({_OBSERVED: series.observed * f}) for f in (1, 1 + _NUDGE)
        )
        return float(np.sqrt(series.weights @ (after - before) ** 2)) / _NUDGE

    def block(
        self, collocation: Collocation, scatter: Matrix, *, residuals: bool, rounding: float = 0.0
    ) -> Block:
        """Its residuals, or its costs with any corner rounded this much, as a block."""
        data = self.data | {ROUNDING: np.full(self.size, rounding)}
        kernel = self._residual_kernel if residuals else self._cost_kernel
        return collocation.block(kernel, self.series.times, scatter, data, self.elsewhen)

    @cached_property
    def of_likelihood(self) -> Partials:
        """Evaluates and differentiates the cost, the mean and the spread of each row."""
        return Partials(self.system, [self.cost, self.mean, self.spread], self.readings)

    @cached_property
    def of_residuals(self) -> Partials:
        """Differentiates the residuals."""
        return Partials(self.system, [self.residual], self.readings)

    @cached_property
    def _cost_kernel(self) -> Kernel:
        return self._kernel(self.cost)

    @cached_property
    def _residual_kernel(self) -> Kernel:
        return self._kernel(self.residual)

    def _kernel(self, output: Expression) -> Kernel:
        known = [
            TIME,
            *self.data,
            *(name for name, one in self.system.inputs.items() if not one.names),
        ]
        variables = [name for name in output.names if name not in known]
        constants = [name for name in output.names if name in known]
        return Kernel([output], variables or self.system.states[:1], constants)

    def _spread_at(self, theta: Floats) -> float:
        series = self.series
        if not any(name in self.system.state_index for name in self.spread.names):
            value = float(np.mean(self.spread.evaluate(self.system.scope(theta, series.times))))
            if 0 < value < np.inf:
                return value
        return float(series.noise.free_spread(series.observed).guess)


@dataclass(frozen=True, eq=False)
class SmoothingTerm:
    """Σ(Δ ln value / usual_change)² over the unknowns at these `columns` of θ."""

    columns: Indices
    usual_change: float

    @property
    def size(self) -> int:
        """The number of residuals."""
        return len(self.columns) - 1

    def residuals(self, theta: Floats) -> Floats:
        """One for each pair of neighbours."""
        with np.errstate(all="ignore"):
            return np.diff(np.log(theta[..., self.columns]), axis=-1) / self.usual_change

    def jacobian(self, theta: Floats) -> Floats:
        """The derivatives of the residuals in its own columns of θ."""
        return np.diff(np.diag(1 / theta[self.columns]), axis=0) / self.usual_change

    def block(self, collocation: Collocation, scatter: Matrix, share: float | None) -> Block:
        """Its residuals, or this `share` of their squares, as a block."""
        residual = apply("log", symbol("after") / symbol("before")) / self.usual_change
        kernel = Kernel([residual if share is None else share * residual**2], ["before", "after"])
        pairs = collocation.state_count + np.column_stack([self.columns[:-1], self.columns[1:]])
        gather = columns_matrix(pairs.reshape(-1, 1), 1.0, collocation.size)
        return Block(kernel, gather, scatter, np.empty((self.size, 0)))
