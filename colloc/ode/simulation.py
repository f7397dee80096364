"""Deterministic trajectories of a model."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from colloc.arrays import Floats
from colloc.errors import InputError, require_number, require_numbers
from colloc.model.binding import bind
from colloc.model.definition import Model, require_model
from colloc.model.given import Value
from colloc.model.values import resolve
from colloc.ode.simulator import Simulator


def simulate(
    model: Model,
    times: ArrayLike,
    *,
    initial: Mapping[str, Value],
    parameters: Mapping[str, Value] | None = None,
    start: float = 0.0,
    tolerance: float = 1e-11,
) -> dict[str, Floats]:
    """Each state's values at `times`, from the `initial` ones at t = `start`.

    A `Free` value stands for its guess. `tolerance` is the relative error allowed in a step.
    """
    require_model(model)
    asked = require_numbers("times", times)
    if require_number("start", start) < 0:
        raise InputError(f"start: expected 0 or more, not {start:g}.")
    if not asked.size or not np.isfinite(asked).all() or asked.min() < start:
        raise InputError(f"times: give finite times, none before the start at t = {start:g}.")
    if not 1e-13 <= require_number("tolerance", tolerance) < 1:
        raise InputError(f"tolerance: expected a number from 1e-13 to below 1, not {tolerance:g}.")
    distinct, position = np.unique(asked, return_inverse=True)
    values = resolve(
        model, {} if parameters is None else parameters, initial, {}, float(distinct[-1])
    )
    system = bind(model, values, float(distinct[-1]), first=start)

    origin = (float(start), system.start(system.guess))
    states = Simulator(system).accurately(system.guess, distinct, tolerance, origin)
    return {name: states[position, index] for index, name in enumerate(model.states)}
