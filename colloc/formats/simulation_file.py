"""What to simulate, from a problem file or a saved result; and runs as JSON and CSV."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from colloc.errors import InputError, naming, require_known
from colloc.fitting.dataset import laid_over, read_dataset
from colloc.fitting.naming import ONLY
from colloc.fitting.problem import FitResult
from colloc.formats.fit_file import read_parts
from colloc.formats.saved.fit import load_fit_result
from colloc.formats.toml_text import read_toml
from colloc.model.binding import bind
from colloc.model.definition import Model
from colloc.model.given import Value
from colloc.model.values import Values, resolve
from colloc.rows import as_csv
from colloc.stochastic.runs import BANDS, Runs

_UNTIL_WITHOUT_DATA = 100.0


@dataclass(frozen=True)
class Scenario:
    """A model with all its values. `estimates` are those that the file leaves open."""

    model: Model
    parameters: Mapping[str, Value]
    initial: Mapping[str, Value]
    until: float
    estimates: Mapping[str, Any]
    warnings: list[str]


def load_scenario(
    file: Path, result: Path | None = None, dataset: str | None = None, until: float | None = None
) -> Scenario:
    """A problem file at its guesses or at the estimates of `result`, or a saved result itself.

    It runs to `until`, or else to the end of its data.
    """
    if file.suffix.lower() == ".json":
        if result:
            raise InputError(f"--result: {file} is a saved result already, and has its estimates.")
        saved = load_fit_result(file)
        fit = saved.datasets[_chosen(saved.datasets, dataset)]
        until = float(fit.trajectory.times[-1]) if until is None else until
        return Scenario(
            fit.model, fit.parameters, fit.initial, until, saved.estimates, _doubts(saved)
        )
    document, fitted = read_toml(file), load_fit_result(result) if result else None
    with naming(file):
        return _scenario(document, file.parent, fitted, dataset, until)


def _scenario(
    document: Mapping[str, Any],
    folder: Path,
    result: FitResult | None,
    dataset: str | None,
    until: float | None,
) -> Scenario:
    model, common, listed = read_parts(document, folder, needs_data=False)
    if listed or common.data is not None:
        given = {name: laid_over(one, common) for name, one in listed.items()} or {ONLY: common}
        read = {name: read_dataset(model, one) for name, one in given.items()}
        name = _chosen(read, dataset)
        values, system = read[name].bound(max(one.end for one in read.values()))
        end = read[name].end
    else:
        # Knots are laid as far as the fit's were, so that its estimates find their places.
        fits = result.datasets if result else {}
        name = _chosen(fits or {ONLY: None}, dataset)
        ends = [float(fit.trajectory.times[-1]) for fit in fits.values()]
        end = max(ends, default=until if until and 0 < until < np.inf else _UNTIL_WITHOUT_DATA)
        clock = fits[name].clock if fits else None
        values = resolve(model, common.parameters, common.initial, {}, end, clock=clock)
        system = bind(model, values, end, common.bounds)
    guesses = dict(zip(system.unknowns, system.guess.tolist(), strict=True))
    estimates = _estimates(values, result, name) if result else guesses
    start = system.start(np.array([estimates[unknown] for unknown in system.unknowns]))
    return Scenario(
        model,
        values.fixed(estimates),
        dict(zip(model.states, start.tolist(), strict=False)),  # Counters follow the states.
        end if until is None else until,
        _grouped(values, estimates),
        _doubts(result) if result else [],
    )


def _chosen(names: Mapping[str, Any], dataset: str | None) -> str:
    if dataset is None and len(names) > 1:
        raise InputError(f"--dataset: name the data set to simulate: {', '.join(names)}.")
    if dataset is not None and ONLY in names:
        raise InputError("--dataset: this problem has no named data sets.")
    require_known("--dataset", "data set", [] if dataset is None else [dataset], names)
    return next(iter(names)) if dataset is None else dataset


def _grouped(values: Values, numbers: Mapping[str, float]) -> dict[str, Any]:
    """The unknowns as a fit names them, with a list for a parameter that varies."""
    grouped: dict[str, Any] = dict(numbers)
    for name, course in values.courses.items():
        if course.members:
            grouped[name] = [grouped.pop(member) for member in course.members]
    return grouped


def _estimates(values: Values, result: FitResult, dataset: str) -> dict[str, float]:
    if not values.unknowns:
        raise InputError(
            "--result: every value in this file is fixed, so no estimate would be used. Write "
            "{ guess = ... } for those to take from the result."
        )
    saved = {name.removesuffix(f"[{dataset}]"): one for name, one in result.estimates.items()}
    found: dict[str, float] = {}
    for name, guess in _grouped(values, dict.fromkeys(values.unknowns, 0.0)).items():
        require_known("--result", "estimate", [name], saved)
        if np.shape(saved[name]) != np.shape(guess):
            raise InputError(
                f"--result: it has {np.size(saved[name])} value(s) of {name}, and this file needs "
                f"{np.size(guess)}."
            )
        members = values.courses[name].members if isinstance(guess, list) else [name]
        found |= zip(members, np.ravel(saved[name]).tolist(), strict=True)
    return found


def _doubts(result: FitResult) -> list[str]:
    doubt = f"The estimates come from a fit that did not converge: {result.status}."
    return [] if result.converged else [doubt]


def runs_document(runs: Runs, scenario: Scenario) -> dict[str, Any]:
    """What `--json` prints: each name's peak and end, and its mean, median and 95% bands."""
    centre, series = runs.deterministic or runs, {}
    for name in runs.names:
        values = runs[name]
        series[name] = {"deterministic": centre[name][0]}
        if runs.deterministic:
            series[name] |= {"mean": values.mean(axis=0), "median": np.median(values, axis=0)}
            for kind in BANDS:
                edges = f"{kind}_lower", f"{kind}_upper"
                series[name] |= zip(edges, runs.band(name, kind=kind), strict=True)
    return {
        "status": "completed",
        "objective": None,
        "estimates": dict(scenario.estimates),
        "warnings": runs.warnings,
        "method": runs.method,
        "runs": len(runs),
        "seed": runs.seed,
        "summary": {row["name"]: _with_intervals(row) for row in runs.rows()},
        "times": runs.times,
        "series": series,
    }


def _with_intervals(row: Mapping[str, Any]) -> dict[str, Any]:
    """In JSON an interval is one pair, where a table has two columns."""
    paired: dict[str, Any] = {}
    for key in ("peak_time", "peak", "end"):
        paired |= {key: row[key], f"{key}_interval": (row[f"{key}_lower"], row[f"{key}_upper"])}
    return paired


def series_csv(document: Mapping[str, Any]) -> bytes:
    """The series of `runs_document`, with a row for each name and time."""
    return as_csv(
        [
            {"name": name, "t": float(t)} | dict(zip(columns, map(float, cells), strict=True))
            for name, columns in document["series"].items()
            # A flow has no period after the last time.
            for t, *cells in zip(document["times"], *columns.values(), strict=False)
        ]
    )
