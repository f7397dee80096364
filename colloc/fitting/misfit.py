"""`Misfit`: the weighted sum of squared residuals, in numbers and as blocks of an NLP."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.fitting.series import Series
from colloc.model.expression import TIME, Expression, symbol
from colloc.model.system import System
from colloc.transcription.assembly import Assembly, Block, columns_matrix
from colloc.transcription.collocation import Collocation
from colloc.transcription.kernel import Kernel

# No expression of a user's can hold these names.
_OBSERVED, _ROOT_WEIGHT = "<observed>", "<root weight>"
# Residuals below this share of the data's size ask no more accuracy than that share does.
_SMALL_RESIDUAL = 0.03


class Misfit:
    """Σ weight · (model - observed)² over all series. `states` has a row for each of `times`."""

    def __init__(self, system: System, series: Sequence[Series]) -> None:
        self.system, self.series = system, list(series)
        self.expressions = system.bind(*(one.expression for one in series))
        self.times: Floats = np.unique(np.concatenate([one.times for one in series]))
        self._rows = [np.searchsorted(self.times, one.times) for one in series]
        self._observed = np.concatenate([one.observed for one in series])
        self._root_weights = np.sqrt(np.concatenate([one.weights for one in series]))
        #: Where each series ends in the vector of all residuals.
        self.ends = np.cumsum([len(one.times) for one in series])
        #: The size of the weighted data.
        self.signal = float(np.linalg.norm(self._root_weights * self._observed)) or 1.0

    def __reduce__(self) -> tuple[Any, ...]:
        return Misfit, (self.system, self.series)

    def predictions(self, theta: Floats, states: Floats) -> Floats:
        """The model's value for each datum. θ and `states` may have a leading axis of members."""
        values = np.empty((*theta.shape[:-1], self.ends[-1]))
        for expression, rows, end in zip(self.expressions, self._rows, self.ends, strict=True):
            scope = self.system.scope(theta[..., None, :], self.times[rows], states[..., rows, :])
            values[..., end - len(rows) : end] = expression.evaluate(scope)
        return values

    def residuals(self, theta: Floats, states: Floats) -> Floats:
        """The weighted residuals, whose squares add up to the objective."""
        with np.errstate(all="ignore"):
            return self._root_weights * (self.predictions(theta, states) - self._observed)

    def value(self, theta: Floats, states: Floats) -> float:
        """The objective."""
        return sum_of_squares(self.residuals(theta, states))

    @cached_property
    def spread(self) -> float:
        """The objective of the plainest rival: a constant for each series."""
        weighted = [one for one in self.series if one.weights.any()]
        means = [np.average(one.observed, weights=one.weights) for one in weighted]
        return sum(
            float(s.weights @ (s.observed - m) ** 2) for s, m in zip(weighted, means, strict=True)
        )

    def scale(self, theta: Floats, states: Floats) -> float:
        """About how much the objective changes for each unit of relative change in the states."""
        residual = self.value(theta, states) ** 0.5
        return self.signal * min(max(residual, 1e-4 * self.signal), self.signal)

    def share(self, theta: Floats, states: Floats) -> float:
        """The size of the residuals beside the data's."""
        return float(np.sqrt(self.value(theta, states))) / self.signal + _SMALL_RESIDUAL

    def disagreement(self, theta: Floats, states: Floats, others: Floats) -> float:
        """How far the residuals of two trajectories differ, relative to the data and to them."""
        first, second = self.residuals(theta, states), self.residuals(theta, others)
        return float(
            np.linalg.norm(first - second) / max(sum_of_squares(first) ** 0.5, self.signal)
        )

    def thinned(self, most: int) -> "Misfit":
        """The same with at most this many rows in a series."""
        if all(len(one.times) <= most for one in self.series):
            return self
        return Misfit(self.system, [one.thinned(most) for one in self.series])

    def early(self, share: float) -> "Misfit | None":
        """The first share of the data, if that is enough to tell anything of the unknowns."""
        last = self.times[int(share * len(self.times))]
        series = [one.chosen(one.times <= last) for one in self.series if one.times[0] <= last]
        enough = sum(len(one.times) for one in series) > 2 * len(self.system.unknowns) + 2
        return Misfit(self.system, series) if enough and last > 0 else None

    def assemble(self, collocation: Collocation) -> Assembly:
        """The objective as a function of the NLP's variables."""
        return self._assembled(collocation, self._cost_kernels, np.zeros(self.ends[-1], dtype=int))

    def assemble_residuals(self, collocation: Collocation) -> Assembly:
        """The weighted residuals as a function of the NLP's variables."""
        return self._assembled(collocation, self._residual_kernels, np.arange(self.ends[-1]))

    def _assembled(
        self, collocation: Collocation, kernels: list[Kernel], rows: Indices
    ) -> Assembly:
        """Each datum's kernel output is added to its entry of `rows`."""
        height, blocks = int(rows[-1]) + 1, []
        for one, kernel, own in zip(
            self.series, kernels, np.split(rows, self.ends[:-1]), strict=True
        ):
            gather = collocation.gather(kernel.variables, one.times)
            constants = np.column_stack([one.times, one.observed, np.sqrt(one.weights)])
            blocks.append(
                Block(kernel, gather, columns_matrix(own[:, None], 1.0, height), constants)
            )
        return Assembly(blocks)

    @cached_property
    def _cost_kernels(self) -> list[Kernel]:
        return [self._kernel(_residual(expression) ** 2) for expression in self.expressions]

    @cached_property
    def _residual_kernels(self) -> list[Kernel]:
        return [self._kernel(_residual(expression)) for expression in self.expressions]

    def _kernel(self, output: Expression) -> Kernel:
        constants = [TIME, _OBSERVED, _ROOT_WEIGHT]
        variables = [name for name in output.names if name not in constants]
        return Kernel([output], variables or self.system.states[:1], constants)


def sum_of_squares(residuals: Floats) -> float:
    """Infinite where the residuals are not numbers, so that a failure compares as worst."""
    with np.errstate(over="ignore", invalid="ignore"):
        total = float(residuals @ residuals)
    return np.inf if np.isnan(total) else total


def _residual(expression: Expression) -> Expression:
    return symbol(_ROOT_WEIGHT) * (expression - symbol(_OBSERVED))
