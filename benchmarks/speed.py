"""colloc beside the SciPy baseline. Loading, starting, refinement and verification all count.

The baseline's work on `year` is a matter of chance. The kinks of the rate make the integrator's
steps, and so its error, jump with the least change of an unknown. Differences over a step of 1e-8
then hold more of that error than of the slope, and the search stalls after a few steps, far from
the optimum. How many depends on rounding, so the table shows what rounding does to the count.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.cases import TIMED, Case, available
from benchmarks.rivals.scipy_fits import by_scipy
from benchmarks.timing import duration, median_seconds, print_table

_HEADER = [
    "Case", "SciPy", "First solve", "Speed-up", "Solving again", "Speed-up",
    "SciPy's integrations", "With other rounding", "SciPy's excess",
]  # fmt: skip
# Factors for the times, which change only their last digits.
_NUDGES = 1 + 1e-15 * np.arange(1, 5)


def main(cases: Sequence[str] = TIMED) -> None:
    print_table("Speed beside the SciPy baseline", _HEADER, list(map(_row, available(cases))))


def _row(case: Case) -> list[str]:
    problem = case.for_colloc()
    times = median_seconds(
        {
            "scipy": lambda: by_scipy(case.by_hand()),
            "first": lambda: case.for_colloc().solve(),
            "again": problem.solve,
        }
    )
    row = [case.name, duration(times["scipy"])]
    for solve in ("first", "again"):
        row += [duration(times[solve]), f"{times['scipy'] / times[solve]:.2f}×"]
    by_hand, best = case.by_hand(), problem.solve().objective
    theirs = by_scipy(by_hand)
    counts = [by_scipy(replace(by_hand, times=by_hand.times * n)).integrations for n in _NUDGES]
    work = [f"{theirs.integrations:,}", f"{min(counts):,} to {max(counts):,}"]
    return [*row, *work, f"{(theirs.objective - best) / abs(best):.0e}"]
