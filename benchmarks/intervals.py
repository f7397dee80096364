"""What profiles cost beside one solve, and what a second core buys a bootstrap."""

from pathlib import Path

import colloc
from benchmarks.timing import duration, median_seconds, print_table, reference_folder

_SCHOOL = Path(__file__).parent.parent / "examples" / "school.toml"


def main() -> None:
    rows = []
    if reference := reference_folder():
        problem = colloc.load(reference / "cases/seird.toml")
        result = problem.solve()
        solve, plain, derived = median_seconds(
            {
                "solve": problem.solve,
                "plain": lambda: colloc.intervals(result, derived=[], workers=1),
                "derived": lambda: colloc.intervals(result, workers=1),
            }
        ).values()
        rows += [
            [
                "seird: the profiles of its 4 unknowns",
                duration(plain),
                f"{plain / solve:.1f} repeat solves",
            ],
            [
                "seird: those, with R0, the peak and its day",
                duration(derived),
                f"{derived / solve:.1f} repeat solves",
            ],
        ]
    school = colloc.load(_SCHOOL).solve()
    one, two = median_seconds(
        {
            "one": lambda: colloc.intervals(school, "bootstrap", workers=1),
            "two": lambda: colloc.intervals(school, "bootstrap", workers=2),
        }
    ).values()
    rows += [
        ["school: 200 bootstrap fits on one core", duration(one), ""],
        ["school: the same on two", duration(two), f"{one / two:.2f}× faster"],
    ]
    print_table("Intervals", ["Work", "Time", "Ratio"], rows)
