"""Differential evolution beside SciPy's own over `odeint`, for the same number of evaluations."""

from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.cases import Case, available
from benchmarks.timing import duration, median_seconds, print_table

_RANGES = {"school": (1e-2, 30), "seird": (1e-4, 20)}
_GENERATIONS = 60


def main() -> None:
    rows = [_row(case) for case in available(list(_RANGES))]
    print_table("Evolution", ["Case", "Evaluations", "SciPy", "colloc", "Speed-up"], rows)


def _row(case: Case) -> list[str]:
    by_hand, problem = case.by_hand(), case.for_colloc()

    def squares(logs: Any) -> float:
        p = np.exp(logs)
        return np.sum(by_hand.residuals(p, by_hand.states(p, 1e-8)) ** 2)

    def theirs() -> int:
        return differential_evolution(
            squares, np.log([_RANGES[case.name]] * len(by_hand.guess)),
            maxiter=_GENERATIONS, tol=0, atol=-1, polish=False, rng=0,
        ).nfev  # fmt: skip

    def ours() -> int | None:
        options = {"generations": _GENERATIONS, "tolerance": -1}
        return problem.solve(
            method="evolution", options=options, raise_on_failure=False
        ).solver.evaluations

    if (count := theirs()) != ours():
        raise RuntimeError("The two made different numbers of evaluations.")
    scipy, own = median_seconds({"scipy": theirs, "colloc": ours}).values()
    return [case.name, f"{count:,}", duration(scipy), duration(own), f"{scipy / own:.1f}×"]
