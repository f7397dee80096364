"""`Region`: the part of the unknowns' range that is worth searching, and how to move in it."""

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import names_in
from colloc.model.schedule import WEEKLY
from colloc.objective.objective import Objective
from colloc.objective.series import Series

#: How far, as a factor, a first and a second screening reach beyond the natural sizes.
NEAR, WIDE = 5.0, 300.0
_MULTISTART = 30.0
_SHARE_FLIPPED = 0.15
_MOST_PAIRS, _MOST_SCANNED = 16, 8


class Region:
    """Natural sizes, widened by a factor and cut to the bounds."""

    def __init__(self, objective: Objective) -> None:
        self._parameters = parameters = objective.parameters
        sizes, self._days = objective.sizes, objective.switch_days
        self._typical, self._small, self._large = sizes.typical, sizes.small, sizes.large.copy()
        self._position = sizes.is_position
        #: For each experiment, the series that shows each state as it is, if any does.
        self.observed: list[dict[int, Series]] = []
        self.observes_every_state = True
        self._first_data: dict[int, float] = {}
        # The knots of a schedule are drawn as one. What no residual can judge keeps its guess.
        self._leaders, self._kept = np.arange(len(parameters.names)), objective.noise_only.copy()
        for misfit, state_sizes in zip(objective.misfits, sizes.states, strict=True):
            system, columns = misfit.system, misfit.experiment.columns
            plain = [term for term in misfit.terms if term.mean.value in system.state_index]
            self.observed.append({system.state_index[t.mean.value]: t.series for t in plain})
            alone = [term.mean for term in misfit.terms if len(term.readings) == 1]
            self.observes_every_state &= set(system.states) <= set(names_in(alone))
            for state, own in system.estimated_starts.items():
                if state in self.observed[-1]:
                    self._first_data[columns[own]] = self.observed[-1][state].observed[0]
                # A blind guess says nothing of a state that may start as large as it ever gets.
                self._large[columns[own]] = max(
                    self._large[columns[own]], state_sizes[state] / NEAR
                )
            for schedule in system.inputs.values():
                if schedule.names:
                    knots = columns[[system.unknown_index[name] for name in schedule.names]]
                    self._leaders[knots], self._kept[knots] = knots[0], schedule.varies == WEEKLY
        #: The number of unknowns that the residuals depend on.
        self.dimension = int(np.sum(~objective.noise_only))
        self._signed = (parameters.lower < 0) & (parameters.upper > 0)
        self._signs = np.where((parameters.guess < 0) | (parameters.upper <= 0), -1.0, 1.0)
        self._screenings: dict[tuple[int, float], Floats] = {}

    @property
    def centre(self) -> Floats:
        """Each unknown at its natural size."""
        centre = np.where(self._position, self._parameters.guess, self._signs * self._typical)
        days = self._days
        centre[days] = (self._parameters.lower[days] + self._parameters.upper[days]) / 2
        return self._on_data(centre[None])[0]

    def sample(self, count: int, widening: float, random: np.random.Generator) -> Floats:
        """A Latin hypercube, in logarithms. In a wide one, unknowns that can may change sign."""
        parameters, shape = self._parameters, (count, len(self._typical))
        shares = hypercube(*shape, random)[:, self._leaders]

        low, high = self._magnitudes(widening)
        with np.errstate(all="ignore"):
            points = np.nan_to_num(self._signs * low * (high / low) ** shares)
        if widening > NEAR:
            points[self._signed & (random.random(shape) < _SHARE_FLIPPED)[:, self._leaders]] *= -1
        points = np.where(self._position, (2 * shares - 1) * self._typical, points)
        days = self._days
        points[:, days] = (
            parameters.lower[days] + shares[:, days] * (parameters.upper - parameters.lower)[days]
        )
        return self._on_data(points)

    def screening(self, count: int, widening: float) -> Floats:
        """The centre and a sample of this size, which is the same at every solve."""
        if (key := (count, widening)) not in self._screenings:
            drawn = self.sample(count, widening, np.random.default_rng(0))
            self._screenings[key] = np.vstack([self.centre, drawn])
        return self._screenings[key]

    def scans(self, theta: Floats, count: int) -> Floats:
        """θ with one unknown at a time moved through `count` values of its range."""
        plain = np.flatnonzero(~self._kept & (self._leaders == np.arange(len(theta))))[
            :_MOST_SCANNED
        ]
        drawn = self.screening(count - 1, NEAR)
        return np.vstack(
            [np.where(self._leaders == index, drawn, theta) for index in plain] or [theta]
        )

    def reach(self, widening: float) -> Floats:
        """The least and the greatest value that a sample can give each unknown, as two rows."""
        ends = np.sort(self._signs * np.array(self._magnitudes(widening)), axis=0)
        return np.where(self._position, np.outer([-2, 2], self._typical), ends)

    def _magnitudes(self, widening: float) -> tuple[Floats, Floats]:
        parameters = self._parameters
        nearest = np.maximum(np.where(self._signs > 0, parameters.lower, -parameters.upper), 0.0)
        furthest = np.where(self._signs > 0, parameters.upper, -parameters.lower)
        low, high = self._small / widening, self._large * widening
        # Where the bounds exclude the natural range, it slides to lie within them.
        span = high / low
        return (
            np.maximum(np.minimum(low, furthest / span), nearest),
            np.minimum(np.maximum(high, nearest * span), furthest),
        )

    def starts(self, count: int, random: np.random.Generator) -> Floats:
        """Points for a multistart: across both bounds where there are two."""
        lower, upper = self._parameters.lower, self._parameters.upper
        points = self.sample(count, _MULTISTART, random)
        boxed = np.isfinite(lower) & np.isfinite(upper) & (lower != 0) & (upper != 0) & ~self._kept
        boxed[self._days] = False
        low, high, shares = (
            lower[boxed],
            upper[boxed],
            hypercube(count, len(lower), random)[:, self._leaders[boxed]],
        )
        across = low + shares * (high - low)
        points[:, boxed] = np.where(low * high > 0, low * np.abs(high / low) ** shares, across)
        return np.clip(points, lower, upper)

    def drawn(self, count: int, random: np.random.Generator) -> Floats:
        """A Latin hypercube over the distributions of the starts. It ignores the guess."""
        parameters = self._parameters
        points = hypercube(count, len(parameters.names), random)
        for index, own in enumerate(parameters.starts):
            points[:, index] = own.quantiles(
                points[:, index], parameters.lower[index], parameters.upper[index]
            )
        return points

    def exchanges(self, theta: Floats) -> Floats:
        """θ with two values exchanged, for the pairs of unknowns that are most alike in size."""
        plain = np.flatnonzero(
            ~self._kept & (np.bincount(self._leaders, minlength=len(theta)) == 1)
        )
        first, second = (plain[part] for part in np.triu_indices(len(plain), 1))
        pairs = np.argsort(np.abs(np.log(self._typical[first] / self._typical[second])))[
            :_MOST_PAIRS
        ]
        points, rows = np.tile(theta, (len(pairs), 1)), np.arange(len(pairs))
        points[rows, first[pairs]], points[rows, second[pairs]] = (
            theta[second[pairs]],
            theta[first[pairs]],
        )
        return np.clip(points, self._parameters.lower, self._parameters.upper)

    def _on_data(self, points: Floats) -> Floats:
        for index, value in self._first_data.items():
            points[:, index] = value
        points[:, self._kept] = self._parameters.guess[self._kept]
        return np.clip(points, self._parameters.lower, self._parameters.upper)


def hypercube(count: int, width: int, random: np.random.Generator) -> Floats:
    """Points of the unit cube, one in each of `count` equal slices of every axis."""
    slices = random.permuted(np.indices((count, width))[0], axis=0)
    return (slices + random.random((count, width))) / count
