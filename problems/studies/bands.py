"""Podzolkov's (2025) study: an SIR model fitted to new cases alone, and the spread of its runs."""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import colloc
from problems.models import sir
from problems.studies._common import Floats, Row, column, tried

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILE, _TIME, _CASES = "erviss_flu_eu_eea_2024_2025.csv", "week_start", "inf_all"
_FIRST_DAY, _FITTED_WEEKS = "2024-11-01", 12
#: By then the outbreak is over.
_DAYS = 400
_PUBLISHED = {"beta": 0.157, "gamma": 0.12, "S(0)": 182_452.0, "I(0)": 936.0}
_RANGES = {"beta": (0.01, 3.0), "gamma": (0.05, 1.0), "S(0)": (1.0, 1e9), "I(0)": (1.0, 1e9)}
_METHODS = {"poisson": "Poisson steps", "clock": "Doubly stochastic clock"}


def bands(
    data: str | os.PathLike[str] | None = None, *, runs: int = 1000, seed: int = 0
) -> colloc.StudyResult:
    """European influenza fitted from flows alone, with stochastic bands and the peak interval."""
    cases, source = _generated(seed) if data is None else _read(Path(data))
    fitted, converged, warnings = _fit(cases[:_FITTED_WEEKS])
    estimates, peaks, drawn = [], [], {}
    for label, values in (("paper", _PUBLISHED), ("fitted", fitted)):
        daily = _run(values, _DAYS, method="daily")
        peak = int(daily.peak_times("infection")[0])
        infected = values["I(0)"] + daily.totals["infection"][0, -1]
        estimates.append({"values": label, **values, "peak_day": peak, "infected": round(infected)})
        for method in _METHODS:
            found = _run(values, _DAYS, method=method, runs=runs, seed=seed)
            first, last = map(int, found.peak_interval("infection"))
            days = {"peak_day": peak, "earliest": first, "latest": last}
            peaks.append({"values": label, "method": method, **days})
            drawn[label, method] = found.peak_times("infection")
    weeks = _weeks(cases, fitted, runs, seed)
    title = "Stochastic bands around an influenza season"
    return colloc.StudyResult(
        f"{title} (generated data)" if data is None else title,
        {"estimates": estimates, "peaks": peaks, "coverage": _coverage(weeks), "weeks": weeks},
        figures={"bands": partial(_draw_bands, weeks), "peaks": partial(_draw_peaks, drawn, peaks)},
        notes=[
            f"{source} The first {_FITTED_WEEKS} weeks are fitted; the most cases came in the week "
            f"from day {7 * np.nanargmax(cases)}.",
            f"estimates: the peak of new cases, and all who are infected in {_DAYS} daily steps, "
            "the first cases included. The paper's own counts are not printed and cover other "
            "countries, so its values are not expected to match.",
            f"peaks: the days between which 95% of {runs:,} runs have their most new cases.",
            "coverage and weeks: the paper's 95% bands, split at the deterministic run. They hold "
            "the chance in the outbreak alone, not errors in the estimates, the counts or the "
            "model, so real counts may well fall outside them.",
        ],
        warnings=warnings,
        status="converged" if converged else "incomplete",
        formats=dict.fromkeys([*weeks[0], "S(0)", "I(0)"], ".0f") | {"beta": ".4f", "gamma": ".4f"},
    )


def _run(values: dict[str, float], days: float, **options: Any) -> colloc.Runs:
    return colloc.simulate_runs(
        sir,
        days,
        initial={"S": values["S(0)"], "I": values["I(0)"], "R": 0},
        parameters={"beta": values["beta"], "gamma": values["gamma"]},
        **options,
    )


def _generated(seed: int) -> tuple[Floats, str]:
    cases = _run(_PUBLISHED, 28 * 7, runs=1, seed=seed, every=7)["infection"][0].astype(float)
    return cases, "No data were given, so these are generated: one run at the paper's estimates."


def _read(path: Path) -> tuple[Floats, str]:
    """New cases in consecutive weeks, with NaN for a week that is missing."""
    file = path / _FILE if path.is_dir() else path
    table = colloc.read_table(file, _TIME, from_=_FIRST_DAY)
    try:
        counts = table[_CASES]
    except colloc.InputError as error:
        raise colloc.InputError(f"{file}: {error}") from None
    weeks = (table.times - table.times[0]) / 7
    if (weeks % 1).any() or (np.diff(weeks) < 1).any():
        raise colloc.InputError(f"{file}: expected one row a week, dated in {_TIME!r}.")
    cases = np.full(int(weeks[-1]) + 1, np.nan)
    cases[weeks.astype(int)] = counts
    if (cases[:_FITTED_WEEKS] > 0).sum() <= len(_RANGES) or len(cases) < _FITTED_WEEKS:
        raise colloc.InputError(
            f"{file}: the study needs {_FITTED_WEEKS} weeks from {_FIRST_DAY}, with cases in at "
            f"least {len(_RANGES) + 1} of them."
        )
    return cases, f"Data: {file.name}. Day 0 starts its first week from {_FIRST_DAY} on."


