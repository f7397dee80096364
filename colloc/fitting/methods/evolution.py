"""Differential evolution, by SciPy, with each generation integrated in one call."""

from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import require_count, require_number
from colloc.fitting.methods.box import Box, agree
from colloc.fitting.methods.reduced import Outcome, Reduced
from colloc.fitting.starting.region import hypercube


def evolution(
    reduced: Reduced,
    *,
    population: int | None = None,
    generations: int = 2000,
    tolerance: float = 1e-5,
) -> Outcome:
    """Evolve a population, by default of 15 for each unknown, until its objectives agree."""
    from scipy.optimize import differential_evolution

    box, count = Box(reduced), len(reduced.system.guess)
    size = require_count("options.population", population or max(15 * count, 30), least=5)
    tolerance, random = (
        require_number("options.tolerance", tolerance),
        np.random.default_rng(reduced.seed),
    )
    first = hypercube(size, count, random)
    first[0] = box.point(reduced.system.guess)

    def objectives(points: Floats) -> Floats:
        return reduced.values(box.theta(points.T))

    def after_generation(intermediate_result: Any) -> bool:
        reduced.record(box.theta(intermediate_result.x), intermediate_result.fun)
        return agree(reduced, intermediate_result.population_energies, tolerance)

    with np.errstate(all="ignore"):
        found = differential_evolution(
            objectives,
            [(0.0, 1.0)] * count,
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
