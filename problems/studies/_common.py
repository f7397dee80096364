"""What the studies share: checks of their arguments, and one look for each grid."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import colloc

Floats = NDArray[np.float64]
Row = dict[str, Any]

# Each kind of grid's label, colour and marker.
_LOOKS = {
    "lgl": ("LGL", "#0072B2", "o"),
    "uniform": ("Uniform", "#D55E00", "s"),
    "lgr": ("LGR", "#009E73", "^"),
    "lg": ("LG", "#CC79A7", "v"),
    "chebyshev": ("Chebyshev", "#E69F00", "D"),
}
KINDS = ("lg", "lgr", "lgl", "chebyshev", "uniform")


def look(kind: str) -> dict[str, Any]:
    """Keywords for `plot`, so that a grid looks the same in every figure."""
    return dict(zip(("label", "color", "marker"), _LOOKS[kind], strict=True), markersize=5)


def column(rows: Iterable[Mapping[str, Any]], name: str) -> Floats:
    """A column of numbers, with NaN for its empty cells."""
    return np.array([row.get(name) for row in rows], dtype=float)


def counts(place: str, given: int | Iterable[int], least: int) -> Sequence[int]:
    """One or more whole numbers, ascending."""
    listed = list(given) if isinstance(given, Iterable) else [given]
    whole = all(isinstance(n, numbers.Integral) and not isinstance(n, bool) for n in listed)
    if not listed or not whole or min(listed) < least:
        raise colloc.InputError(f"{place}: expected whole numbers, {least} or more, not {given!r}.")
    return sorted({int(n) for n in listed})


def tried(problem: colloc.FitProblem, **options: Any) -> colloc.FitResult:
    """The fit, converged or not. Ctrl-C is meant for the whole study, and so ends it."""
    result = problem.solve(**options | {"raise_on_failure": False})
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result
