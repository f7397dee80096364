"""Signs that a fit is the best there is. None is a proof; they decide how long to search."""

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit, sum_of_squares
from colloc.fitting.starting.shooting import EXACT

_FEWEST_TO_JUDGE = 20


def is_exact(misfit: Misfit, cost: float) -> bool:
    """Whether the residuals are no larger than the error of a search's integration."""
    return cost <= (EXACT * misfit.signal) ** 2


def is_good(misfit: Misfit, cost: float) -> bool:
    """Whether the fit explains 95% of the data's variation."""
    return cost < 0.05 * misfit.spread


def is_noise(misfit: Misfit, residuals: Floats) -> bool:
    """Whether the residuals show no pattern. A false optimum misses runs of points on one side."""
    cost = sum_of_squares(residuals)
    if is_exact(misfit, cost):
        return True
    residuals = residuals[: misfit.count]
    if not cost < misfit.spread / 4 or len(residuals) < _FEWEST_TO_JUDGE:
        return False
    products = residuals[1:] * residuals[:-1]
    return bool(products.sum() < min(0.2 * cost, 2 * np.linalg.norm(products)))
