"""Particle swarm optimisation, with the constriction coefficients of Clerc and Kennedy."""

import numpy as np

from colloc.errors import require_count, require_number
from colloc.fitting.methods.box import Box, agree
from colloc.fitting.methods.reduced import Outcome, Reduced

_INERTIA, _PULL = 0.7298, 1.4962


def swarm(
    reduced: Reduced,
    *,
    population: int | None = None,
    generations: int = 2000,
    tolerance: float = 1e-5,
) -> Outcome:
    """Fly a swarm, by default of 15 for each unknown, until the better half of it agrees."""
    box, random = Box(reduced), np.random.default_rng(reduced.seed)
    positions = box.population(population, random)
    tolerance = require_number("options.tolerance", tolerance)
    velocities = (random.random(positions.shape) - positions) / 2
    own_best, own_values = positions.copy(), np.full(len(positions), np.inf)

    for _ in range(require_count("options.generations", generations)):
        values = reduced.values(box.theta(positions))
        better = values < own_values
        own_best[better], own_values[better] = positions[better], values[better]
        leader = own_best[own_values.argmin()]
        reduced.record(box.theta(leader), own_values.min())
        # A few particles may stay for good on optima of their own.
        if agree(reduced, np.sort(own_values)[: len(positions) // 2], tolerance):
            return Outcome(box.theta(leader), True, warnings=box.warnings)
        pulls = _PULL * random.random((2, *positions.shape))
        velocities = (
            _INERTIA * velocities
            + pulls[0] * (own_best - positions)
            + pulls[1] * (leader - positions)
        )
        moved = positions + velocities
        positions = np.clip(moved, 0.0, 1.0)
        velocities[positions != moved] *= -0.5
    message = f"The swarm had not come together after {generations} generations."
    return Outcome(box.theta(leader), False, message, box.warnings)
