"""The parametric bootstrap: fit again to data drawn from the fitted model."""

from dataclasses import replace

import numpy as np

from colloc.arrays import Floats
from colloc.errors import SolveError
from colloc.fitting.problem import FitProblem, estimator_of, layout_of
from colloc.inference.intervals.quantities import Quantities, evaluate
from colloc.inference.optimum import Optimum
from colloc.transcription.solution import CONVERGED


def resampled_fit(optimum: Optimum, quantities: Quantities, seed: int, number: int) -> Floats:
    """θ and then the quantities, for the data that this seed and number draw."""
    random, statements = np.random.default_rng([seed, number]), {}
    for name, part in optimum.layout.parts.items():
        fit, series = optimum.result.datasets[name], []
        for one in part.statement.series:
            if one.noise.is_likelihood:
                spread = fit._spread(one.name)
            else:
                spread = np.sqrt(
                    optimum.curvature.variance / np.where(one.weights > 0, one.weights, np.inf)
                )
            series.append(
                replace(one, observed=one.noise.sample(fit.fitted(one.name), spread, random))
            )
        statements[name] = replace(part.statement, series=series)
    problem = FitProblem._restated(statements)
    found = estimator_of(problem).solve_near(optimum.theta, optimum.settings).solution
    if found.status != CONVERGED:
        raise SolveError(found.message)
    return np.r_[
        found.theta, evaluate(quantities, layout_of(problem).fits(found.theta, found.trajectories))
    ]
