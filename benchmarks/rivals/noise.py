"""Each objective as a sum of squared residuals, so that a least-squares solver can take it.

Counts use deviance residuals: half their sum of squares is the negative log-likelihood, less that
of a perfect fit. `slopes` are the residuals' derivatives by the model's values.
"""

from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

# A trial whose model has died out must still be at a finite distance.
_LEAST = 1e-300


class Squares:
    def __init__(self, data: Any, root_weights: Any = 1.0) -> None:
        self._data, self._root_weights = data, root_weights

    def residuals(self, model: Any) -> Any:
        return (model - self._data) * self._root_weights

    def slopes(self, model: Any) -> Any:
        return np.broadcast_to(self._root_weights, model.shape)

    def objective(self, squares: float) -> float:
        return squares


class Lognormal:
    def __init__(self, data: Any, sigma: float) -> None:
        self._data, self._sigma = data, sigma

    def residuals(self, model: Any) -> Any:
        return np.log(np.maximum(model, _LEAST) / self._data) / self._sigma

    def slopes(self, model: Any) -> Any:
        return (model > _LEAST) / (self._sigma * np.maximum(model, _LEAST))

    def objective(self, squares: float) -> float:
        return squares / 2 + float(np.log(self._data * self._sigma * np.sqrt(2 * np.pi)).sum())


class Counts:
    """Negative binomial counts of this `size`, or Poisson counts without one."""

    def __init__(self, data: Any, size: float = np.inf) -> None:
        self._data, self._size = data, size

    def residuals(self, model: Any) -> Any:
        m, y, k = np.maximum(model, _LEAST), self._data, self._size
        rest = m - y if k == np.inf else (y + k) * np.log1p((m - y) / (y + k))
        return np.sign(m - y) * np.sqrt(2 * np.maximum(xlogy(y, y / m) + rest, 0))

    def slopes(self, model: Any) -> Any:
        m, residuals = np.maximum(model, _LEAST), self.residuals(model)
        variance, exact = m + m**2 / self._size, np.abs(residuals) < 1e-4
        ratio = np.where(exact, np.sqrt(variance), (m - self._data) / np.where(exact, 1, residuals))
        return (model > _LEAST) * ratio / variance

    def objective(self, squares: float) -> float:
        y, k = self._data, self._size
        if k == np.inf:
            perfect = y - xlogy(y, y)
        else:
            perfect = k * np.log1p(y / k) - xlogy(y, y / (y + k)) + gammaln(k) - gammaln(y + k)
        return squares / 2 + float((perfect + gammaln(y + 1)).sum())


Noise = Squares | Lognormal | Counts
