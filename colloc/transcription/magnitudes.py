"""How large each state is on each interval: the yardstick for scaling and for every error.

Five cases in a population of a billion decide the whole epidemic, so a state is measured against
its own size on the interval. Once it has fallen below `depth` times its earlier peak it is
measured against that instead, or its decay to nothing would take endless refinement.
"""

import numpy as np

from colloc.arrays import Floats
from colloc.ode.accuracy import USUAL_DEPTH
from colloc.spectral.piecewise import Piecewise

# A state this far below the largest one is rounding noise.
_NOISE = 1e-15


def magnitudes(path: Piecewise, depth: float = USUAL_DEPTH) -> Floats:
    """A positive size for each interval (rows) and state (columns)."""
    local = np.abs(path.values)[path.basis.interval_nodes].max(axis=1)
    peaks = local.max(axis=0)
    largest = peaks.max() or 1.0
    present = peaks > _NOISE * largest
    floors = depth * np.maximum.accumulate(local)

    # A state that starts from zero has no size yet. It takes the share of its peak that the
    # smallest seed among the other states has of its own.
    starts = np.abs(path.values[0])
    seeded = present & (starts > _NOISE * peaks)
    seed = min(USUAL_DEPTH, (starts[seeded] / peaks[seeded]).min(initial=1.0))
    unseeded = np.where(seeded, 0.0, seed * depth / USUAL_DEPTH * peaks)
    floors = np.maximum(floors, np.where(present, unseeded, 1e-6 * largest))
    sizes: Floats = np.maximum(local, floors)
    return sizes
