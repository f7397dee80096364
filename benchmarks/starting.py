"""What it costs to need no good guess: the paper's sweeps and chaos, beside careful SciPy."""

from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import colloc
from benchmarks.cases import Case, available
from benchmarks.rivals.noise import Squares
from benchmarks.rivals.scipy_fits import by_scipy
from benchmarks.rivals.shooting import Shooting
from benchmarks.timing import duration, median_seconds, print_table
from problems import models


def _sir(x: Any, _: float, beta: float) -> list[float]:
    s, i, r = x
    return [1 - s - beta * s * i, beta * s * i - 4 * i, 3 * i - r]


def _sis(x: Any, _: float, beta: float, gamma: float) -> list[float]:
    s, i = x
    return [gamma * i - beta * s * i, beta * s * i - gamma * i]


class _SweepFit:
    """One fit of a sweep, on exact data, from a guess of 1 for each unknown."""

    def __init__(self, truth: dict[str, float]) -> None:
        self._truth, is_sir = truth, len(truth) == 1
        self._model, self._rates = (models.sir_vital, _sir) if is_sir else (models.sis, _sis)
        self._fixed = {"gamma": 3, "mu": 1} if is_sir else {}
        self._initial = {"S": 0.9, "I": 0.1, "R": 0} if is_sir else {"S": 0.99, "I": 0.01}
        self._times = np.linspace(0, 10, 10 if is_sir else 7)
        self._infected = solve_ivp(
            lambda t, x: self._rates(x, t, *truth.values()),
            (0, 10), list(self._initial.values()), "DOP853", self._times, rtol=1e-13, atol=1e-16,
        ).y[1]  # fmt: skip

    def by_colloc(self) -> float:
        return colloc.fit(
            self._model,
            {"t": self._times, "I": self._infected},
            time="t",
            observe={"I": "I"},
            parameters=self._fixed | dict.fromkeys(self._truth, colloc.Free(1)),
            initial=self._initial,
        ).objective

    def by_scipy(self) -> float:
        problem = Shooting(
            self._rates, lambda _: list(self._initial.values()), self._times, lambda x: x[:, 1],
            Squares(self._infected), [1] * len(self._truth),
        )  # fmt: skip
        return by_scipy(problem, careful=True).objective


def main() -> None:
    rows = [_sweeps(), *map(_case, available(["lorenz"]))]
    header = ["Case", "Careful SciPy", "It reaches", "colloc", "It reaches", "Time, colloc / SciPy"]
    print_table("Starting from poor guesses", header, rows)


def _case(case: Case) -> list[str]:
    rivals = {
        "scipy": lambda: by_scipy(case.by_hand(), careful=True).objective,
        "colloc": lambda: case.for_colloc().solve().objective,
    }
    return _row(case.name, rivals, [f"objective {run():.6g}" for run in rivals.values()])


def _sweeps() -> list[str]:
    fits = [_SweepFit({"beta": beta}) for beta in range(1, 51)]
    fits += [_SweepFit({"beta": b, "gamma": g}) for b in range(1, 11) for g in range(1, 11)]
    rivals = {
        "scipy": lambda: sum(fit.by_scipy() < 1e-14 for fit in fits),
        "colloc": lambda: sum(fit.by_colloc() < 1e-14 for fit in fits),
    }
    reached = [f"Err < 1e-7 in {run()} of {len(fits)}" for run in rivals.values()]
    return _row("both sweeps", rivals, reached)


def _row(name: str, rivals: Any, reached: list[str]) -> list[str]:
    theirs, ours = median_seconds(rivals).values()
    return [name, duration(theirs), reached[0], duration(ours), reached[1], f"{ours / theirs:.2f}"]
