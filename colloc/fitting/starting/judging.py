"""Signs that a fit is the best there is. None is a proof; they decide how long to search."""

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit, sum_of_squares
from colloc.fitting.starting.descent import Descent
from colloc.fitting.starting.shooting import EXACT

_FEWEST_TO_JUDGE = 20
#: Real data are rarely fitted well. A fit that misses less than this share convinces if it recurs.
FAIR = 0.2


def is_exact(misfit: Misfit, cost: float) -> bool:
    """Whether the residuals are no larger than the error of a search's integration."""
    return cost <= (EXACT * misfit.signal) ** 2


def is_good(misfit: Misfit, residuals: Floats, share: float = 0.05) -> bool:
    """Whether the fit misses less than this share of the data's variation, scatter aside.

    Scatter is what neighbouring residuals do not have in common. No model would explain it.
    """
    cost = sum_of_squares(residuals)
    if cost < share * misfit.spread:
        return True
    if not cost < misfit.spread / 2 or misfit.count < _FEWEST_TO_JUDGE:
        return False
    pattern = float(residuals[1 : misfit.count] @ residuals[: misfit.count - 1])
    return abs(pattern) < share * (misfit.spread - cost)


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


def sharpness(misfit: Misfit, found: Descent) -> Floats | None:
    """The information at an optimum, if it plainly fixes every unknown to half of its size."""
    freedom = misfit.count + sum(term.size for term in misfit.smoothing) - len(found.x)
    if found.normal is None or freedom < 1:
        return None
    least, *_, greatest = np.repeat(np.linalg.eigvalsh(found.normal), 2)
    variance = max(found.cost / freedom, float(misfit.is_likelihood))
    is_sharp = variance and least > max(variance / 0.5**2, 1e-6 * greatest)
    return found.normal / variance if is_sharp else None
