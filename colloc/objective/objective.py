"""`Objective`: the sum of the experiments' misfits, as a function of θ."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices, Mask
from colloc.errors import SolveError
from colloc.model.expression import names_in
from colloc.objective.misfit import Misfit, sum_of_squares
from colloc.objective.parameters import Parameters
from colloc.objective.penalties import Penalties
from colloc.objective.sizes import Sizes
from colloc.objective.terms import SeriesTerm, SmoothingTerm
from colloc.ode.accuracy import SEARCH, USUAL_DEPTH, VALUES, Accuracy, Scales
from colloc.ode.simulator import Shared, Simulator
from colloc.optimize.transform import Transform
from colloc.transcription.state_bounds import excess

#: For each experiment, its states at its misfit's times, perhaps after an axis of members.
States = Sequence[Floats]

# A fit is large from this sum, over its experiments, of the square of the number of states.
_LARGE = 100
_PROJECTIONS, _FEASIBLE = 4, 1e-7


@dataclass(eq=False, repr=False)
class Objective:
    """θ may have a leading axis of members in every method that is given `States`.

    Attributes:
        whole: The objective that this is a variant of, if it is one. They share their sizes.
    """

    parameters: Parameters
    misfits: Sequence[Misfit]
    whole: "Objective | None" = None

    def __post_init__(self) -> None:
        self.terms: list[SeriesTerm] = [term for one in self.misfits for term in one.terms]
        self.smoothing = [
            SmoothingTerm(one.experiment.columns[term.columns], term.usual_change)
            for one in self.misfits
            for term in one.smoothing
        ]
        self.priors = [
            replace(term, column=int(one.experiment.columns[term.column]))
            for one in self.misfits
            for term in one.priors
        ]
        self.is_likelihood = any(one.is_likelihood for one in self.misfits)
        self.has_conditions = any(one.system.conditions for one in self.misfits)
        self.is_large = sum(len(one.system.states) ** 2 for one in self.misfits) >= _LARGE
        #: Whether a simultaneous NLP can hold it, which it cannot with a steady state.
        self.has_nlp = not any(one.system.equilibrations for one in self.misfits)
        self.state_count = sum(len(one.system.states) for one in self.misfits)
        self.end = max(one.system.end for one in self.misfits)
        #: The number of data, whose residuals come before those of the smoothing.
        self.count = sum(one.count for one in self.misfits)
        #: The size of the data, on the scale of the residuals.
        self.signal = float(np.linalg.norm([one.signal for one in self.misfits]))

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, (self.parameters, self.misfits, self.whole)

    def each(self, theta: Floats, states: States) -> Iterator[tuple[Misfit, Floats, Floats]]:
        """Each misfit with its own θ and states."""
        for misfit, own in zip(self.misfits, states, strict=True):
            yield misfit, theta[..., misfit.experiment.columns], own

    def states(
        self,
        theta: Floats,
        accuracy: Accuracy,
        scales: Sequence[Scales] | None = None,
        times: Sequence[Floats] | None = None,
    ) -> list[Floats]:
        """The states for one θ or for each row of many; NaN where an integration fails."""
        times = times or [one.times for one in self.misfits]
        shared: Shared = {}
        return [
            one.experiment.simulator.solve(
                theta[..., one.experiment.columns], at, accuracy, own, shared=shared
            ).states
            for one, own, at in zip(self.misfits, scales or self.scales, times, strict=True)
        ]

    def states_on(self, paths: Sequence[Callable[[Floats], Floats]]) -> list[Floats]:
        """The states that a trajectory for each experiment gives."""
        return [path(one.times) for path, one in zip(paths, self.misfits, strict=True)]

    def accurate_states(self, theta: Floats) -> list[Floats]:
        """The states for one θ, to many digits. A failure raises, and names the experiment."""
        shared: Shared = {}
        states = []
        for one in self.misfits:
            experiment = one.experiment
            try:
                own = theta[experiment.columns]
                states.append(experiment.simulator.accurately(own, one.times, shared=shared))
            except SolveError as error:
                raise SolveError(experiment.naming(str(error))) from None
        return states

    def evaluate(self, part: str, theta: Floats, states: States) -> list[Floats]:
        """Each series' "mean", "spread", "residual" or "cost", row by row."""
        return [rows for one, *own in self.each(theta, states) for rows in one.evaluate(part, *own)]

    def residuals(self, theta: Floats, states: States) -> Floats:
        """Those of the data, then those of the smoothing."""
        smoothing = [term.residuals(theta) for term in self.smoothing]
        return np.concatenate([*self.evaluate("residual", theta, states), *smoothing], axis=-1)

    def squares(self, theta: Floats, states: States) -> float:
        """The residuals' sum of squares."""
        return sum_of_squares(self.residuals(theta, states))

    def values(self, theta: Floats, states: States) -> Floats:
        """The objective of each member; inf where it is not defined."""
        with np.errstate(all="ignore"):
            total = np.sum([one.values(*own) for one, *own in self.each(theta, states)], axis=0)
        return np.where(np.isnan(total), np.inf, total)

    def value(self, theta: Floats, states: States) -> float:
        """The objective of one θ."""
        return float(self.values(theta, states))

    def rough_value(self, theta: Floats) -> float:
        """The same by a loose integration."""
        return self.value(theta, self.states(theta, SEARCH))

    def prior(self, theta: Floats) -> float | None:
        """The priors' share of the objective, if there are any."""
        return sum(float(term.values(theta)) for term in self.priors) if self.priors else None

    def conditions(self, theta: Floats) -> Floats:
        """The expressions in θ that must be zero, along a last axis."""
        values = [
            condition.evaluate(one.system.scope(theta[..., one.experiment.columns]))
            for one in self.misfits
            for condition in one.system.conditions
        ]
        return np.stack(values, axis=-1) if values else np.empty((*theta.shape[:-1], 0))

    def conditions_jacobian(self, theta: Floats) -> Floats:
        """Their derivatives in θ, a row each."""
        rows = [np.empty((0, len(theta)))]
        for one in self.misfits:
            if one.system.conditions:
                columns, partials = one.experiment.columns, one.of_conditions
                slopes = partials(one.system.scope(theta[columns]), np.zeros(1))[1][0]
                rows.append(np.zeros((len(slopes), len(theta))))
                rows[-1][:, columns[partials.columns]] = slopes
        return np.vstack(rows)

    def onto_conditions(self, theta: Floats, within: Transform) -> Floats:
        """The nearest θ that keeps the conditions, by Newton's method."""
        for _ in range(_PROJECTIONS if self.has_conditions else 0):
            units = within.slopes(theta) * ((theta > within.lower) & (theta < within.upper))
            slopes, misses = self.conditions_jacobian(theta) * units, self.conditions(theta)
            if not np.isfinite(slopes.sum() + misses.sum()):
                break
            theta = theta - units * np.linalg.lstsq(slopes, misses)[0]
            theta = np.clip(theta, within.lower, within.upper)
        return theta

    def is_feasible(self, theta: Floats) -> bool:
        """Whether θ keeps the conditions, and its states keep their bounds between the data too."""
        sizes = np.abs(self.conditions_jacobian(theta)) @ np.abs(theta)
        if (np.abs(self.conditions(theta)) > _FEASIBLE * sizes).any():
            return False
        for one, scales in zip(self.misfits, self.scales, strict=True):
            system, own = one.system, theta[one.experiment.columns]
            if np.isfinite([system.state_lower, system.state_upper]).any():
                times = np.union1d(one.times, np.linspace(0, system.end, 1000))
                states = one.experiment.simulator.solve(own, times, VALUES, scales).states
                if not (excess(system, states) <= _FEASIBLE * np.abs(states).max(axis=0)).all():
                    return False
        return True

    def signal_at(self, theta: Floats) -> float:
        """`signal`, with the noise as large as θ says."""
        if not self.noise_only.any():
            return self.signal
        return float(
            np.linalg.norm([one.signal_at(theta[one.experiment.columns]) for one in self.misfits])
        )

    def with_guess(self, guess: Floats) -> "Objective":
        """The same, with all sizes taken from this guess."""
        misfits = []
        for one in self.misfits:
            system = replace(one.system, guess=guess[one.experiment.columns])
            misfits.append(replace(one, experiment=replace(one.experiment, system=system)))
        return Objective(replace(self.parameters, guess=guess), misfits)

    def with_switches_fixed(self, theta: Floats) -> "Objective":
        """The variant whose switches happen when θ says."""
        misfits = []
        for one in self.misfits:
            system = one.system.with_switches_fixed(theta[one.experiment.columns])
            experiment = replace(one.experiment, system=system, simulator=Simulator(system))
            misfits.append(replace(one, experiment=experiment))
        return self.variant(misfits)

    def variant(self, misfits: Sequence[Misfit]) -> "Objective":
        """Other misfits of the same experiments, or of some of them."""
        is_same = list(misfits) == list(self.misfits)
        return self if is_same else Objective(self.parameters, misfits, self.whole or self)

    @property
    def negligible(self) -> float:
        """A change in the objective that is too small to mean anything."""
        return 1e-5 if self.is_likelihood else (1e-5 * self.signal) ** 2

    @cached_property
    def times(self) -> Floats:
        """Every time at which a series reads a state."""
        return np.unique(np.concatenate([one.times for one in self.misfits]))

    @cached_property
    def spread(self) -> float:
        """The sum of squares of the plainest rival: a constant for each series."""
        return sum(term.variation for term in self.terms)

    @cached_property
    def noise_only(self) -> Mask:
        """The unknowns that set the size of the noise and nothing else."""
        mask = np.full(len(self.parameters.names), False)
        for one in self.misfits:
            mask[one.experiment.columns[one.in_noise]] = True
        for one in self.misfits:
            mask[one.experiment.columns[one.in_means]] = False
        return mask

    @cached_property
    def switch_days(self) -> Indices:
        """The unknowns that are times of a switch."""
        days = [one.experiment.columns[one.system.switch_days] for one in self.misfits]
        return np.unique(np.concatenate(days))

    @cached_property
    def in_switch_times(self) -> Indices:
        """The unknowns that the time of any switch depends on."""
        found = []
        for one in self.misfits:
            names = names_in(one.system.timed_switches.times.values())
            found.append(one.experiment.columns[one.system.columns_of(names)])
        return np.unique(np.concatenate(found))

    @cached_property
    def sizes(self) -> Sizes:
        """The natural sizes of the unknowns and of the states."""
        return (
            self.whole.sizes
            if self.whole
            else Sizes(self.parameters, self.misfits, self.noise_only)
        )

    @property
    def transform(self) -> Transform:
        """The coordinates of every descent."""
        return self.sizes.transform

    @cached_property
    def penalties(self) -> list[Penalties | None]:
        """For each experiment, its constraints as a search sees them."""
        pairs = zip(self.misfits, self.scales, strict=True)
        return [Penalties.of(one, self.signal, scales.sizes) for one, scales in pairs]

    @cached_property
    def scales(self) -> list[Scales]:
        """For each experiment, how small and how large its states may get."""
        if self.whole:
            names = [one.experiment.name for one in self.whole.misfits]
            return [self.whole.scales[names.index(one.experiment.name)] for one in self.misfits]
        scales = []
        for one, sizes in zip(self.misfits, self.sizes.states, strict=True):
            # In logarithms, the smallest datum counts as much as the largest.
            relative = [t.series.observed for t in one.terms if t.series.noise.is_logarithmic]
            depth = min([USUAL_DEPTH, *(float(data.min() / data.max()) for data in relative)])
            scales.append(Scales.of(sizes, one.system.start(one.system.guess), depth))
        return scales
