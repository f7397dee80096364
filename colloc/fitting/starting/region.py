"""`Region`: the part of the unknowns' range that is worth searching, and how to move in it."""

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.descent import Chart
from colloc.fitting.starting.sizes import natural_sizes

# An unknown below this share of its natural size has all but left the model.
_COLLAPSED = 1e-2


class Region:
    """Natural sizes, widened by a factor and cut to the bounds."""

    def __init__(self, misfit: Misfit) -> None:
        self._system = system = misfit.system
        self.sizes = natural_sizes(misfit)
        state_of = {e.value: index for index, e in enumerate(system.initial) if e.op == "name"}
        #: The first datum of each unknown that is the initial value of an observed state.
        self._seen = {
            system.unknowns.index(name): one.observed[0]
            for name, state in state_of.items()
            for one, expression in zip(misfit.series, misfit.expressions, strict=True)
            if expression.op == "name" and expression.value == system.states[state]
        }
        self._signed = (system.lower < 0) & (system.upper > 0)
        # An initial state that may have either sign is a position; a factor means nothing to it.
        self._position = self._signed & np.array(
            [name in state_of for name in system.unknowns], bool
        )
        self._units = self.sizes.unknowns
        for index in np.flatnonzero(self._position):
            self._units[index] = self.sizes.states[state_of[system.unknowns[index]]]
        negative = np.where(system.guess == 0, system.upper <= 0, system.guess < 0)
        self._signs = np.where(negative, -1.0, 1.0)

    @property
    def centre(self) -> Floats:
        """Each unknown at its natural size."""
        centre = np.where(self._position, self._system.guess, self._signs * self._units)
        return self._on_data(centre[None])[0]

    def sample(self, count: int, widening: float, random: np.random.Generator) -> Floats:
        """A Latin hypercube, in logarithms. In a wide one, unknowns that can may change sign."""
        system, sizes = self._system, self.sizes
        shape = count, len(self._units)
        shares = (random.permuted(np.indices(shape)[0], axis=0) + random.random(shape)) / count

        nearest = np.maximum(np.where(self._signs > 0, system.lower, -system.upper), 0.0)
        furthest = np.where(self._signs > 0, system.upper, -system.lower)
        low = np.minimum(sizes.slow, sizes.fast) / widening
        high = np.maximum(sizes.slow, sizes.fast) * widening
        # Where the bounds exclude the natural range, it slides to lie within them.
        span = high / low
        low, high = (
            np.maximum(np.minimum(low, furthest / span), nearest),
            np.minimum(np.maximum(high, nearest * span), furthest),
        )
        with np.errstate(all="ignore"):
            points = np.nan_to_num(self._signs * low * (high / low) ** shares)
        flipped = self._signed & (random.random(shape) < (0.15 if widening > 10 else 0.0))
        points = np.where(flipped, -points, points)
        return self._on_data(np.where(self._position, (2 * shares - 1) * self._units, points))

    def chart(self, theta: Floats, *, revive: bool = False) -> Chart:
        """Steps in logarithms where that makes sense.

        A logarithm can neither reach zero nor leave it. With `revive`, the unknowns that have sunk
        towards it move in plain steps.
        """
        plain = self._position | (theta == 0)
        if revive:
            plain |= np.abs(theta) < _COLLAPSED * self._units
        return Chart(self._system.lower, self._system.upper, ~plain, self._units)

    def _on_data(self, points: Floats) -> Floats:
        for index, value in self._seen.items():
            points[:, index] = value
        return np.clip(points, self._system.lower, self._system.upper)
