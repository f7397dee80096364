"""Signs that a fit is the best there is. None is a proof; they decide how long to search."""

from collections import defaultdict

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.search.shooting import EXACT
from colloc.objective.misfit import sum_of_squares
from colloc.objective.objective import Objective

_FEWEST_TO_JUDGE = 20
#: A fit that misses less than the first share of the data's variation is good. Real data are rarely
#: fitted so well, and one that misses less than the second convinces if it recurs.
GOOD, FAIR = 0.05, 0.2
#: Residuals above these shares are neither scatter around a good fit, nor pure noise.
MOST_SCATTER, MOST_NOISE = 0.5, 0.25
# Noise has no larger correlation between neighbours than this, nor than so many standard errors.
_CORRELATION, _ERRORS = 0.2, 2.0
# A blind guess misses more than this share of each observed quantity's variation.
_BLIND = 0.9


def is_exact(objective: Objective, cost: float) -> bool:
    """Whether the residuals are no larger than the error of a search's integration."""
    return cost <= (EXACT * objective.signal) ** 2


def is_good(objective: Objective, residuals: Floats, share: float = GOOD) -> bool:
    """Whether the fit misses less than this share of the data's variation, scatter aside.

    Scatter is what neighbouring residuals do not have in common. No model would explain it.
    """
    cost = sum_of_squares(residuals)
    if cost < share * objective.spread:
        return True
    if not cost < MOST_SCATTER * objective.spread or objective.count < _FEWEST_TO_JUDGE:
        return False
    pattern = float(residuals[1 : objective.count] @ residuals[: objective.count - 1])
    return abs(pattern) < share * (objective.spread - cost)


def is_fair(objective: Objective, residuals: Floats) -> bool:
    """Whether the fit misses no more than real data usually leave."""
    return is_good(objective, residuals, FAIR) or is_noise(objective, residuals)


def beats_constants(objective: Objective, residuals: Floats) -> bool:
    """Whether the observed quantities are on average fitted better than by a constant each.

    A blind guess of a model with many unknowns does not come near that.
    """
    sums, first = defaultdict[str, Floats](lambda: np.zeros(3)), 0
    for term in objective.terms:
        own = sum_of_squares(residuals[first : first + term.size])
        sums[term.series.name] += [own, term.variation, term.size]
        first += term.size
    missed, whole, rows = np.transpose(list(sums.values()))
    shares = np.divide(missed, whole, out=np.ones(len(rows)), where=missed < whole)
    return bool(np.average(shares, weights=rows) < _BLIND)


def is_noise(objective: Objective, residuals: Floats) -> bool:
    """Whether the residuals show no pattern. A false optimum misses runs of points on one side."""
    cost = sum_of_squares(residuals)
    if is_exact(objective, cost):
        return True
    residuals = residuals[: objective.count]
    if not cost < MOST_NOISE * objective.spread or len(residuals) < _FEWEST_TO_JUDGE:
        return False
    products = residuals[1:] * residuals[:-1]
    return bool(products.sum() < min(_CORRELATION * cost, _ERRORS * np.linalg.norm(products)))
