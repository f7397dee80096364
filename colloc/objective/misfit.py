"""`Misfit`: one experiment's share of a fit's objective, in numbers and as blocks of an NLP.

It also has residuals, on the scale where each series' noise is even. Under plain squares their
squares add up to the objective. Under a likelihood they have nearly its optimum, and serve the
search for a start and the measures of accuracy.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.expression import Expression, names_in
from colloc.objective.noise.base import ROUNDING
from colloc.objective.priors import LAPLACE, UNIFORM, PriorTerm
from colloc.objective.series import Series
from colloc.objective.terms import SeriesTerm, SmoothingTerm
from colloc.ode.experiment import Experiment
from colloc.ode.partials import Partials
from colloc.transcription.assembly import Assembly
from colloc.transcription.collocation import Collocation
from colloc.transcription.matrices import Matrix, columns_matrix

# Residuals below this share of the data's size ask no more accuracy than that share does. A
# likelihood of large counts is small beside them, so it asks more.
_SMALL_RESIDUAL, _SMALL_IN_LIKELIHOOD = 0.03, 0.005

#: A series, and what its names mean in the system.
Bound = tuple[Series, Mapping[str, Expression]]


@dataclass(eq=False, repr=False)
class Misfit:
    """The sum of its terms. θ is the experiment's own, and `states` has a row for each of `times`.

    Attributes:
        priors: These have no residuals.
        is_likelihood: Whether any series of the whole fit has a likelihood.
        rounding: How much a descent or an NLP rounds the corners of the costs.
    """

    experiment: Experiment
    series: Sequence[Bound]
    smoothing: Sequence[SmoothingTerm] = ()
    priors: Sequence[PriorTerm] = ()
    is_likelihood: bool = False
    rounding: float = 0.0

    def __post_init__(self) -> None:
        self.system = system = self.experiment.system
        series = self.series
        self.terms = [SeriesTerm(system, *one) for one in series]
        self.smoothing = [term for term in self.smoothing if term.size]
        self.is_likelihood |= any(term.series.noise.is_likelihood for term in self.terms)
        read = [times for term in self.terms for _, times in term.readings.values()]
        self.times: Floats = np.unique(np.concatenate(read or [one.times for one, _ in series]))
        #: For each term, the rows and the column of `states` that each of its readings is.
        self.places = [
            {
                name: (np.searchsorted(self.times, times), system.state_index[state])
                for name, (state, times) in term.readings.items()
            }
            for term in self.terms
        ]
        #: The number of data, whose residuals come before those of the smoothing.
        self.count = sum(term.size for term in self.terms)
        #: The size of the data, on the scale of the residuals.
        self.signal = self.signal_at(system.guess)

    def __reduce__(self) -> tuple[Any, ...]:
        return Misfit, tuple(getattr(self, one.name) for one in fields(self))

    def scopes(self, theta: Floats, states: Floats) -> list[dict[str, Any]]:
        """For each term, the value of every name in its expressions."""
        scopes = [self.system.scope(theta, term.series.times) for term in self.terms]
        for scope, term, places in zip(scopes, self.terms, self.places, strict=True):
            scope.update(term.data)
            scope.update({name: states[..., *place] for name, place in places.items()})
        return scopes

    def evaluate(self, part: str, theta: Floats, states: Floats) -> list[Floats]:
        """Each series' "mean", "spread", "residual" or "cost", row by row.

        θ and `states` may have a leading axis of members.
        """
        values, own = [], theta[..., None, :] if theta.ndim > 1 else theta
        for term, scope in zip(self.terms, self.scopes(own, states), strict=True):
            value, shape = getattr(term, part).evaluate(scope), (*theta.shape[:-1], term.size)
            values.append(value if np.shape(value) == shape else np.broadcast_to(value, shape))
        return values

    def residuals(self, theta: Floats, states: Floats) -> Floats:
        """Those of the data, then those of the smoothing."""
        smoothing = [term.residuals(theta) for term in self.smoothing]
        return np.concatenate([*self.evaluate("residual", theta, states), *smoothing], axis=-1)

    def squares(self, theta: Floats, states: Floats) -> float:
        """The residuals' sum of squares."""
        return sum_of_squares(self.residuals(theta, states))

    def value(self, theta: Floats, states: Floats) -> float:
        """The objective; inf where it is not defined."""
        return (
            float(self.values(theta, states)) if self.is_likelihood else self.squares(theta, states)
        )

    def values(self, theta: Floats, states: Floats) -> Floats:
        """The objective of each member."""
        with np.errstate(all="ignore"):
            if self.is_likelihood:
                parts = [
                    *self.evaluate("cost", theta, states),
                    *(t.residuals(theta) ** 2 / 2 for t in self.smoothing),
                    *(term.values(theta)[..., None] for term in self.priors),
                ]
            else:
                parts = [self.residuals(theta, states) ** 2]
            total = np.concatenate(parts, axis=-1).sum(axis=-1) + sum(
                term.constant for term in self.terms
            )
        return np.where(np.isnan(total), np.inf, total)

    @property
    def has_corners(self) -> bool:
        """Whether a cost has a corner that is not yet rounded."""
        in_data = any(ROUNDING in term.data for term in self.terms)
        in_priors = any(term.distribution.shape == LAPLACE for term in self.priors)
        return (in_data or in_priors) and not self.rounding

    @cached_property
    def in_means(self) -> Indices:
        """The places in θ of the unknowns that the model's values depend on."""
        observed = self.system.columns_of(names_in(term.mean for term in self.terms))
        return np.union1d(self.system.dynamic, observed)

    @cached_property
    def in_noise(self) -> Indices:
        """The places in θ of the unknowns that the size of the noise depends on."""
        return self.system.columns_of(names_in(term.spread for term in self.terms))

    @cached_property
    def of_conditions(self) -> Partials:
        """Differentiates the system's conditions on θ."""
        return Partials(self.system, self.system.conditions)

    @cached_property
    def direct_columns(self) -> Indices:
        """The places in θ of the unknowns that it depends on other than through the states."""
        formulas = [*(term.cost for term in self.terms), *self.system.conditions]
        smoothed = (column for term in self.smoothing for column in term.columns)
        others = np.array([*smoothed, *(term.column for term in self.priors)], np.intp)
        return np.union1d(self.system.columns_of(names_in(formulas)), others)

    @cached_property
    def observed_states(self) -> Indices:
        """The columns of the states that any series reads."""
        return np.unique([column for own in self.places for _, column in own.values()]).astype(
            np.intp
        )

    @cached_property
    def bounded_states(self) -> Indices:
        """The columns of those with a bound. One at zero is kept by sound flows of themselves."""
        lower, upper = self.system.state_lower, self.system.state_upper
        return np.flatnonzero((np.isfinite(lower) & (lower != 0)) | np.isfinite(upper))

    def scale(self, theta: Floats, states: Floats) -> float:
        """About how much the objective changes for each unit of relative change in the states."""
        residual, signal = self._sizes(theta, states)
        return signal * min(max(residual, 1e-4 * signal), signal)

    def share(self, theta: Floats, states: Floats) -> float:
        """The size of the residuals beside the data's."""
        residual, signal = self._sizes(theta, states)
        return residual / signal + (_SMALL_IN_LIKELIHOOD if self.is_likelihood else _SMALL_RESIDUAL)

    def _sizes(self, theta: Floats, states: Floats) -> tuple[float, float]:
        """The norms of the residuals and of the data. Fitted noise makes each residual 1."""
        if len(self.in_noise):
            return self.count**0.5, self.signal_at(theta)
        return self.squares(theta, states) ** 0.5, self.signal

    def signal_at(self, theta: Floats) -> float:
        """The size of the data on the scale of the residuals, with the noise as large as θ says."""
        return float(np.linalg.norm([term.signal(theta) for term in self.terms])) or 1.0

    def disagreement(self, theta: Floats, states: Floats, others: Floats) -> float:
        """How far the residuals of two trajectories differ, relative to the data and to them."""
        first, second = self.residuals(theta, states), self.residuals(theta, others)
        with np.errstate(all="ignore"):
            return float(
                np.linalg.norm(first - second) / max(sum_of_squares(first) ** 0.5, self.signal)
            )

    def thinned(self, most: int) -> "Misfit":
        """The same with at most this many rows in a series."""
        if all(term.size <= most for term in self.terms):
            return self
        return replace(self, series=[(one.thinned(most), names) for one, names in self.series])

    def until(self, last: float) -> "Misfit | None":
        """The same with the rows up to this time, if there are any."""
        series = [
            (one.chosen(one.times <= last), names)
            for one, names in self.series
            if one.times[0] <= last
        ]
        return replace(self, series=series) if series else None

    def assemble(self, collocation: Collocation) -> Assembly:
        """The objective, less its constant, as a function of the NLP's variables."""
        share, rounding = 0.5 if self.is_likelihood else 1.0, self.rounding
        priors = [term for term in self.priors if term.distribution.shape != UNIFORM]
        return Assembly(
            [
                term.block(collocation, _summed(term.size), residuals=False, rounding=rounding)
                for term in self.terms
            ]
            + [term.block(collocation, _summed(term.size), share) for term in self.smoothing]
            + [term.block(collocation, _summed(1), rounding) for term in priors]
        )


def _summed(size: int) -> Matrix:
    return columns_matrix(np.zeros((size, 1), dtype=np.intp), 1.0, 1)


def sum_of_squares(residuals: Floats) -> float:
    """Infinite where the residuals are not numbers, so that a failure compares as worst."""
    total = float(np.vdot(residuals, residuals))  # unlike @, it overflows in silence
    return np.inf if total != total else total
