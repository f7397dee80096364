"""The rivals: each case as a SciPy user would write it, with `least_squares` over `odeint`.

The baseline integrates at 1e-8 and takes SciPy's default differences. Careful SciPy integrates at
1e-10 and takes central differences. Both search in logarithms, within the problem's bounds.
"""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

Solve = Callable[..., Any]


def shoot(
    residuals: Callable[[Any, Solve], Any],
    guess: Sequence[float],
    bounds: tuple[Any, Any] = (0, np.inf),
    *,
    careful: bool = False,
    signed: int = 0,
) -> float:
    """The least sum of squares that SciPy finds. The last `signed` unknowns are not logarithms."""
    tolerance, logs = 1e-10 if careful else 1e-8, len(guess) - signed

    def solve(rates: Any, start: Any, times: Any, *arguments: Any) -> Any:
        return odeint(rates, start, times, args=arguments, rtol=tolerance, atol=tolerance)

    def forward(values: Any) -> Any:
        values = np.broadcast_to(np.asarray(values, dtype=float), len(guess))
        return np.concatenate([np.log(values[:logs]), values[logs:]])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = least_squares(
            lambda z: np.ravel(residuals(np.concatenate([np.exp(z[:logs]), z[logs:]]), solve)),
            forward(guess),
            bounds=(forward(bounds[0]), forward(bounds[1])),
            jac="3-point" if careful else "2-point",
        )
    return float(2 * found.cost)


def school(table: Path, careful: bool = False) -> float:
    in_bed = np.loadtxt(table, delimiter=",", skiprows=1, usecols=1)
    days = np.arange(len(in_bed), dtype=float)

    def rates(x: Any, _: float, beta: float, gamma: float) -> list[float]:
        s, i, _r = x
        infection = beta * s * i / 763
        return [-infection, infection - gamma * i, gamma * i]

    return shoot(
        lambda p, solve: solve(rates, [760, 3, 0], days, *p)[:, 1] - in_bed, [1, 1], careful=careful
    )


def seird(table: Path, careful: bool = False) -> float:
    data = np.loadtxt(table, delimiter=",", skiprows=1)
    root_weights = np.sqrt([2.5e-11, 1e-12, 6.25e-10])

    def rates(x: Any, _: float, beta: float, sigma: float, gamma: float, mu: float) -> list[float]:
        s, e, i, _r, _d = x
        infection = beta * s * i / 1e6
        return [-infection, infection - sigma * e, sigma * e - (gamma + mu) * i, gamma * i, mu * i]

    def residuals(p: Any, solve: Solve) -> Any:
        states = solve(rates, [999_800, 100, 100, 0, 0], data[:, 0], *p)
        return (states[:, 2:] - data[:, 1:]) * root_weights

    return shoot(residuals, [0.3, 0.3, 0.1, 0.01], (1e-4, 20), careful=careful)


def marine(table: Path, careful: bool = False) -> float:
    data = np.loadtxt(table, delimiter=",", skiprows=1)

    def rates(y: Any, _: float, growth: Any, loss: Any) -> Any:
        change = -loss * y
        change[1:] += growth * y[:-1]
        return change

    def residuals(p: Any, solve: Solve) -> Any:
        return solve(rates, p[15:], data[:, 0], p[:7], p[7:15] + np.append(p[:7], 0)) - data[:, 1:]

    return shoot(residuals, [0.1] * 15 + list(data[0, 1:]), careful=careful)


def year(table: Path, careful: bool = False) -> float:
    days, observed = np.loadtxt(table, delimiter=",", skiprows=1).T
    knots = 7.0 * np.arange(53)

    def rates(x: Any, t: float, beta: Any) -> list[float]:
        s, e, i, r = x
        infection = np.interp(t, knots, beta) * s * i
        return [
            0.005 * r - infection,
            infection - 0.25 * e,
            0.25 * e - 0.14 * i,
            0.14 * i - 0.005 * r,
        ]

    def residuals(beta: Any, solve: Solve) -> Any:
        infected = np.maximum(solve(rates, [0.998, 0.001, 0.001, 0], days, beta)[:, 2], 1e-300)
        return np.concatenate([np.log(infected / observed) / 0.05, np.diff(np.log(beta)) / 0.3])

    squares = shoot(residuals, [0.15] * 53, (1e-4, 20), careful=careful)
    return squares / 2 + float(np.log(observed * 0.05 * np.sqrt(2 * np.pi)).sum())


def lorenz(table: Path, careful: bool = False) -> float:
    data = np.loadtxt(table, delimiter=",", skiprows=1)

    def rates(state: Any, _: float, sigma: float, rho: float, b: float) -> list[float]:
        x, y, z = state
        return [sigma * (y - x), x * (rho - z) - y, x * y - b * z]

    def residuals(p: Any, solve: Solve) -> Any:
        return solve(rates, p[3:], data[:, 0], *p[:3])[:, ::2] - data[:, 1:]

    bounds = [0] * 3 + [-np.inf] * 3, [100] * 3 + [np.inf] * 3
    return shoot(residuals, [3, 10, 1, -5, 0, 25], bounds, careful=careful, signed=3)
