"""What a tenfold step in rows, mesh, horizon, unknowns or states costs in time and memory.

Each size is solved in a fresh process. An answer counts as right if, by the hand-written model, its
objective is the one reported, and is no worse than that of the truth or of the SciPy baseline.
"""

import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from benchmarks import families
from benchmarks.families import Synthetic
from benchmarks.memory import with_megabytes
from benchmarks.rivals.scipy_fits import by_scipy
from benchmarks.timing import at_most, duration, median_seconds, print_table

_FAMILIES: dict[str, tuple[Callable[[int], Synthetic], list[int]]] = {
    "rows": (families.outbreak, [1_000, 10_000, 100_000]),
    "mesh points": (families.on_a_mesh, [160, 1_600, 16_000]),
    "years, 3 unknowns": (families.seasons, [1, 10, 100]),
    "years, weekly knots": (families.weekly_knots, [1, 10]),
    "knots in 3 years": (families.with_knots, [4, 40, 400]),
    "states, 2 unknowns": (families.ages, [6, 60]),
    "states, an unknown a group": (partial(families.ages, each_its_own=True), [6, 60]),
}
_CAP, _SCIPY_CAP = 60.0, 4.0
# A fit that is quicker than these, SciPy's and colloc's, is timed again for a median.
_QUICK, _BEARABLE = 0.5, 5.0
_SAME = 1e-5


class _Fit(NamedTuple):
    seconds: float
    status: str
    objective: float = float("nan")
    estimates: Any = None


def main() -> None:
    rows = []
    for name, (_, sizes) in _FAMILIES.items():
        before = None
        for size in sizes:
            fit, megabytes = with_megabytes(partial(_fit, name, size), partial(_warm, name, size))
            problem, seconds = _problem(name, size), fit.seconds
            if seconds < _BEARABLE:
                seconds = median_seconds({"": problem.by_colloc}, seconds=0.5)[""]
            steps = ["", ""]
            if before:
                steps = [f"{seconds / before[0]:.1f}×", f"{megabytes / before[1]:.1f}×"]
            costs = [duration(seconds), steps[0], f"{megabytes:.1f} MB", steps[1]]
            rows.append([name, f"{size:,}", *costs, *_judged(problem, fit)])
            before = seconds, megabytes
    header = [
        "What grows",
        "Size",
        "Time",
        "Step",
        "Memory",
        "Step",
        "Answer",
        "SciPy",
        "Its answer",
    ]
    print_table("Growth of a first solve", header, rows)


@cache
def _problem(name: str, size: int) -> Synthetic:
    return _FAMILIES[name][0](size)


def _warm(name: str, size: int) -> None:
    """Make the data and load the libraries, neither of which is the fit's cost."""
    _problem(name, size)
    families.outbreak(5).by_colloc()


def _fit(name: str, size: int) -> _Fit:
    problem, started = _problem(name, size), time.perf_counter()
    try:
        with at_most(_CAP):
            result = problem.by_colloc()
    except TimeoutError:
        return _Fit(_CAP, "capped")
    seconds = time.perf_counter() - started
    return _Fit(seconds, result.status, result.objective, problem.vector(result.estimates))


def _judged(problem: Synthetic, fit: _Fit) -> list[str]:
    """colloc's verdict, then SciPy's time and verdict."""
    by_hand = problem.by_hand
    seconds, theirs = ("", float("inf")) if problem.settings else _scipy(problem)
    ours = by_hand.objective(fit.estimates) if fit.status == "converged" else float("inf")
    best = min(by_hand.objective(problem.truth), ours, theirs)
    leeway = _SAME * (best - by_hand.noise.objective(0.0))
    right = ours <= best + leeway and abs(ours - fit.objective) <= leeway
    verdict = "right" if right else "WRONG" if fit.status == "converged" else fit.status
    if theirs == float("inf"):
        return [verdict, seconds, ""]
    return [verdict, seconds, "right" if theirs <= best + 10 * leeway else "misses"]


def _scipy(problem: Synthetic) -> tuple[str, float]:
    by_hand, started = problem.by_hand, time.perf_counter()
    try:
        with at_most(_SCIPY_CAP):
            found = by_scipy(by_hand)
    except TimeoutError:
        return f"over {_SCIPY_CAP:g} s", float("inf")
    if (seconds := time.perf_counter() - started) < _QUICK:
        seconds = median_seconds({"": partial(by_scipy, by_hand)}, seconds=0.3)[""]
    return duration(seconds), by_hand.objective(found.estimates)
