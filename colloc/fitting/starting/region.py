"""`Region`: the part of the unknowns' range that is worth searching, and how to move in it."""

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.chart import Chart
from colloc.fitting.starting.sizes import natural_sizes
from colloc.model.expression import names_in
from colloc.model.schedule import WEEKLY

#: How far, as a factor, a first and a second screening reach beyond the natural sizes.
NEAR, WIDE = 5.0, 300.0
# Below this share of its slowest natural size, an unknown has all but left the model.
_FAINT = 0.03
_MULTISTART = 30.0
_SHARE_FLIPPED = 0.15
_MOST_PAIRS, _MOST_SCANNED = 16, 8


class Region:
    """Natural sizes, widened by a factor and cut to the bounds."""

    def __init__(self, misfit: Misfit) -> None:
        self._system = system = misfit.system
        self.sizes = sizes = natural_sizes(misfit)
        state_of = {e.value: index for index, e in enumerate(system.initial) if e.op == "name"}
        #: The series that shows each state as it is, if any does.
        self.seen_as = {
            term.mean.value: term.series
            for term in misfit.terms
            if term.mean.op == "name" and term.mean.value in system.state_index
        }
        self._seen = {
            system.unknown_index[name]: self.seen_as[system.states[state]].observed[0]
            for name, state in state_of.items()
            if system.states[state] in self.seen_as
        }
        alone = [term.mean for term in misfit.terms if len(term.readings) == 1]
        self.sees_every_state = set(system.states) <= set(names_in(alone))

        # The knots of a schedule are drawn as one. What no residual can judge keeps its guess.
        self._leaders, self._kept = np.arange(len(system.unknowns)), misfit.noise_only.copy()
        for schedule in system.inputs.values():
            if knots := [system.unknown_index[name] for name in schedule.names]:
                self._leaders[knots], self._kept[knots] = knots[0], schedule.varies == WEEKLY
        #: The number of unknowns that the residuals depend on.
        self.dimension = int(np.sum(~misfit.noise_only))
        self._signed = (system.lower < 0) & (system.upper > 0)
        self._signs = np.where((system.guess < 0) | (system.upper <= 0), -1.0, 1.0)
        self._typical = sizes.unknowns
        self._small, self._large = np.sort([sizes.slow, sizes.fast], axis=0)
        self._knees = _FAINT * self._small

        # An initial state that may have either sign is a position, and factors mean nothing to it.
        self._position = np.full(len(system.unknowns), False)
        for name, state in state_of.items():
            index = system.unknowns.index(name)
            # A blind guess says nothing of a state that may start as large as it ever gets.
            self._large[index] = max(self._large[index], sizes.states[state] / NEAR)
            if self._signed[index]:
                self._position[index] = True
                self._typical[index] = self._knees[index] = sizes.states[state]
        self._knees[system.switch_days] = system.end / 4
        #: The size below which an unknown counts as near zero. No noise level does.
        self.scales = np.where(
            misfit.noise_only, 1e-12 * np.abs(system.guess) + 1e-300, sizes.unknowns
        )
        #: The least change of each unknown that counts as large.
        self.least_units = np.where(
            misfit.noise_only, 0.0, np.where(self._position, self._typical, self._small)
        )
        start = np.abs(system.start(system.guess))
        #: The size below which a state's errors do not count.
        self.floor = (
            1e-2 * np.min(start / sizes.states, where=start > 0, initial=1e-2) * sizes.states
        )
        #: At how many times there are data, which bounds the detail that is worth following.
        self.time_count = len(misfit.times)
        #: A trial with a state beyond this has blown up.
        self.ceiling = 1e9 * float(max(sizes.states.max(), start.max()))
        self._screenings: dict[tuple[int, float], Floats] = {}
        self.chart = Chart(system.lower, system.upper, self._knees)

    @property
    def centre(self) -> Floats:
        """Each unknown at its natural size."""
        centre = np.where(self._position, self._system.guess, self._signs * self._typical)
        days = self._system.switch_days
        centre[days] = (self._system.lower[days] + self._system.upper[days]) / 2
        return self._on_data(centre[None])[0]

    def sample(self, count: int, widening: float, random: np.random.Generator) -> Floats:
        """A Latin hypercube, in logarithms. In a wide one, unknowns that can may change sign."""
        system, shape = self._system, (count, len(self._typical))
        shares = hypercube(*shape, random)[:, self._leaders]

        low, high = self._magnitudes(widening)
        with np.errstate(all="ignore"):
            points = np.nan_to_num(self._signs * low * (high / low) ** shares)
        if widening > NEAR:
            points[self._signed & (random.random(shape) < _SHARE_FLIPPED)[:, self._leaders]] *= -1
        points = np.where(self._position, (2 * shares - 1) * self._typical, points)
        days = system.switch_days
        points[:, days] = system.lower[days] + shares[:, days] * (system.upper - system.lower)[days]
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
        system = self._system
        nearest = np.maximum(np.where(self._signs > 0, system.lower, -system.upper), 0.0)
        furthest = np.where(self._signs > 0, system.upper, -system.lower)
        low, high = self._small / widening, self._large * widening
        # Where the bounds exclude the natural range, it slides to lie within them.
        span = high / low
        return (
            np.maximum(np.minimum(low, furthest / span), nearest),
            np.minimum(np.maximum(high, nearest * span), furthest),
        )

    def starts(self, count: int, random: np.random.Generator) -> Floats:
        """Points for a multistart: across both bounds where there are two."""
        lower, upper = self._system.lower, self._system.upper
        points = self.sample(count, _MULTISTART, random)
        boxed = np.isfinite(lower) & np.isfinite(upper) & (lower != 0) & (upper != 0) & ~self._kept
        boxed[self._system.switch_days] = False
        low, high, shares = (
            lower[boxed],
            upper[boxed],
            hypercube(count, len(lower), random)[:, self._leaders[boxed]],
        )
        across = low + shares * (high - low)
        points[:, boxed] = np.where(low * high > 0, low * np.abs(high / low) ** shares, across)
        return np.clip(points, lower, upper)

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
        return np.clip(points, self._system.lower, self._system.upper)

    def _on_data(self, points: Floats) -> Floats:
        for index, value in self._seen.items():
            points[:, index] = value
        points[:, self._kept] = self._system.guess[self._kept]
        return np.clip(points, self._system.lower, self._system.upper)


def hypercube(count: int, width: int, random: np.random.Generator) -> Floats:
    """Points of the unit cube, one in each of `count` equal slices of every axis."""
    slices = random.permuted(np.indices((count, width))[0], axis=0)
    return (slices + random.random((count, width))) / count
