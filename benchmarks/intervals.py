"""What profiles cost beside one solve, and what a second core buys a bootstrap."""

import colloc
from benchmarks.cases import available
from benchmarks.timing import duration, median_seconds, print_table


def main() -> None:
    rows, problems = [], {case.name: case.for_colloc() for case in available(["school", "seird"])}
    if problem := problems.get("seird"):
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
    school = problems["school"].solve()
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
