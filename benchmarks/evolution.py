"""Differential evolution beside SciPy's own over `odeint`, for the same number of evaluations."""

from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import differential_evolution

import colloc
from benchmarks import scipy_fits
from benchmarks.timing import duration, median_seconds, print_table, reference_folder

_EXAMPLES = Path(__file__).parent.parent / "examples"
_GENERATIONS = 60


def main() -> None:
    rows = [_row("school", _EXAMPLES / "school.toml", _EXAMPLES / "school.csv", [(1e-2, 30)] * 2)]
    if reference := reference_folder():
        cases = reference / "cases"
        rows.append(_row("seird", cases / "seird.toml", cases / "seird.csv", [(1e-4, 20)] * 4))
    print_table("Evolution", ["Case", "Evaluations", "SciPy", "colloc", "Speed-up"], rows)


def _row(name: str, file: Path, table: Path, bounds: list[tuple[float, float]]) -> list[str]:
    residuals, problem = _residuals(getattr(scipy_fits, name), table), colloc.load(file)

    def solve(rates: Any, start: Any, times: Any, *arguments: Any) -> Any:
        return odeint(rates, start, times, args=arguments, rtol=1e-8, atol=1e-8)

    def theirs() -> int:
        return differential_evolution(
            lambda logs: np.sum(residuals(np.exp(logs), solve) ** 2),
            np.log(bounds), maxiter=_GENERATIONS, tol=0, atol=-1, polish=False, rng=0,
        ).nfev  # fmt: skip

    def ours() -> int | None:
        options = {"generations": _GENERATIONS, "tolerance": -1}
        return problem.solve(
            method="evolution", options=options, raise_on_failure=False
        ).solver.evaluations

    if (count := theirs()) != ours():
        raise RuntimeError("The two made different numbers of evaluations.")
    scipy, own = median_seconds({"scipy": theirs, "colloc": ours}).values()
    return [name, f"{count:,}", duration(scipy), duration(own), f"{scipy / own:.1f}×"]


def _residuals(fit: Callable[[Path], float], table: Path) -> Any:
    """The residual function that a SciPy fit hands to its optimiser."""
    with mock.patch.object(scipy_fits, "shoot", lambda residuals, *_, **__: residuals):
        return fit(table)
