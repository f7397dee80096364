"""The adaptive SEIRD of Levashkin et al., under each choice of weights and each optimiser."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import colloc
from problems.studies._common import Floats, Row, tried
from problems.studies.adaptive._data import (
    BOUNDS,
    DAYS,
    SERIES,
    Region,
    generated_region,
    read_regions,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WEIGHTS = ("unit", "balanced", *(f"no {name}" for name in SERIES))
_OPTIMISERS = ("evolution", "swarm")


@dataclass(frozen=True)
class _Run:
    """One search: its row of the table, and what collocation made of its answer."""

    row: Row
    estimates: dict[str, Any]
    curves: Floats
    message: str


def adaptive(
    data: str | Path | None = None,
    *,
    weights: Sequence[str] = _WEIGHTS,
    optimisers: Sequence[str] = _OPTIMISERS,
    population: int = 40,
    generations: int = 100,
) -> colloc.StudyResult:
    """An SEIRD with a switch day and a self-isolation index, by evolution and by swarm.

    Args:
        data: A folder with the tables of cases and of the index, or the first of those.
        weights: Any of "unit", "balanced", "no confirmed", "no recovered" and "no deaths".
        optimisers: Any of "evolution" and "swarm".
        population, generations: The size and the length of each search.
    """
    import joblib

    weights = _chosen("weights", weights, _WEIGHTS)
    optimisers = _chosen("optimisers", optimisers, _OPTIMISERS)
    regions = [generated_region()] if data is None else read_regions(data)
    search = partial(_search, options={"population": population, "generations": generations})
    tasks = [(one, choice, name) for one in regions for choice in weights for name in optimisers]
    runs: list[_Run] = joblib.Parallel(min(len(tasks), joblib.cpu_count()))(
        joblib.delayed(search)(*task) for task in tasks
    )
    best = {
        (region.name, choice): min(
            (
                run
                for run in runs
                if (run.row["region"], run.row["weights"]) == (region.name, choice)
            ),
            key=lambda run: (run.row["status"] != "converged", run.row["polished_loss"]),
        )
        for region in regions
        for choice in weights
    }
    warnings = [
        f"{run.row['region']}, {run.row['weights']}, {run.row['optimiser']}: {run.message}"
        for run in runs
        if run.row["status"] != "converged"
    ]
    generated = ["The data are generated, with a switch on day 50. Give --data for real ones."]
    return colloc.StudyResult(
        "Adaptive SEIRD",
        {
            "weights": [
                {"region": one.name, "series": name, "mean_total": mean, "balanced_weight": weight}
                for one in regions
                for name, mean, weight in zip(SERIES, one.means, one.balanced, strict=True)
            ],
            "fits": [run.row for run in runs],
            "estimates": [
                {"region": name, "weights": choice, **run.estimates}
                for (name, choice), run in best.items()
            ],
        },
        figures={one.name.lower(): partial(_draw, one, best) for one in regions},
        notes=[
            *(generated if data is None else []),
            f"Each search has {population} members and at most {generations} generations. loss is "
            "its weighted sum of squares. discrepancy is |model - data|/|data| over all three "
            "series, unweighted, so that it compares across weights. The polished columns, the "
            "status, the estimates and the figures are collocation's, from the search's end.",
            "The data fix beta0, g1 and g2 only as the products beta0*g1 and beta0*g2, and gamma, "
            "alpha and rho only as (1 - alpha)*gamma and alpha*rho.",
        ],
        warnings=warnings,
        status="incomplete" if warnings else "converged",
        formats={"mean_total": ".3f", "balanced_weight": ".6f", "seconds": ".1f"}
        | dict.fromkeys(BOUNDS, ".3g")
        | dict.fromkeys(("discrepancy", "polished_discrepancy"), ".4f"),
    )


def _chosen(place: str, given: Sequence[str], valid: Sequence[str]) -> list[str]:
    listed = [given] if isinstance(given, str) else given
    if not (isinstance(listed, Sequence) and listed and all(name in valid for name in listed)):
        raise colloc.InputError(f"{place}: expected some of {', '.join(valid)}, not {given!r}.")
    return list(dict.fromkeys(listed))


def _search(region: Region, choice: str, optimiser: str, options: dict[str, int]) -> _Run:
    plain = [float(choice != f"no {name}") for name in SERIES]
    problem = region.problem(region.balanced.tolist() if choice == "balanced" else plain)
    result = tried(problem, method=optimiser, options=options, polish=True)
    own = result.history[-1]
    curves = [region.modelled(problem, found.estimates) for found in (own, result)]
    before, after = (
        float(np.linalg.norm(one - region.increases) / np.linalg.norm(region.increases))
        for one in curves
    )
    row = {
        "region": region.name, "weights": choice, "optimiser": optimiser,
        "seconds": result.solver.seconds, "loss": own.objective, "discrepancy": before,
        "polished_loss": result.objective, "polished_discrepancy": after, "status": result.status,
    }  # fmt: skip
    return _Run(row, result.estimates, curves[1], result.message)


def _draw(region: Region, best: dict[tuple[str, str], _Run], figure: "Figure") -> None:
    figure.set_size_inches(13, 5)
    figure.suptitle(region.name)
    panels, t = figure.subplots(1, len(SERIES)), np.arange(DAYS)
    for row, (axes, series) in enumerate(zip(panels, SERIES, strict=True)):
        axes.plot(t, region.increases[row], "k.", ms=4, label="Data")
        for (name, choice), run in best.items():
            if name == region.name:
                axes.plot(t, run.curves[row], lw=1.6, label=choice)
        # A series that has no weight may be missed by any amount.
        axes.set(
            xlabel="Day", title=series.capitalize(), ylim=(0, 1.4 * region.increases[row].max())
        )
    panels[0].set_ylabel("Increase over 14 days")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
