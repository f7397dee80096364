"""The times of a table of curves, and the cells that show them."""

import numpy as np

from colloc.arrays import Floats
from colloc.data.clock import Clock
from colloc.rows import Row

_TRAJECTORY_STEPS = 400


def moment(clock: Clock, t: float) -> Row:
    """The cells of one time: as the data write it, and as the model's t."""
    return {"time": clock.label(t) if clock.dated else clock.origin + t, "t": t}


def round_times(start: float, end: float) -> Floats:
    """A few hundred even times from the start to before the end."""
    # A power of two as the step gives round times, and meets whole days exactly.
    step = 2.0 ** np.ceil(np.log2((end - start) / _TRAJECTORY_STEPS))
    return np.arange(np.ceil(start / step) * step, end, step)
