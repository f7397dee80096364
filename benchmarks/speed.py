"""colloc beside the SciPy baseline. Loading, starting, refinement and verification all count."""

from collections.abc import Callable
from pathlib import Path

import colloc
from benchmarks import scipy_fits
from benchmarks.timing import duration, median_seconds, print_table, reference_folder

_EXAMPLES = Path(__file__).parent.parent / "examples"
_TABLES = {"seird": "cases/seird.csv", "marine": "data/cops_marine.csv", "year": "cases/year.csv"}


def main() -> None:
    rows = [_row("school", _EXAMPLES / "school.toml", _EXAMPLES / "school.csv", scipy_fits.school)]
    if reference := reference_folder():
        for name, table in _TABLES.items():
            file = reference / "cases" / f"{name}.toml"
            rows.append(_row(name, file, reference / table, getattr(scipy_fits, name)))
    else:
        print("COLLOC_REFERENCE is not set, so the cases that need it are skipped.")
    header = [
        "Case",
        "SciPy",
        "First solve",
        "Speed-up",
        "Solving again",
        "Speed-up",
        "SciPy's excess",
    ]
    print_table("Speed beside the SciPy baseline", header, rows)


def _row(name: str, file: Path, table: Path, rival: Callable[[Path], float]) -> list[str]:
    problem = colloc.load(file)
    times = median_seconds(
        {
            "scipy": lambda: rival(table),
            "first": lambda: colloc.load(file).solve(),
            "again": problem.solve,
        }
    )
    row = [name, duration(times["scipy"])]
    for solve in ("first", "again"):
        row += [duration(times[solve]), f"{times['scipy'] / times[solve]:.2f}×"]
    best = problem.solve().objective
    return [*row, f"{(rival(table) - best) / abs(best):.0e}"]
