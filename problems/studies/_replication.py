"""One of the paper's experiments, run again, with its printed numbers beside ours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

import colloc
from problems.studies._common import Row, tried
from problems.studies._experiments import END, PAPER_GRID, Experiment, err

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COARSE, _REFINED = "20 points", "refined"
_PRINTED, _UNROUNDED = "printed", "unrounded"
_GREEK = {"beta": "β", "gamma": "γ"}

Fits = dict[tuple[str, str], colloc.FitResult]


@dataclass(frozen=True)
class Published:
    """The true parameters, the table of data, and the estimates and Err that the paper gives."""

    truth: Mapping[str, float]
    table: Mapping[str, Any]
    estimates: Mapping[str, float]
    err: float

    @property
    def label(self) -> str:
        """The true values, for a title."""
        return ", ".join(f"{_GREEK[name]} = {value:g}" for name, value in self.truth.items())


def replicate(title: str, experiment: Experiment, cases: Sequence[Published]) -> colloc.StudyResult:
    """Fit each case from guesses of 1: printed and unrounded data, on both grids."""
    fits = [_fits(experiment, case) for case in cases]
    rows: list[Row] = []
    warnings = []
    for case, own in zip(cases, fits, strict=True):
        truth = {f"true_{name}": value for name, value in case.truth.items()}
        source = {"by": "paper", "data": None, "grid": _COARSE}
        rows.append({**truth, **source, **case.estimates, "err": case.err, "status": None})
        for (data, grid), fit in own.items():
            source = {"by": "colloc", "data": data, "grid": grid}
            rows.append({**truth, **source, **fit.estimates, "err": err(fit), "status": fit.status})
            if grid == _REFINED and not fit.converged:
                warnings.append(f"{case.label}, {data} data: {fit.message}")
    return colloc.StudyResult(
        title,
        {"estimates": rows},
        figures={
            "trajectories": partial(_draw_trajectories, cases, fits),
            "residuals": partial(_draw_residuals, cases, fits),
        },
        notes=[
            "The paper is Gumenyuk (2020). err is the 2-norm of the residuals. The printed data "
            "have four decimals, and that rounding alone leaves an err near 1e-4, so compare "
            "the paper's err with the rows for unrounded data.",
            "20 points: one LGL interval, as in the paper. 'inaccurate' means that IPOPT found an "
            "optimum there, but an independent integration differs from it by more than 1e-6. "
            "refined: the default settings.",
        ],
        warnings=warnings,
        status="incomplete" if warnings else "converged",
        formats=dict.fromkeys(_GREEK, ".7g"),
    )


def _fits(experiment: Experiment, case: Published) -> Fits:
    fits = {}
    for name, data in ((_PRINTED, case.table), (_UNROUNDED, experiment.exact_data(case.truth))):
        problem = experiment.problem(data, dict.fromkeys(case.truth, 1.0))
        fits[name, _COARSE] = tried(problem, **PAPER_GRID)
        fits[name, _REFINED] = tried(problem)
    return fits


def _panels(figure: "Figure", cases: Sequence[Published]) -> Any:
    figure.set_size_inches(12 if len(cases) > 1 else 9, 5)
    panels = figure.subplots(1, len(cases), sharey=True, squeeze=False)[0]
    for axes, case in zip(panels, cases, strict=True):
        axes.set(xlabel="t", title=case.label)
    return panels


def _draw_trajectories(cases: Sequence[Published], fits: list[Fits], figure: "Figure") -> None:
    t, panels = np.linspace(0, END, 400), _panels(figure, cases)
    for axes, case, own in zip(panels, cases, fits, strict=True):
        coarse = own[_PRINTED, _COARSE].trajectory
        for state, values in own[_PRINTED, _REFINED].states(t).items():
            axes.plot(t, values, label=f"{state}, refined")
        nodes = np.repeat(coarse.times, coarse.values.shape[1])
        axes.plot(nodes, coarse.values.ravel(), "k+", label="Fit on 20 points")
        axes.plot(case.table["t"], case.table["I"], "ko", mfc="none", ms=9, label="Printed data")
    panels[0].set_ylabel("Fraction of the population")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)


def _draw_residuals(cases: Sequence[Published], fits: list[Fits], figure: "Figure") -> None:
    panels = _panels(figure, cases)
    for axes, case, own in zip(panels, cases, fits, strict=True):
        for (data, grid), fit in own.items():
            style = "s--" if grid == _COARSE else "o-"
            axes.plot(case.table["t"], fit.residuals["I"], style, lw=1.3, label=f"{data}, {grid}")
    panels[0].set_ylabel("Observed less fitted I")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
