"""Differential evolution, by SciPy, with each generation integrated in one call."""

from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import require_count, require_number
from colloc.fitting.methods.box import Box, agree
from colloc.fitting.methods.reduced import Outcome, Reduced


def evolution(
    reduced: Reduced,
    *,
    population: int | None = None,
    generations: int = 2000,
    tolerance: float = 1e-5,
) -> Outcome:
    """Evolve a population, by default of 15 for each unknown, until its objectives agree."""
    from scipy.optimize import differential_evolution

    box, random = Box(reduced), np.random.default_rng(reduced.seed)
    first = box.population(population, random)
    tolerance = require_number("options.tolerance", tolerance)

    def objectives(points: Floats) -> Floats:
        return reduced.values(box.theta(points.T))

    def after_generation(intermediate_result: Any) -> bool:
        reduced.record(box.theta(intermediate_result.x), intermediate_result.fun)
        return agree(reduced, intermediate_result.population_energies, tolerance)

    with np.errstate(all="ignore"):
        found = differential_evolution(
            objectives,
            [(0.0, 1.0)] * first.shape[1],
            maxiter=require_count("options.generations", generations),
            init=first,
            # Parameters of an ODE are strongly correlated, and then most of a mutant should pass.
            recombination=0.9,
            tol=0.0,
            rng=random,
            callback=after_generation,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
    finished = agree(reduced, found.population_energies, tolerance)
    message = f"The population had not come together after {generations} generations."
    return Outcome(box.theta(found.x), finished, message, box.warnings)