def _fit(cases: Floats) -> tuple[dict[str, float], bool, list[str]]:
    """Collocation fits the ODE. The runs take daily steps, so its answer is then moved to those."""
    from scipy.optimize import least_squares

    free = {name: colloc.Free(_PUBLISHED[name], *_RANGES[name]) for name in _RANGES}
    problem = colloc.FitProblem(
        sir,
        {"day": 7.0 * np.arange(len(cases)), "cases": cases},
        time="day",
        observe={"cases": {"incidence": "infection", "period": 7}},
        parameters={"beta": free["beta"], "gamma": free["gamma"]},
        initial={"S": free["S(0)"], "I": free["I(0)"], "R": 0},
    )
    result = tried(problem)

    def named(logarithms: Floats) -> dict[str, float]:
        return dict(zip(_RANGES, np.exp(logarithms).tolist(), strict=True))

    def residuals(logarithms: Floats) -> Floats:
        weekly = _run(named(logarithms), 7 * len(cases), method="daily", every=7)["infection"][0]
        return (weekly - cases)[~np.isnan(cases)]

    lower, upper = np.log(list(_RANGES.values())).T
    start = np.clip(np.log([result.estimates[name] for name in _RANGES]), lower, upper)
    daily = least_squares(residuals, start, bounds=(lower, upper), ftol=1e-6)
    warnings = [
        f"{name} sits on a bound: twelve weeks of new cases do not determine it."
        for name, value, *ends in zip(_RANGES, daily.x, lower, upper, strict=True)
        if np.isclose(value, ends, rtol=0, atol=1e-3).any()
    ]
    if not result.converged:
        warnings.append(f"The fit of the ODE: {result.message}")
    if not daily.success:
        warnings.append(f"The fit of the daily steps: {daily.message}")
    return named(daily.x), result.converged and daily.success, warnings


def _weeks(cases: Floats, values: dict[str, float], runs: int, seed: int) -> list[Row]:
    weekly = partial(_run, values, 7 * len(cases), every=7, seed=seed)
    columns = {"cases": cases, "model": weekly(method="daily")["infection"][0]}
    for method in _METHODS:
        edges = weekly(method=method, runs=runs).band("infection", kind="split")
        columns[f"{method}_lower"], columns[f"{method}_upper"] = edges
    return [
        {"day": 7 * week} | {name: float(cells[week]) for name, cells in columns.items()}
        for week in range(len(cases))
    ]


def _coverage(weeks: list[Row]) -> list[Row]:
    return [
        {"weeks": label, "with_data": int(np.isfinite(column(rows, "cases")).sum())}
        | {
            f"in_{method}_band": sum(
                row[f"{method}_lower"] <= row["cases"] <= row[f"{method}_upper"] for row in rows
            )
            for method in _METHODS
        }
        for label, rows in (("fitted", weeks[:_FITTED_WEEKS]), ("later", weeks[_FITTED_WEEKS:]))
    ]


def _draw_bands(weeks: list[Row], figure: "Figure") -> None:
    days, cases, split = column(weeks, "day"), column(weeks, "cases"), _FITTED_WEEKS
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (method, title) in zip(panels, _METHODS.items(), strict=True):
        lower, upper = (column(weeks, f"{method}_{edge}") for edge in ("lower", "upper"))
        axes.fill_between(days, lower, upper, alpha=0.25, lw=0, label="95% band")
        axes.plot(days, column(weeks, "model"), label="Daily steps")
        axes.plot(days[:split], cases[:split], "ko", label="Fitted weeks")
        axes.plot(days[split:], cases[split:], "ko", mfc="white", label="Later weeks")
        axes.set(title=title, xlabel="First day of the week")
    panels[0].set_ylabel("New cases in a week")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _draw_peaks(drawn: dict[tuple[str, str], Floats], peaks: list[Row], figure: "Figure") -> None:
    panels = dict(zip(("paper", "fitted"), figure.subplots(1, 2, sharey=True), strict=True))
    for row in peaks:
        axes, days = panels[row["values"]], drawn[row["values"], row["method"]]
        label = f"{_METHODS[row['method']]}: {row['earliest']} to {row['latest']}"
        axes.hist(days, np.arange(days.min() - 0.5, days.max() + 2, 2), alpha=0.6, label=label)
    for axes, title in zip(panels.values(), ("The paper's estimates", "This fit"), strict=True):
        axes.set(title=title, xlabel="Day of the most new cases", ymargin=0.25)
        axes.legend(loc="upper right")
    panels["paper"].set_ylabel("Runs")
