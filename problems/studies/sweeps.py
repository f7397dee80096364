"""How well SIR and SIS are identified over a range of true parameters."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

import colloc
from problems.studies._common import Row, column, counts, tried
from problems.studies._experiments import PAPER_GRID, SIR, SIS, Experiment, err

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each way of solving: its label in figures, and its settings.
_WAYS: dict[str, tuple[str, dict[str, Any]]] = {
    "bare": ("20 points, no search", PAPER_GRID | {"search": False}),
    "coarse": ("20 points, with search", PAPER_GRID),
    "refined": ("Refined, with search", {}),
}
_PAPERS_BOUND = {"sir": 1e-2, "sis": 1e-1}
_ROUNDING = 1e-16


def sweeps(
    *,
    sir: int | Iterable[int] = range(1, 51),
    sis: int | Iterable[int] = range(1, 11),
    ways: str | Iterable[str] = tuple(_WAYS),
) -> colloc.StudyResult:
    """Err over beta = 1..50 for SIR and beta, gamma = 1..10 for SIS, on both grids.

    `sir` holds the true values of β for SIR, and `sis` those of both β and γ for SIS.
    `ways` chooses among "bare", "coarse" and "refined".
    """
    chosen = [ways] if isinstance(ways, str) else list(ways)
    if not chosen or any(way not in _WAYS for way in chosen):
        raise colloc.InputError(f"ways: expected some of {', '.join(_WAYS)}, not {ways!r}.")
    betas, rates = counts("sir", sir, least=1), counts("sis", sis, least=1)
    tables = {
        "sir": [_row(SIR, {"beta": beta}, chosen) for beta in betas],
        "sis": [_row(SIS, {"beta": b, "gamma": g}, chosen) for b in rates for g in rates],
    }
    summary = [_summary(model, rows, way) for model, rows in tables.items() for way in chosen]
    warnings = [
        f"{row['model']}: {row['fits'] - row['converged']} refined fits did not converge."
        for row in summary
        if row["way"] == "refined" and row["converged"] < row["fits"]
    ]
    return colloc.StudyResult(
        "Sweeps over the true parameters",
        tables | {"summary": summary},
        figures={
            "sir": partial(_draw_sir, tables["sir"], chosen),
            "sis": partial(_draw_sis, tables["sis"], list(rates), chosen),
        },
        notes=[
            "Every fit is to unrounded data, from guesses of 1. err is the 2-norm of the "
            "residuals, and miss the largest relative error of an estimate. Both are empty where "
            "IPOPT found no optimum.",
            "bare: one LGL interval of 20 points, with IPOPT started at the guesses and no "
            "search, as in the paper. coarse: the same grid, after the search for a start. "
            "refined: the default settings.",
            "In SIS with beta <= gamma the infection dies out and the data fix little more than "
            "beta - gamma, so worst_miss leaves those fits out.",
        ],
        warnings=warnings,
        status="incomplete" if warnings else "converged" if "refined" in chosen else "completed",
    )


def _row(experiment: Experiment, truth: Mapping[str, float], ways: list[str]) -> Row:
    problem = experiment.problem(experiment.exact_data(truth), dict.fromkeys(truth, 1.0))
    row: Row = dict(truth)
    for way in ways:
        fit = tried(problem, **_WAYS[way][1])
        solved = fit.status != "solver_failed"
        miss = max(abs(fit.estimates[name] / value - 1) for name, value in truth.items())
        row[f"{way}_err"], row[f"{way}_miss"] = (err(fit), miss) if solved else (None, None)
        row[f"{way}_status"] = fit.status
    return row


def _summary(model: str, rows: list[Row], way: str) -> Row:
    solved = [row for row in rows if row[f"{way}_err"] is not None]
    determined = [row for row in solved if row["beta"] > row.get("gamma", 0)]
    return {
        "model": model,
        "way": way,
        "fits": len(rows),
        "solved": len(solved),
        "converged": sum(row[f"{way}_status"] == "converged" for row in rows),
        "worst_err": max((row[f"{way}_err"] for row in solved), default=None),
        "papers_bound": _PAPERS_BOUND[model],
        "worst_miss": max((row[f"{way}_miss"] for row in determined), default=None),
    }


def _draw_sir(rows: list[Row], ways: list[str], figure: "Figure") -> None:
    panels = figure.subplots(1, 2)
    for axes, measure in zip(panels, ("err", "miss"), strict=True):
        for way in ways:
            label, style = _WAYS[way][0], "s" if way == "bare" else ".-"
            values = np.maximum(column(rows, f"{way}_{measure}"), _ROUNDING)
            axes.semilogy(column(rows, "beta"), values, style, ms=5, lw=1.3, label=label)
        axes.set_xlabel("True β")
    panels[0].axhline(_PAPERS_BOUND["sir"], color="k", ls="--", lw=1, label="The paper's bound")
    panels[0].set_title("SIR: Err, the norm of the residuals")
    panels[1].set_title("SIR: relative error in β")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _draw_sis(rows: list[Row], rates: list[int], ways: list[str], figure: "Figure") -> None:
    from matplotlib.colors import LogNorm

    figure.set_size_inches(max(7.5, 1 + 4 * len(ways)), 4.8)
    panels, scale = figure.subplots(1, len(ways), sharey=True, squeeze=False)[0], LogNorm(1e-12, 1)
    for axes, way in zip(panels, ways, strict=True):
        errs = np.maximum(column(rows, f"{way}_err"), _ROUNDING).reshape(len(rates), len(rates))
        image = axes.imshow(errs.T, origin="lower", norm=scale)
        axes.set_xticks(range(len(rates)), rates)
        axes.set_yticks(range(len(rates)), rates)
        axes.set(xlabel="True β", title=_WAYS[way][0])
    panels[0].set_ylabel("True γ")
    figure.colorbar(image, ax=panels, label="Err", extend="min", shrink=0.85)
    figure.suptitle("SIS: Err, the norm of the residuals (white: no optimum found)")
