"""The adjoint gradient of Yuzhakova (2021): a recovery test, and three influenza seasons."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import colloc
from problems.models import sir
from problems.studies._common import Floats, Row, tried

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILE, _SEASONS, _WEEKS = "flunews_russia_2015_2019.csv", (2015, 2016, 2017), 21
_FRACTIONS = colloc.Model(odes={"S": "-beta*S*I", "I": "beta*S*I - gamma*I"})
_TRUTH = {"beta": 0.5, "gamma": 0.08, "S(0)": 0.7584, "I(0)": 0.21}
_PAPER = {"beta": 0.4972, "gamma": 0.0795, "S(0)": 0.7488, "I(0)": 0.22}
_STEEPEST = {"descent": "steepest", "iterations": 150}
_DEFAULT, _INTEGRAL = "points, quasi-Newton", "integral, quasi-Newton"

Fits = dict[str, colloc.FitResult]


def adjoint(data: str | Path | None = None) -> colloc.StudyResult:
    """The adjoint gradient: a recovery test, then SIR fits to three influenza seasons.

    Args:
        data: A table of `week_start`, `season` and `inf_all`, or the folder that holds it.
    """
    tables = _generated_seasons() if data is None else _read_seasons(Path(data))
    weekly, daily, integral = _test(7), _test(1), {"misfit": "integral"}
    recovery = {
        _DEFAULT: _solve(weekly),
        "points, steepest": _solve(weekly, **_STEEPEST),
        _INTEGRAL: _solve(weekly, **integral),
        "integral, daily data": _solve(daily, **integral),
    }
    seasons = {name: _season(table) for name, table in tables.items()}
    warnings = [
        f"{name}, {way}: {fits[way].message}"
        for name, fits in {"Recovery test": recovery, **seasons}.items()
        for way in (_DEFAULT, "collocation")
        if way in fits and not fits[way].converged
    ]
    return colloc.StudyResult(
        "The adjoint gradient",
        {
            "gradient": _gradient_rows(),
            "recovery": [
                {"by": "paper", **_PAPER, "error": _error(_PAPER), "evaluations": None},
                *(
                    {"by": way, **fit.estimates, "error": _error(fit.estimates)}
                    | {"evaluations": fit.solver.evaluations}
                    for way, fit in recovery.items()
                ),
            ],
            "seasons": [
                _season_row(name, way, fit)
                for name, fits in seasons.items()
                for way, fit in fits.items()
            ],
        },
        figures={
            "seasons": partial(_draw_seasons, seasons),
            "descent": partial(_draw_descent, recovery),
        },
        notes=[
            *(["The seasons are generated. Give --data for real ones."] if data is None else []),
            "gradient: of the integral misfit to the exact curve, at beta = 0.4, gamma = 0.1, "
            "S(0) = 0.7. recovery: error is the largest distance from the truth, which is 0.5, "
            f"0.08, 0.7584 and 0.21. Steepest descent has {_STEEPEST['iterations']} iterations. A "
            "spline through weekly values misses the early peak, which biases the integral misfit.",
            f"seasons: the {_WEEKS} weeks with the most detections. The states count detections, "
            "not people, and gamma is kept within 1/30 and 1 a day. The status judges the squares "
            "at the data, which the integral misfit does not minimise, so it may be 'stopped'.",
        ],
        warnings=warnings,
        status="incomplete" if warnings else "converged",
        formats=dict.fromkeys((*_TRUTH, "squares"), ".6g")
        | dict.fromkeys(("adjoint", "differences"), ".7g")
        | {"R0": ".2f"},
    )


def _solve(problem: colloc.FitProblem, **options: Any) -> colloc.FitResult:
    return tried(problem, method="adjoint", options=options)


def _test(spacing: float) -> colloc.FitProblem:
    t = np.linspace(0, 140, round(140 / spacing) + 1)
    exact = colloc.simulate(
        _FRACTIONS, t, initial={state: _TRUTH[f"{state}(0)"] for state in "SI"},
        parameters={name: _TRUTH[name] for name in ("beta", "gamma")},
    )  # fmt: skip
    return colloc.FitProblem(
        _FRACTIONS, {"t": t, "I": exact["I"]}, time="t", observe={"I": "I"},
        parameters={"beta": colloc.Free(0.4, 0), "gamma": colloc.Free(0.1, 0)},
        initial={"S": colloc.Free(0.7, 0, 1), "I": colloc.Free(0.15, 0, 1)},
    )  # fmt: skip


def _error(estimates: dict[str, Any]) -> float:
    return float(max(abs(estimates[name] - value) for name, value in _TRUTH.items()))


def _gradient_rows() -> list[Row]:
    problem, step = _test(0.25), 1e-5
    at: dict[str, Any] = problem.guesses | {"I(0)": _TRUTH["I(0)"]}
    objective, slopes = colloc.gradient(problem, at, "integral")
    rows: list[Row] = [{"of": "J", "adjoint": objective, "differences": None}]
    for name, slope in slopes.items():
        above, below = (
            colloc.gradient(problem, at | {name: at[name] + change}, "integral")[0]
            for change in (step, -step)
        )
        rows.append(
            {"of": f"dJ/d{name}", "adjoint": slope, "differences": (above - below) / (2 * step)}
        )
    return rows


def _read_seasons(path: Path) -> dict[str, Any]:
    file, seasons = path / _FILE if path.is_dir() else path, {}
    for name in (f"{year}/{year + 1}" for year in _SEASONS):
        table = colloc.read_table(file, "week_start", where={"season": name})
        counts = np.nan_to_num(table["inf_all"])
        if len(table) < _WEEKS or not (table.dated and counts.max() > 0):
            raise colloc.InputError(
                f"{file}: the season {name} needs {_WEEKS} dated weeks, not all 0."
            )
        first = np.convolve(counts, np.ones(_WEEKS), "valid").argmax()
        seasons[name] = table.take(np.arange(first, first + _WEEKS))
    return seasons


def _generated_seasons() -> dict[str, Any]:
    t, random, seasons = 7.0 * np.arange(_WEEKS), np.random.default_rng(0), {}
    for number, (beta, gamma) in enumerate([(0.3, 0.15), (0.2, 0.1), (0.33, 0.25)], start=1):
        start, rates = {"S": 20_000, "I": 15, "R": 0}, {"beta": beta, "gamma": gamma}
        counts = random.poisson(colloc.simulate(sir, t, initial=start, parameters=rates)["I"])
        seasons[f"Generated {number}"] = colloc.read_table({"t": t, "inf_all": counts}, "t")
    return seasons


def _season(table: Any) -> Fits:
    peak = float(np.nanmax(table["inf_all"]))
    problem = colloc.FitProblem(
        sir, table, observe={"inf_all": "I"},
        parameters={"beta": colloc.Free(0.25, 0), "gamma": colloc.Free(0.15, 1 / 30, 1)},
        initial={"S": colloc.Free(10 * peak, 0), "I": colloc.Free(peak / 100, 0), "R": 0},
    )  # fmt: skip
    return {
        _DEFAULT: _solve(problem),
        _INTEGRAL: _solve(problem, misfit="integral"),
        "collocation": tried(problem),
    }


def _season_row(season: str, way: str, fit: colloc.FitResult) -> Row:
    found: dict[str, Any] = fit.estimates
    return {
        "season": season, "by": way, **found, "R0": found["beta"] / found["gamma"],
        "squares": fit.objective, "on_bounds": ", ".join(fit.on_bounds) or None,
        "status": fit.status,
    }  # fmt: skip


def _draw_seasons(seasons: dict[str, Fits], figure: "Figure") -> None:
    figure.set_size_inches(13, 5)
    panels = figure.subplots(1, len(seasons), sharey=True)
    for axes, (name, fits) in zip(panels, seasons.items(), strict=True):
        series = fits[_DEFAULT].series["inf_all"]
        t: Floats = np.linspace(0, series.times[-1], 300)
        axes.plot(series.times / 7, series.observed, "ko", mfc="none", label="Data")
        for (way, fit), style in zip(fits.items(), ("-", "--", ":"), strict=True):
            axes.plot(t / 7, fit.states(t)["I"], style, label=way)
        axes.set(title=name, xlabel=f"Weeks from {fits[_DEFAULT].clock.label(0)}")
    panels[0].set_ylabel("Detections in a week")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _draw_descent(recovery: Fits, figure: "Figure") -> None:
    axes = figure.subplots()
    for way, fit in recovery.items():
        axes.semilogy([_error(record.estimates) for record in fit.history], label=way)
    axes.axhline(_error(_PAPER), color="k", ls=":", label="paper")
    axes.set(xlabel="Iteration", ylabel="Largest error in an unknown", title="The recovery test")
    axes.legend()
