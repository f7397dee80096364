"""The grids side by side: where their nodes lie, and what that does to errors."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import colloc
from problems.studies._common import KINDS, Row, column, counts, look

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLES_IN_GAP = 201
_NODES_SHOWN = 20


def grids(points: int | Iterable[int] = (5, 10, 20, 30, 40)) -> colloc.StudyResult:
    """The grids side by side, with Lebesgue constants and the conditioning of D."""
    sizes = counts("points", points, least=2)
    tables = {
        name: [{"n": n} | {kind: measure(colloc.grid(kind, n)) for kind in KINDS} for n in sizes]
        for name, measure in (("lebesgue", _lebesgue_constant), ("conditioning", _condition))
    }
    return colloc.StudyResult(
        "Grids on [-1, 1]",
        tables,
        figures={"nodes": _draw_nodes, "growth": partial(_draw_growth, tables)},
        notes=[
            "lebesgue: the most that interpolation through n nodes magnifies errors in the values.",
            "conditioning: the 2-norm condition number of D without its first row and column. "
            "D itself is singular; this is the matrix to invert once the first value is given.",
        ],
        warnings=[
            f"{name}: values above 1e14 are spoilt by rounding, and the true ones may be larger."
            for name, rows in tables.items()
            if any(row[kind] > 1e14 for row in rows for kind in KINDS)
        ],
        formats=dict.fromkeys(KINDS, ".4g"),
    )


def _lebesgue_constant(grid: colloc.Grid) -> float:
    """The maximum of Σ|ℓⱼ(t)|, which has one peak between each pair of nodes."""
    ends = np.union1d(grid.nodes, grid.interval)
    gaps = np.linspace(ends[:-1], ends[1:], _SAMPLES_IN_GAP, axis=1)
    with np.errstate(all="ignore"):
        return max(float(np.nanmax(np.abs(grid.interpolation(gap)).sum(axis=1))) for gap in gaps)


def _condition(grid: colloc.Grid) -> float:
    return float(np.linalg.cond(grid.D[1:, 1:]))


def _draw_nodes(figure: "Figure") -> None:
    figure.set_size_inches(12, 4.5)
    axes = figure.subplots()
    for height, kind in enumerate(KINDS):
        nodes = colloc.grid(kind, _NODES_SHOWN).nodes
        axes.plot(nodes, np.full(len(nodes), height), ls="", **look(kind) | {"markersize": 8})
    axes.set_yticks(range(len(KINDS)), [look(kind)["label"] for kind in KINDS])
    axes.set(xlabel="τ", ylim=(len(KINDS) - 0.5, -0.5), xticks=[-1, -0.5, 0, 0.5, 1])
    axes.set_title(f"{_NODES_SHOWN} nodes on each grid: all but the uniform one crowd the ends")


def _draw_growth(tables: dict[str, list[Row]], figure: "Figure") -> None:
    titles = ("Lebesgue constant", "Condition number of D, given the first value")
    for axes, rows, title in zip(figure.subplots(1, 2), tables.values(), titles, strict=True):
        for kind in KINDS:
            axes.semilogy(column(rows, "n"), column(rows, kind), **look(kind))
        axes.set(xlabel="Points, n", title=title)
    figure.axes[0].legend()
