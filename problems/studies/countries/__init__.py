"""COVID-19 in seven countries through 2021, after Kokurin, Gavrilova and Cheha Mohamed (2025)."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import colloc
from problems.indicators import covid_indicators
from problems.studies._common import Row, counts
from problems.studies.countries import _data, _figures, _paper
from problems.studies.countries._ways import WAYS, Way, run

_FORMATS = dict.fromkeys(("discrepancy", "with_flagged", "ill_cosine", "recovered_cosine"), ".4f")
_FORMATS |= dict.fromkeys(("lg_danger", "papers_lg_danger", "forecast"), ".2f")
_FORMATS |= {"papers_discrepancy": ".3f", "understatement": ".1f", "r0": ".3g"}
_GENERATED = "The data are generated. Give --data for the real ones."
_NOTES = (
    "discrepancy is |fitted - data|/|data|, and lg_danger is the mean of lg Ψ at the start of each "
    "stretch of constant rates. In the summary both are means over the windows that are not "
    "flagged; with_flagged takes in every window that has a fit. Beside collocation stands the "
    "best of the paper's three.",
    "Algorithms 1 and 2 and collocation fit the data after the delays and the understatement are "
    "taken out, with two values of a_e and a_i to a window. Algorithm 3 fits the raw data, with "
    "one.",
    "The algorithms keep the iterate with the least discrepancy, so their status is usually "
    "`stopped`. Only `converged` is a verified optimum, and the study's status rests on "
    "collocation's.",
    f"forecast is the relative error in the number ill over the next {_figures.FORECAST_DAYS} "
    "days; the summary has its median. The data hardly determine R0 and fatality: very different "
    "values fit equally well.",
)


def countries(
    data: str | Path | None = None,
    *,
    only: str | Iterable[str] | None = None,
    ways: str | Iterable[str] = tuple(WAYS),
    workers: int | None = None,
) -> colloc.StudyResult:
    """COVID-19 in seven countries, through the six two-month windows of 2021.

    `data` is a file of date, country, confirmed, recovered and deaths, or the folder that has it.
    `only` chooses among the countries, and `ways` among "algorithm_1" to "algorithm_3" and
    "collocation". `workers` is the number of processes, by default one for each core.
    """
    import joblib

    count = joblib.cpu_count() if workers is None else counts("workers", workers, least=1)[0]
    chosen = _chosen("ways", ways, WAYS)
    tables = _data.generate() if data is None else _data.read(data)
    known = _data.GENERATED if data is None else _paper.COUNTRIES
    series, warnings = {}, []
    for name in _chosen("only", tables if only is None else only, tables):
        try:
            series[name] = _data.prepare(tables[name], known[name])
        except colloc.InputError as error:
            warnings.append(f"{name} was left out: {error}")
    if not series:
        raise colloc.InputError(warnings[0])
    complete = not warnings
    pairs = [(name, way) for name in series for way in chosen]
    tasks = (joblib.delayed(run)(WAYS[way], series[name]) for name, way in pairs)
    runs = dict(zip(pairs, joblib.Parallel(min(count, len(pairs)))(tasks), strict=True))

    windows, summary = [], []
    for (name, way), found in runs.items():
        rows = [_row(window, WAYS[way], series[name]) for window in found]
        windows += [{"country": name, "way": way, **row} for row in rows]
        summary.append({"country": name, "way": way, **_summary(rows, way, known[name])})
        for window in found:
            failed = not window.final
            complete &= not (failed and way == "collocation")
            place = f"{name}, from {window.start}" + (f", {way}" if failed else "")
            warnings += [f"{place}: {fault}" for fault in window.faults]
    shown = [(name, number) for name, _, number in _paper.FORECASTS if name in series]
    means = partial(partial, _figures.draw_means, summary)
    finished = "converged" if "collocation" in chosen else "completed"
    source = "papers" if data is not None else "true"
    return colloc.StudyResult(
        "COVID-19 through the windows of 2021",
        {
            "windows": windows,
            "delays": [_delays(name, one, known[name], source) for name, one in series.items()],
            "summary": summary,
        },
        figures={
            "discrepancy": means("discrepancy", "Mean discrepancy, without flagged windows"),
            "danger": means("lg_danger", "Mean lg Ψ, the daily chance of a fatal infection"),
            "delays": partial(_figures.draw_delays, series),
            "forecasts": partial(
                _figures.draw_forecasts, shown or [(next(iter(series)), 1)], series, runs
            ),
        },
        notes=[_GENERATED, *_NOTES] if data is None else list(_NOTES),
        warnings=list(dict.fromkeys(warnings)),
        status=finished if complete else "incomplete",
        formats=_FORMATS,
    )


def _chosen(place: str, given: str | Iterable[str], valid: Iterable[str]) -> list[str]:
    names = [given] if isinstance(given, str) else list(given)
    if not names or any(name not in valid for name in names):
        raise colloc.InputError(f"{place}: expected some of {', '.join(valid)}, not {given!r}.")
    return list(dict.fromkeys(names))


def _delays(name: str, series: _data.Series, country: _paper.Country, source: str) -> Row:
    row: Row = {"country": name, "understatement": country.understatement}
    for what, found, given in zip(("ill", "recovered"), series.delays, country.delays, strict=True):
        row |= {what: round(found.delay), f"{source}_{what}": given, f"{what}_cosine": found.cosine}
    return row


def _row(window: colloc.Window, way: Way, series: _data.Series) -> Row:
    row: Row = {"start": window.start, "status": window.status}
    row |= dict.fromkeys(("discrepancy", "r0", "fatality", "lg_danger", "forecast"))
    if (fit := window.result) is None or not window.final:
        return row
    end = float(fit.clock.elapsed(window.end))
    found = [covid_indicators(fit, t) for t in ([0.0] if way.raw else [0.0, end / 2])]
    return row | {
        "discrepancy": window.discrepancy,
        "r0": _mean([one["r0"] for one in found]),
        "fatality": found[0]["fatality"],
        "lg_danger": _mean([np.log10(one["danger"]) for one in found if one["danger"] > 0]),
        "forecast": _forecast_error(window, fit, way.table(series), end),
    }


def _forecast_error(
    window: colloc.Window, fit: colloc.FitResult, table: Any, end: float
) -> float | None:
    t, ill = table.times - fit.clock.origin, table["ill"]
    ahead = (t > end) & (t <= end + _figures.FORECAST_DAYS) & (ill > 0)
    if not ahead.any():
        return None
    errors = window.forecast(fit.clock.times(t[ahead]))["I"] - ill[ahead]
    return float(np.linalg.norm(errors) / np.linalg.norm(ill[ahead]))


def _summary(rows: list[Row], way: str, country: _paper.Country) -> Row:
    sound = [row for row in rows if row["status"] != "flagged"]
    forecasts = [row["forecast"] for row in sound if row["forecast"] is not None]
    papers = dict(zip(WAYS, zip(country.discrepancy, country.lg_danger, strict=True), strict=False))
    # Collocation is not in the paper, so it stands beside the best of the three.
    discrepancy, lg_danger = papers.get(way, (min(country.discrepancy, default=None), None))
    return {
        "flagged": len(rows) - len(sound),
        "converged": sum(row["status"] == "converged" for row in rows),
        "discrepancy": _mean([row["discrepancy"] for row in sound]),
        "with_flagged": _mean([row["discrepancy"] for row in rows]),
        "papers_discrepancy": discrepancy,
        "lg_danger": _mean([row["lg_danger"] for row in sound]),
        "papers_lg_danger": lg_danger,
        "forecast": float(np.median(forecasts)) if forecasts else None,
    }


def _mean(values: Sequence[float | None]) -> float | None:
    present = [value for value in values if value is not None]
    return float(np.mean(present)) if present else None
