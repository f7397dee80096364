"""`Shooting`: a fit written out by hand, for a tool that integrates at each trial point."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import odeint

from benchmarks.rivals.noise import Noise


@dataclass(frozen=True)
class Shooting:
    """The unknowns p are in the order of the problem's file: parameters, then initial states.

    Attributes:
        rates: The right-hand side, as `odeint` takes it.
        start: The initial state for p.
        times: Where the states are needed, from the initial time on.
        seen: What is compared with the data: a linear map of the states, a row a time.
        arguments: The further arguments of `rates` for p.
        signed: How many unknowns, at the end, are not searched in logarithms.
        smooth: The usual step in the logarithm from one unknown to the next, if they are knots.
    """

    rates: Callable[..., Any]
    start: Callable[[Any], Any]
    times: Any
    seen: Callable[[Any], Any]
    noise: Noise
    guess: Sequence[float]
    bounds: tuple[Any, Any] = (0, np.inf)
    arguments: Callable[[Any], tuple[Any, ...]] = tuple
    signed: int = 0
    smooth: float | None = None

    @property
    def logarithms(self) -> int:
        """How many unknowns, at the front, are searched in logarithms."""
        return len(self.guess) - self.signed

    def scaled(self, p: Any) -> Any:
        """The point of the search for p, or for a bound."""
        p = np.broadcast_to(np.asarray(p, dtype=float), len(self.guess))
        with np.errstate(divide="ignore"):
            return np.concatenate([np.log(p[: self.logarithms]), p[self.logarithms :]])

    def unscaled(self, z: Any) -> Any:
        """The p of a point of the search."""
        return np.concatenate([np.exp(z[: self.logarithms]), z[self.logarithms :]])

    def states(self, p: Any, tolerance: float, **options: Any) -> Any:
        """The states by `odeint`, a row a time."""
        options = {"rtol": tolerance, "atol": tolerance} | options
        return odeint(self.rates, self.start(p), self.times, self.arguments(p), **options)

    def residuals(self, p: Any, states: Any) -> Any:
        """Those of the data, then those of the smoothing."""
        residuals = np.ravel(self.noise.residuals(self.seen(states)))
        if self.smooth:
            return np.concatenate([residuals, np.diff(np.log(p)) / self.smooth])
        return residuals

    def objective(self, p: Any) -> float:
        """The objective by a tight integration, or infinity if that fails."""
        p = np.asarray(p, dtype=float)
        try:
            with warnings.catch_warnings(action="error"):
                residuals = self.residuals(p, self.states(p, 1e-12, atol=1e-15, mxstep=20_000))
                return self.noise.objective(float(residuals @ residuals))
        except Warning:
            return np.inf
