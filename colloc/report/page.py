"""The report as one HTML page that needs no other file, no network and no script."""

import base64
import math
import platform
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from itertools import combinations
from typing import Any

import colloc
from colloc.fitting.layout import ONLY
from colloc.fitting.result import FitResult
from colloc.inference.confidence import Intervals
from colloc.model.expression import Expression, number
from colloc.model.given import Free, Measured
from colloc.model.latex import GREEK
from colloc.model.printing import to_text
from colloc.report.tables import estimate_rows

_LIBRARIES = {"casadi": "CasADi", "numpy": "NumPy", "scipy": "SciPy", "matplotlib": "Matplotlib"}
_MOST_CORRELATIONS = 8


@dataclass(frozen=True)
class Picture:
    """A PNG file's contents, and its width in inches."""

    png: bytes
    inches: float

    @property
    def address(self) -> str:
        """The picture itself, as a URL."""
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


def page_bytes(
    result: FitResult, intervals: Intervals | None, pictures: Mapping[str, Picture],
    band_notes: Sequence[str], files: Sequence[str], command: str | None,
) -> bytes:  # fmt: skip
    """The page. `band_notes` qualify the bands, or say why there are none."""
    import jinja2

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("colloc.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters.update(number=_number, formula=_formula, greek=_greek)
    estimates = estimate_rows(result, intervals)
    versions = {"colloc": colloc.__version__, "Python": platform.python_version()}
    page = pages.get_template("report.html").render(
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
        versions=versions | {shown: version(name) for name, shown in _LIBRARIES.items()},
        inf=math.inf,
    )
    return page.encode(errors="replace")


def _strongest_correlations(result: FitResult) -> list[tuple[str, str, float]]:
    pairs = [(a, b, row[b]) for (a, row), (b, _) in combinations(result.correlations.items(), 2)]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))[:_MOST_CORRELATIONS]


def _given(result: FitResult) -> dict[str, list[str]]:
    """For each data set, the values that were stated and not estimated."""
    given = {}
    for key, part in result.problem.layout.parts.items():
        stated = dict(part.statement.parameters)
        stated |= {f"{state}(0)": value for state, value in part.statement.initial.items()}
        given[key] = [
            f"{_greek(name)} = {'measured' if isinstance(value, Measured) else _formula(value)}"
            for name, value in stated.items()
            if not isinstance(value, Free)
        ]
    return given


def _number(value: float | None, digits: int = 5) -> str:
    if value is None or math.isnan(value):
        return "–"
    # Large counts are written out, not as 1.2346e+05.
    text = f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"
    return text.replace("inf", "∞").replace("-", "−")


def _greek(text: str) -> str:
    return re.sub(r"[A-Za-z]+", lambda word: GREEK.get(word[0], word[0]), text)


def _formula(value: Any) -> str:
    value = number(float(value)) if isinstance(value, int | float) else value
    text = to_text(value) if isinstance(value, Expression) else str(value)
    return _greek(text).replace("*", "·").replace("-", "−")
