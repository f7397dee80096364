"""The page of a control result."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from colloc.control.problem import ControlResult, as_stated
from colloc.control.summary import all_warnings
from colloc.control.tables import shown_baseline
from colloc.formats.saved.problem import stated_links, stated_tables
from colloc.report.control import tables
from colloc.report.rendering import Picture, formula, render
from colloc.rows import Row

_MOST_ROWS, _MOST_VALUES = 60, 6
_ABSENT = (None, math.inf, -math.inf)


def page_bytes(
    result: ControlResult,
    pictures: Mapping[str, Picture],
    files: Sequence[str],
    command: str | None,
) -> bytes:
    """The page. Long tables are cut short, as their CSV files hold them whole."""
    problem = result.problem
    phases = as_stated(problem)[0] if problem else {}
    return render(
        "control.html",
        result=result,
        baseline=shown_baseline(result),
        reliability=result.reliability,
        warnings=all_warnings(result),
        policy=_rounded(tables.policy_rows(result)),
        arcs=tables.arc_rows(result),
        constraints=tables.constraint_rows(result),
        most_rows=_MOST_ROWS,
        models={name: phase.model for name, phase in phases.items()},
        stated={name: _entries(stated_tables(phase)) for name, phase in phases.items()},
        links=stated_links(problem) if problem else [],
        fit=problem and problem.fit,
        pictures=pictures,
        files=files,
        command=command,
    )


def _rounded(periods: list[Row]) -> list[Row]:
    """Each control to four digits of its largest value, so that a trace of it reads as 0."""
    peaks: dict[str, float] = {}
    for row in periods:
        peaks[row["control"]] = max(peaks.get(row["control"], 0.0), abs(row["value"]))
    digits = {name: 3 - math.floor(math.log10(p)) for name, p in peaks.items() if 0 < p < math.inf}
    return [
        row | {"value": round(row["value"], digits.get(row["control"], 0)) + 0.0} for row in periods
    ]


def _entries(stated: Mapping[str, Any]) -> dict[str, list[str]]:
    """For each table, a line for each of its entries."""
    return {
        name: [f"{key}: {_text(value)}" for key, value in table.items()]
        for name, table in stated.items()
    }


def _text(value: Any) -> str:
    if isinstance(value, dict):
        parts = [f"{key} {_text(one)}" for key, one in value.items() if one not in _ABSENT]
        return ", ".join(parts) or "free"
    if isinstance(value, list):
        many = len(value) > _MOST_VALUES
        return f"({len(value)} values)" if many else f"[{', '.join(map(_text, value))}]"
    return "free" if value is None else formula(value)
