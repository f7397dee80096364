"""The page of a fit."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

from colloc.fitting.naming import ONLY
from colloc.fitting.problem import FitResult, statements_of
from colloc.inference.intervals.result import Intervals
from colloc.model.given import Free, Measured
from colloc.report.fit.tables import estimate_rows
from colloc.report.rendering import Picture, formula, greek, render

_MOST_CORRELATIONS = 8


def page_bytes(
    result: FitResult, intervals: Intervals | None, pictures: Mapping[str, Picture],
    band_notes: Sequence[str], files: Sequence[str], command: str | None,
) -> bytes:  # fmt: skip
    """The page. `band_notes` qualify the bands, or say why there are none."""
    estimates = estimate_rows(result, intervals)
    return render(
        "fit.html",
        result=result,
        model=result.model,
        solver=result.solver,
        check=result.verification,
        intervals=intervals,
        several=ONLY not in result.datasets,
        observations=sum(
            len(one.times) for fit in result.datasets.values() for one in fit.series.values()
        ),
        estimates=estimates,
        unfixed=[row["name"] for row in estimates if row["standard_error"] == math.inf],
        correlations=_strongest_correlations(result),
        warnings=[*result.warnings, *(intervals.warnings if intervals else [])],
        given=_given(result),
        pictures=pictures,
        band_notes=band_notes,
        files=files,
        command=command,
    )


def _strongest_correlations(result: FitResult) -> list[tuple[str, str, float]]:
    pairs = [(a, b, row[b]) for (a, row), (b, _) in combinations(result.correlations.items(), 2)]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))[:_MOST_CORRELATIONS]


def _given(result: FitResult) -> dict[str, list[str]]:
    """For each data set, the values that were stated and not estimated."""
    given = {}
    for key, statement in statements_of(result.problem).items():
        stated = dict(statement.parameters)
        stated |= {f"{state}(0)": value for state, value in statement.initial.items()}
        given[key] = [
            f"{greek(name)} = {'measured' if isinstance(value, Measured) else formula(value)}"
            for name, value in stated.items()
            if not isinstance(value, Free)
        ]
    return given
