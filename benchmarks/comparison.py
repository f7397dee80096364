"""colloc, SciPy and pyPESTO with AMICI on the same problems: how fast, and how often right.

Each tool makes one ordinary run from each guess, in which colloc searches more widely by itself.
A rival's user would try again instead, so the time for each optimum found is the fairest figure.
colloc's time has the reading and building in it; pyPESTO's model is compiled and loaded before.
A capped run is a miss, though it might have ended well, so the tables count those too.
"""

import statistics
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed, parallel_config

from benchmarks.cases import NAMES, Case, available, reference_folder
from benchmarks.timing import duration, print_table
from benchmarks.tools import COLLOC, HAS_PYPESTO, TOOLS, Run, pypesto_fit, run

_MODELS = Path(__file__).parent.parent / "build" / "amici"
# The optimum is found when the objective is above the best by less than this share of the misfit,
# which for a likelihood is what a perfect fit would save.
_CLOSE = 1e-4
# Without a bound, guesses go this many times above or below the file's; signed ones, this far.
_FACTOR, _DISTANCE = 100.0, 20.0
_CAP_FROM_THE_FILE = 90.0
_warm: set[str] = set()


def main(
    cases: Sequence[str] = NAMES, guesses: int = 10, cap: float = 5.0, models: Path = _MODELS
) -> None:
    if not reference_folder():
        print("comparison: skipped, because COLLOC_REFERENCE is not set.")
        return
    if not HAS_PYPESTO:
        print("pyPESTO or AMICI is not installed, so they are left out.")
    chosen = available(cases)
    print_table(
        "From the file's guess: the time, and the objective if it is not the best",
        ["Case", "Best", *TOOLS, *(["Compiling, CPU"] if HAS_PYPESTO else []), "Fastest right"],
        [_from_the_file(case, models) for case in chosen],
    )
    if guesses < 1:
        return
    runs = {case: _from_random(case, guesses, cap, models) for case in chosen}
    print_table(
        f"From {guesses} random guesses: the runs that find the optimum within {cap:g} s",
        ["Case", *TOOLS, "colloc converged elsewhere"],
        [_counts(case, by_tool) for case, by_tool in runs.items()],
    )
    print_table(
        "The same runs: all their time, over the number that find the optimum",
        ["Case", *TOOLS, "Fastest"],
        [_costs(case, by_tool) for case, by_tool in runs.items()],
    )


def random_guesses(case: Case, count: int) -> Any:
    """Log-uniform between positive bounds, else around the file's guess. Knots share one draw."""
    problem = case.by_hand()
    centre, (lower, upper) = problem.scaled(problem.guess), map(problem.scaled, problem.bounds)
    reach = np.where(np.arange(len(centre)) < problem.logarithms, np.log(_FACTOR), _DISTANCE)
    lower = np.where(np.isfinite(lower), lower, centre - reach)
    upper = np.where(np.isfinite(upper), upper, centre + reach)
    shares = np.random.default_rng(0).random((count, 1 if problem.smooth else len(centre)))
    return [problem.unscaled(z) for z in lower + shares * (upper - lower)]


def _from_the_file(case: Case, models: Path) -> list[str]:
    """Tools take turns, each for five runs or about two seconds, and keep their medians."""
    runs: dict[str, list[Run]] = {tool: [] for tool in TOOLS}
    for _ in range(5):
        for tool, made in runs.items():
            if sum(one.seconds for one in made) < 2:
                made.append(_warm_run(tool, case, None, _CAP_FROM_THE_FILE, models))
    times = {tool: statistics.median(one.seconds for one in made) for tool, made in runs.items()}
    right = {tool: times[tool] for tool, made in runs.items() if _found(case, made[:1])}
    row = [case.name, f"{case.best:.6g}"]
    for tool, (first, *_) in runs.items():
        miss = "capped" if first.capped else f"{first.objective:.6g}"
        row.append(duration(times[tool]) + ("" if tool in right else f" ({miss})"))
    if HAS_PYPESTO:
        row.append(duration(pypesto_fit(case, models).seconds_to_compile))
    return [*row, min(right, key=right.get, default="none")]


def _from_random(case: Case, count: int, cap: float, models: Path) -> dict[str, list[Run]]:
    with parallel_config("loky", inner_max_num_threads=1), warnings.catch_warnings():
        # joblib replaces a worker that has grown, between two runs, and no run is lost.
        warnings.filterwarnings("ignore", "A worker stopped")
        runs = Parallel(n_jobs=2, batch_size=1)(
            delayed(_warm_run)(tool, case, guess, cap, models)
            for guess in random_guesses(case, count)
            for tool in TOOLS
        )
    return {tool: runs[index :: len(TOOLS)] for index, tool in enumerate(TOOLS)}


def _warm_run(tool: str, case: Case, guess: Any, cap: float, models: Path) -> Run:
    """A tool's first run in a process pays for imports, so one that is not counted comes before."""
    if tool not in _warm:
        run(tool, case, None, 2.0, models)
        _warm.add(tool)
    return run(tool, case, guess, cap, models)


def _found(case: Case, runs: Sequence[Run]) -> int:
    misfit = case.best - case.by_hand().noise.objective(0.0)
    return sum(one.objective <= case.best + _CLOSE * misfit for one in runs)


def _counts(case: Case, by_tool: dict[str, list[Run]]) -> list[str]:
    row = [case.name]
    for runs in by_tool.values():
        capped = sum(one.capped for one in runs)
        row.append(f"{_found(case, runs)}" + (f" ({capped} capped)" if capped else ""))
    converged = [one for one in by_tool[COLLOC] if one.converged]
    return [*row, f"{len(converged) - _found(case, converged)}"]


def _costs(case: Case, by_tool: dict[str, list[Run]]) -> list[str]:
    costs = {
        tool: sum(one.seconds for one in runs) / found
        for tool, runs in by_tool.items()
        if (found := _found(case, runs))
    }
    cells = [duration(costs[tool]) if tool in costs else "none found" for tool in TOOLS]
    return [case.name, *cells, min(costs, key=costs.get, default="none")]
