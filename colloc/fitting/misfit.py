"""`Misfit`: a fit's objective, in numbers and as blocks of an NLP.

It also has residuals, on the scale where each series' noise is even. Under plain squares their
squares add up to the objective. Under a likelihood they have nearly its optimum, and serve the
search for a start and the measures of accuracy.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.fitting.noise.base import ROUNDING
from colloc.fitting.priors import UNIFORM, Beliefs
from colloc.fitting.series import Series
from colloc.fitting.terms import SeriesTerm, SmoothingTerm
from colloc.model.expression import Expression, names_in
from colloc.model.system import System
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
    """The sum of all terms. `states` has a row for each of `times`.

    Priors have no residuals. `rounding` is how much an NLP rounds the corners of the costs.
    """

    system: System
    series: Sequence[Bound]
    smoothing: Sequence[SmoothingTerm] = ()
    beliefs: Beliefs = field(default_factory=Beliefs)
    rounding: float = 0.0

    def __post_init__(self) -> None:
        system, series = self.system, self.series
        self.terms = [SeriesTerm(system, *one) for one in series]
        self.smoothing = [term for term in self.smoothing if term.size]
        self.is_likelihood = any(term.series.noise.is_likelihood for term in self.terms)
        read = [times for term in self.terms for _, times in term.readings.values()]
        self.times: Floats = np.unique(np.concatenate(read or [one.times for one, _ in series]))
        self._places = [
            {
                name: (np.searchsorted(self.times, times), system.state_index[state])
                for name, (state, times) in term.readings.items()
            }
            for term in self.terms
        ]
        #: The number of data, whose residuals come before those of the smoothing.
        self.count = sum(term.size for term in self.terms)
        #: The size of the data, on the scale of the residuals.
        self.signal = self._signal_at(system.guess)

    def __reduce__(self) -> tuple[Any, ...]:
        return Misfit, tuple(getattr(self, one.name) for one in fields(self))

    def evaluate(self, part: str, theta: Floats, states: Floats) -> list[Floats]:
        """Each series' "mean", "spread", "residual" or "cost", row by row.

        θ and `states` may have a leading axis of members.
        """
        values, members = [], theta[..., None, :]
        for term, places in zip(self.terms, self._places, strict=True):
            scope = self.system.scope(members, term.series.times)
            scope.update(term.data)
            scope.update(
                {name: states[..., rows, column] for name, (rows, column) in places.items()}
            )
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
                    *(term.values(theta)[..., None] for term in self.beliefs.priors),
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
        return (in_data or self.beliefs.has_corners) and not self.rounding

    @property
    def negligible(self) -> float:
        """A change in the objective that is too small to mean anything."""
        return 1e-5 if self.is_likelihood else (1e-5 * self.signal) ** 2

    @cached_property
    def spread(self) -> float:
        """The sum of squares of the plainest rival: a constant for each series."""
        total = 0.0
        for term in self.terms:
            if (weights := term.series.weights).any():
                total += float(
                    weights @ (term.stabilised - np.average(term.stabilised, weights=weights)) ** 2
                )
        return total

    @cached_property
    def noise_only(self) -> Mask:
        """The unknowns that set the size of the noise and nothing else."""
        system = self.system
        elsewhere = names_in([*system.rates, *system.initial, *(term.mean for term in self.terms)])
        elsewhere += names_in(e for one in system.settlings for e in one.expressions)
        in_noise = set(names_in(term.spread for term in self.terms)) - set(elsewhere)
        return np.array([name in in_noise for name in system.unknowns], dtype=bool)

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
        if self.noise_only.any():
            return self.count**0.5, self._signal_at(theta)
        return self.squares(theta, states) ** 0.5, self.signal

    def _signal_at(self, theta: Floats) -> float:
        return float(np.linalg.norm([term.signal(theta) for term in self.terms])) or 1.0

    def disagreement(self, theta: Floats, states: Floats, others: Floats) -> float:
        """How far the residuals of two trajectories differ, relative to the data and to them."""
        first, second = self.residuals(theta, states), self.residuals(theta, others)
        with np.errstate(all="ignore"):
            return float(
                np.linalg.norm(first - second) / max(sum_of_squares(first) ** 0.5, self.signal)
            )

    def on(self, system: System) -> "Misfit":
        """The same on a system with the same names."""
        return replace(self, system=system)

    def without_priors(self) -> "Misfit":
        """The share of the data and the smoothing."""
        return replace(self, beliefs=Beliefs()) if self.beliefs.priors else self

    def thinned(self, most: int) -> "Misfit":
        """The same with at most this many rows in a series."""
        if all(term.size <= most for term in self.terms):
            return self
        return Misfit(
            self.system, [(one.thinned(most), names) for one, names in self.series], self.smoothing
        )

    def early(self, share: float) -> "Misfit | None":
        """The first share of the data, if that is enough to tell anything of the unknowns."""
        last = self.times[int(share * len(self.times))]
        series = [
            (one.chosen(one.times <= last), names)
            for one, names in self.series
            if one.times[0] <= last
        ]
        enough = sum(len(one.times) for one, _ in series) > 2 * len(self.system.unknowns) + 2
        return Misfit(self.system, series, self.smoothing) if enough and last > 0 else None

    def assemble(self, collocation: Collocation) -> Assembly:
        """The objective, less its constant, as a function of the NLP's variables."""
        share, rounding = 0.5 if self.is_likelihood else 1.0, self.rounding
        priors = [term for term in self.beliefs.priors if term.law.shape != UNIFORM]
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
