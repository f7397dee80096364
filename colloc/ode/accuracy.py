"""The one place that says how accurately a system is integrated, and with how much work."""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats

#: A state counts as having died out once it has fallen to this share of its earlier peak.
USUAL_DEPTH = 1e-3
#: The same for an epidemic that all but dies out between its waves, and comes back.
DEEPEST = 1e-33
# A state this many times above the largest natural size grows without limit.
_BLOWN_UP = 1e9
# The evaluations of the rates that a usual integration may take: at first, for each time that is
# asked for, and for each restart at a break.
_FIRST_EVALUATIONS, _FOR_A_TIME, _FOR_A_BREAK = 3000, 40, 100
_AMPLE = 1_000_000


@dataclass(frozen=True)
class Accuracy:
    """What one kind of work needs of an integration.

    Attributes:
        tolerance: The relative error allowed in a step.
        effort: How many times the usual number of evaluations it may take.
        margin: Errors stay relative down to this share of the `Scales.small` of each state.
        batch: The most states, over all members, that share their steps.
        resolution: How well a mesh must resolve the derivatives in θ. It bounds their highest
            Legendre coefficient on an interval, and their error is less than a tenth of it.
        is_exact: Whether derivatives may come from differences only where those are far quicker.
            The states are otherwise measured by their own peaks, and not by their natural sizes.
    """

    tolerance: float
    effort: float = 1.0
    margin: float = 1.0
    batch: int = 600
    resolution: float = 1e-4
    is_exact: bool = False

    def most_evaluations(self, times: int, breaks: int) -> int:
        """The budget of one integration."""
        usual = _FIRST_EVALUATIONS + _FOR_A_TIME * times + _FOR_A_BREAK * breaks
        return int(min(self.effort * usual, _AMPLE + 10 * usual))


#: To rank points of a search. One that needs far more steps than the data resolve is not worth it.
SCREENING = Accuracy(1e-2, effort=1 / 3, batch=64)
#: For a first guess of a trajectory under given controls.
ROUGH = Accuracy(1e-6, effort=2)
#: To look ahead under given controls. Where the states begin to turn quickly, it gives up.
AHEAD = Accuracy(1e-6)
#: To descend to a start.
SEARCH = Accuracy(3e-5, resolution=5e-3)
#: To descend from a drawn point, which may be very stiff.
DRAWN = Accuracy(1e-4, effort=2, margin=0.1, resolution=1e-2, is_exact=True)
#: To descend on the objective itself, until the gains are as small as the errors.
DESCENT = Accuracy(1e-6, effort=5, margin=0.1, resolution=1e-3, is_exact=True)
#: To finish a descent. Its tolerance is the loosest that this uses.
FINAL = Accuracy(1e-8, effort=30, margin=1e-2, resolution=3e-4, is_exact=True)
#: For the derivatives that test the end of an NLP.
STATIONARITY = Accuracy(1e-6, effort=10, margin=1e-2, resolution=1e-3)
#: For the objective's value, as the other methods need it.
VALUES = Accuracy(1e-7, effort=10, margin=1e-3)
#: For the curves of many draws.
DRAWS = Accuracy(1e-8, effort=20, margin=1e-4)
#: For a trajectory that a mesh is fitted to.
TRAJECTORY = Accuracy(1e-9, effort=30, margin=1e-2)
#: For differences between trajectories, and for curvature that is nearly zero.
PRECISE = Accuracy(1e-10, effort=30, margin=1e-4, resolution=1e-5, is_exact=True)
#: For a gradient that a user asked for.
GRADIENT = Accuracy(1e-11, effort=100, margin=1e-2, resolution=1e-6, is_exact=True)
#: For what a user asked to simulate, and for steady states that nothing else checks.
REFERENCE = Accuracy(1e-11, effort=300)


def for_verifying(tolerance: float) -> Accuracy:
    """For an integration that judges a solution which should be accurate to `tolerance`."""
    return Accuracy(float(np.clip(3e-5 * tolerance, 1e-13, 1e-9)), effort=12, margin=1e-2)


@dataclass(frozen=True, eq=False)
class Scales:
    """A state's error is absolute below its entry of `small`. Beyond `limit` it has blown up."""

    small: Floats
    limit: float = np.inf
    sizes: Floats | None = None
    depth: float = USUAL_DEPTH

    @classmethod
    def of(cls, sizes: Floats, start: Floats, depth: float = USUAL_DEPTH) -> "Scales":
        """For states of these sizes. Five cases in a billion people decide a whole epidemic, so
        errors stay relative down to the smallest share of its size at which any state starts."""
        start = np.abs(start)
        seed = float(np.min(start / sizes, where=start > 0, initial=10 * min(depth, USUAL_DEPTH)))
        limit = _BLOWN_UP * float(max(sizes.max(), start.max()))
        return cls(0.1 * max(seed, 1e-12) * sizes, limit, sizes, depth)

    def fitted_to(self, states: Floats) -> "Scales":
        """The same for the sizes that a trajectory shows, which has a row for each time from 0."""
        if self.sizes is None:
            return self
        # A state that stays far below its natural size may be nothing but rounding error.
        peaks = np.maximum(np.abs(states).max(axis=0), 1e-6 * self.sizes)
        return Scales(
            Scales.of(peaks, states[0], self.depth).small, self.limit, self.sizes, self.depth
        )

    def deep(self, start: Floats) -> "Scales":
        """With relative errors in each state that starts above zero, however far it sinks."""
        sizes = np.abs(start) if self.sizes is None else self.sizes
        return Scales(np.where(start != 0, DEEPEST * sizes, self.small), self.limit)
