"""A fit as rows of cells, for CSV files and for the page."""

import numpy as np

from colloc.fitting.naming import ONLY, flattened
from colloc.fitting.problem import FitResult
from colloc.inference.intervals.result import Intervals
from colloc.report.time_cells import moment, round_times
from colloc.rows import Row


def estimate_rows(result: FitResult, intervals: Intervals | None) -> list[Row]:
    """A row for each estimated number, and then for each derived quantity."""
    errors, rows = flattened(result.standard_errors), []
    ends = {row["name"]: row for row in intervals.rows()} if intervals else {}
    derived = intervals.derived if intervals else {}
    for name, value in (flattened(result.estimates) | derived).items():
        row = {"name": name, "estimate": value, "standard_error": errors.get(name)}
        if intervals:
            row |= {side: ends[name][side] for side in ("lower", "upper")}
            row |= {"interval": intervals.kind, "level": intervals.level}
        rows.append(row | {"note": "derived" if name in derived else _note(result, name)})
    return rows


def fitted_rows(result: FitResult) -> list[Row]:
    """A row for each observation."""
    rows = []
    for key, fit in result.datasets.items():
        for name, one in fit.series.items():
            for t, observed, fitted in zip(one.times, one.observed, fit.fitted(name), strict=True):
                values = {"observed": observed, "fitted": fitted, "residual": observed - fitted}
                rows.append(_dataset(key) | {"series": name} | moment(fit.clock, t) | values)
    return rows


def trajectory_rows(result: FitResult) -> list[Row]:
    """The states and the rates that change, at the data's times and on an even grid."""
    rows = []
    for key, fit in result.datasets.items():
        end = float(fit.trajectory.times[-1])
        observed = [one.times for one in fit.series.values()]
        times = np.unique(np.concatenate([round_times(0, end), [end], *observed]))
        rates = {name: value for name, value in fit.parameters_at(times).items() if np.ndim(value)}
        # Brackets keep a state that is called "time" apart from the column of times.
        curves = {f"{name}(t)": value for name, value in (fit.states(times) | rates).items()}
        rows += [
            _dataset(key)
            | moment(fit.clock, t)
            | {name: curve[index] for name, curve in curves.items()}
            for index, t in enumerate(times)
        ]
    return rows


def _note(result: FitResult, name: str) -> str:
    if not result.converged:
        return "not converged"
    if name in result.on_bounds:
        return f"on its {result.on_bounds[name]} bound"
    clocks, value = {fit.clock for fit in result.datasets.values()}, result.estimates.get(name)
    if name.endswith(".at") and isinstance(value, float) and len(clocks) == 1:
        clock = clocks.pop()
        return f"that is, {clock.label(value)}" if clock.origin else ""
    return ""


def _dataset(key: str) -> Row:
    return {} if key == ONLY else {"dataset": key}
