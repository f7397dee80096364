"""The figures of the convergence study."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from problems.studies._common import Row, column, look
from problems.studies.convergence._control_errors import QUANTITIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROUNDING = 1e-16
_POINTS = "Points on one interval"


def draw_errors(
    tables: Mapping[str, list[Row]], size: str, declared: Mapping[str, int], figure: "Figure"
) -> None:
    """A column for each case, with the states above the parameters."""
    subjects = [name for name in ("states", "parameters") if f"{name}_by_{size}" in tables]
    cases = list(_by_case(tables["orders"]))
    figure.set_size_inches(13 if len(cases) > 1 else 10, 2 + 3 * len(subjects))
    panels = figure.subplots(len(subjects), len(cases), sharex=True, sharey="row", squeeze=False)
    for subject, row in zip(subjects, panels, strict=True):
        by_case = _by_case(tables[f"{subject}_by_{size}"])
        for axes, rows in zip(row, by_case.values(), strict=True):
            for scheme, order in declared.items():
                remark = f", order {order}" if size == "intervals" else ""
                _draw_line(axes, rows, size, scheme, remark)
            if size == "intervals":
                axes.set_xscale("log", base=2)
                axes.xaxis.set_major_formatter("{x:g}")
        row[0].set_ylabel(f"Error in the {subject}")
    for top, bottom, case in zip(panels[0], panels[-1], cases, strict=True):
        top.set_title(case, parse_math=False)
        bottom.set_xlabel("Intervals" if size == "intervals" else _POINTS)
    entries = panels[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=5 if len(cases) > 1 else 3)


def draw_control_errors(tables: Mapping[str, list[Row]], size: str, figure: "Figure") -> None:
    """A panel each for the objective, the states, the controls and the costates."""
    orders = tables["orders"]
    figure.set_size_inches(11, 8)
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, quantity in zip(panels.flat, QUANTITIES, strict=True):
        if size == "intervals":
            axes.set_xscale("log", base=2)
            axes.xaxis.set_major_formatter("{x:g}")
        for row in orders:
            order = row[quantity] if size == "intervals" else None
            remark = "" if order is None else f", order {order:.1f}"
            _draw_line(axes, tables[f"{quantity}_by_{size}"], size, row["scheme"], remark)
        axes.set_title(quantity.capitalize())
        axes.legend(fontsize="small")
    for left, bottom in zip(panels[:, 0], panels[-1], strict=True):
        left.set_ylabel("Relative error")
        bottom.set_xlabel(
            f"Intervals of {orders[0]['points']} points" if size == "intervals" else _POINTS
        )
    figure.suptitle(orders[0]["case"], parse_math=False)


def draw_runge_effect(table: list[Row], figure: "Figure") -> None:
    """The same identification on the Lobatto grid and on the uniform one."""
    cases = _by_case(table)
    figure.set_size_inches(12 if len(cases) > 1 else 9, 5)
    panels = figure.subplots(1, len(cases), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (case, rows) in zip(panels, cases.items(), strict=True):
        for scheme in ("uniform", "lgl"):
            _draw_line(axes, rows, "points", scheme)
        failed = column(rows, "points")[np.isnan(column(rows, "uniform"))]
        axes.plot(
            failed, np.full(len(failed), 0.96), "x", transform=axes.get_xaxis_transform(),
            color=look("uniform")["color"], ms=9, mew=2, label="Uniform: no solution",
        )  # fmt: skip
        axes.set_xlabel(_POINTS)
        axes.set_title(case, parse_math=False)
    panels[0].set_ylabel("Relative error of the estimates")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _draw_line(axes: "Axes", rows: list[Row], size: str, scheme: str, remark: str = "") -> None:
    style, errors = look(scheme), np.maximum(column(rows, scheme), _ROUNDING)
    axes.set_yscale("log")
    axes.set_xticks(column(rows, size))
    axes.plot(column(rows, size), errors, **style | {"label": style["label"] + remark})


def _by_case(rows: list[Row]) -> dict[str, list[Row]]:
    return {row["case"]: [other for other in rows if other["case"] == row["case"]] for row in rows}
