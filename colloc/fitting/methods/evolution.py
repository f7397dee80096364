"""Differential evolution, by SciPy, with each generation integrated in one call."""

from typing import Any

import numpy as np

from colloc.fitting.methods.population import GENERATIONS, TOLERANCE, Population
from colloc.fitting.methods.reduced import Outcome, Reduced


def evolution(
    reduced: Reduced,
    *,
    population: int | None = None,
    generations: int = GENERATIONS,
    tolerance: float = TOLERANCE,
) -> Outcome:
    """Evolve a population, by default of 15 for each unknown, until its objectives agree."""
    from scipy.optimize import differential_evolution

    members = Population(reduced, population, generations, tolerance)

    def after_generation(intermediate_result: Any) -> bool:
        members.record(intermediate_result.x, intermediate_result.fun)
        return members.agree(intermediate_result.population_energies)

    with np.errstate(all="ignore"):
        found = differential_evolution(
            lambda columns: members.values(columns.T),
            [(0.0, 1.0)] * members.first.shape[1],
            maxiter=members.generations,
            init=members.first,
            # Parameters of an ODE are strongly correlated, and then most of a mutant should pass.
            recombination=0.9,
            tol=0.0,
            rng=members.random,
            callback=after_generation,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
    return members.outcome(found.x, members.agree(found.population_energies), "population")
