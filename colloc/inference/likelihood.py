"""A fit's full log-likelihood, without any penalty, and the number of parameters that it used."""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.dataset_fit import series_of
from colloc.fitting.naming import in_dataset
from colloc.fitting.problem import FitResult, layout_of
from colloc.objective.noise.normal import LEAST_SIGMA
from colloc.objective.noise.poisson import Poisson


@dataclass(frozen=True, eq=False)
class Observed:
    """The rows of a series that have weight.

    Attributes:
        powers: How many times each row counts in the likelihood.
        deviation: The least standard deviation of a density; None for the probabilities of counts.
    """

    name: str
    values: Floats
    powers: Floats
    deviation: float | None


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`series` are in the order of their values, so that their names and order do not matter."""

    value: float
    parameters: float
    series: list[Observed]
    notes: list[str]


def likelihood(result: FitResult) -> Likelihood:
    """Under plain squares a row is normal, with a variance of one level over its weight."""
    layout = layout_of(result.problem)
    objective, theta = layout.objective, layout.theta(result.estimates)
    count, notes = _parameters(result, theta)
    penalty = sum(float(np.sum(term.residuals(theta) ** 2)) for term in objective.smoothing)
    plain = [term.series.weights for term in objective.terms if not term.series.noise.is_likelihood]
    weights = np.concatenate([np.empty(0), *plain])
    weights = weights[weights > 0]
    if objective.is_likelihood:
        # Squares that are added to a likelihood have fixed their own level.
        level, value = 0.5, penalty / 2 - result.objective
    else:
        squares = max(result.objective - penalty, 0.0)
        least = (LEAST_SIGMA * objective.signal) ** 2
        if squares < least:
            notes.append("it fits exactly, so its noise level is set at the solver's accuracy.")
        level = max(squares, least) / len(weights)
        value, count = -squares / (2 * level), count + 1
    value -= float(np.log(2 * np.pi * level / weights).sum()) / 2
    return Likelihood(value, count, _series(result, level), notes)


def _series(result: FitResult, level: float) -> list[Observed]:
    found = []
    for key, fit in result.datasets.items():
        for name, one in series_of(fit).items():
            if not (rows := one.weights > 0).any():
                continue
            powers, deviation = one.weights[rows], None
            if not one.noise.is_likelihood:
                powers, deviation = np.ones(len(powers)), float(np.sqrt(level / powers.max()))
            elif not isinstance(one.noise, Poisson):
                information = one.noise.information(fit.fitted(name)[rows], fit._spread(name)[rows])
                deviation = float(information.max() ** -0.5)
            label = in_dataset(name, key)
            found.append(Observed(label, one.observed[rows], powers, deviation))
    return sorted(found, key=lambda one: one.values.astype(np.float32).tolist())


def _parameters(result: FitResult, theta: Floats) -> tuple[float, list[str]]:
    objective, curvature, notes = layout_of(result.problem).objective, result._curvature, []
    own = objective.parameters
    count = float(np.count_nonzero(own.upper > own.lower) - objective.conditions(theta).size)
    if objective.smoothing and curvature:
        # The trace of the hat matrix: the count, less the penalty's share of the information.
        held = 0.0
        for term in objective.smoothing:
            slopes = term.jacobian(theta)
            covariance = curvature.covariance[np.ix_(term.columns, term.columns)]
            share = np.trace(slopes @ covariance @ slopes.T)
            held += min(
                float(share) / (1 if objective.is_likelihood else curvature.variance), term.size
            )
        notes.append(
            f"smoothing ties its knots together, so its {count:g} unknowns count as "
            f"{count - held:.1f}. The penalty is left out of the log-likelihood."
        )
        count -= held
    elif objective.smoothing:
        notes.append("its smoothed knots count in full, which overstates its AIC and BIC.")
    if curvature and curvature.unfixed.any():
        names = [name for name, loose in zip(own.names, curvature.unfixed, strict=True) if loose]
        listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
        notes.append(
            f"the data do not fix {listed}. Each still counts as a parameter, which may overstate "
            "its AIC and BIC."
        )
    if result.on_bounds:
        notes.append(f"estimates on a bound count in full: {', '.join(result.on_bounds)}.")
    return count, notes
