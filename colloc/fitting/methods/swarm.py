"""Particle swarm optimisation, with the constriction coefficients of Clerc and Kennedy."""

import numpy as np

from colloc.fitting.methods.population import GENERATIONS, TOLERANCE, Population
from colloc.fitting.methods.reduced import Outcome, Reduced

_INERTIA, _PULL = 0.7298, 1.4962


def swarm(
    reduced: Reduced,
    *,
    population: int | None = None,
    generations: int = GENERATIONS,
    tolerance: float = TOLERANCE,
) -> Outcome:
    """Fly a swarm, by default of 15 for each unknown, until the better half of it agrees."""
    members = Population(reduced, population, generations, tolerance)
    positions, random = members.first, members.random
    velocities = (random.random(positions.shape) - positions) / 2
    own_best, own_values = positions.copy(), np.full(len(positions), np.inf)

    for _ in range(members.generations):
        values = members.values(positions)
        better = values < own_values
        own_best[better], own_values[better] = positions[better], values[better]
        leader = own_best[own_values.argmin()]
        members.record(leader, own_values.min())
        # A few particles may stay for good on optima of their own.
        if members.agree(np.sort(own_values)[: len(positions) // 2]):
            return members.outcome(leader, True, "swarm")
        pulls = _PULL * random.random((2, *positions.shape))
        velocities = (
            _INERTIA * velocities
            + pulls[0] * (own_best - positions)
            + pulls[1] * (leader - positions)
        )
        moved = positions + velocities
        positions = np.clip(moved, 0.0, 1.0)
        velocities[positions != moved] *= -0.5
    return members.outcome(leader, False, "swarm")
