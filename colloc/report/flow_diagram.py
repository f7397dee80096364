"""A model's compartments as boxes and its flows as arrows. Lengths are in inches."""

import re
import textwrap
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError
from colloc.model.definition import Model
from colloc.model.flows import Flow, links, reachable
from colloc.model.latex import GREEK
from colloc.model.printing import to_text
from colloc.report.style import COLOURS, GREY, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROW, _HALF_HEIGHT, _LETTER = 1.9, 0.27, 0.075


def draw_flows(model: Model, *, managed: bool) -> "Figure":
    """The flow diagram, left to right in the order that the flows were written."""
    from matplotlib.patches import FancyBboxPatch

    if not model.flows:
        raise InputError("plot: the model has no flows to draw. `print(model)` shows its ODEs.")
    parallel: dict[tuple[str | None, str | None], list[str]] = {}
    for name, flow in model.flows.items():
        parallel.setdefault((flow.source, flow.target), []).append(_label(name, flow))
    labels = {ends: "\n".join(texts) for ends, texts in parallel.items()}
    half = np.array([max(0.33, 0.07 * max(map(len, model.compartments)) + 0.1), _HALF_HEIGHT])
    longest = max(len(line) for label in labels.values() for line in label.splitlines())
    pitch = 2 * half[0] + max(1.2, _LETTER * longest + 0.3)
    centres = {s: np.array([x * pitch, -y * _ROW]) for s, (x, y) in _cells(model).items()}
    curves = {ends: _curve(*ends, centres, half, pitch) for ends in labels}

    points = np.vstack([*centres.values(), *curves.values()])
    low, high = points.min(axis=0) - (0.9, 0.7), points.max(axis=0) + np.array([0.9, 0.7])
    shrink = min(1.0, 40 / (high - low).max())
    width, height = shrink * (high - low)
    figure = new_figure(width, height + 0.4, managed=managed)
    axes = figure.add_subplot(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    figure.suptitle(literal(model.name))
    for state, centre in centres.items():
        box = FancyBboxPatch(
            tuple(centre - half), 2 * half[0], 2 * half[1], "round,pad=0,rounding_size=0.08"
        )
        box.set(facecolor="#E3F0F8", edgecolor=COLOURS[0], linewidth=1.4)
        axes.add_patch(box)
        axes.text(centre[0], centre[1], state, ha="center", va="center", size=14 * shrink)
    for ends, curve in curves.items():
        _arrow(axes, curve, labels[ends], ends, 9 * shrink)
    if model.odes:
        others = ",   ".join(f"{x}' = {_pretty(to_text(rate))}" for x, rate in model.odes.items())
        figure.supxlabel(textwrap.shorten(others, int(width / _LETTER)), size=9, color=GREY)
    return figure


def _pretty(text: str) -> str:
    return re.sub(r"[A-Za-z]+", lambda word: GREEK.get(word[0], word[0]), text).replace("*", "·")


def _label(name: str, flow: Flow) -> str:
    return literal(name) + "\n" + textwrap.fill(_pretty(to_text(flow.rate)), 28, max_lines=3)


def _cells(model: Model) -> dict[str, tuple[int, int]]:
    """Each compartment's column, one past all that lead to it, and row. Populations are stacked."""
    forward: list[tuple[str, str]] = []
    for source, target in links(model.flows.values()):
        if source not in reachable([target], forward):
            forward.append((source, target))
    column = dict.fromkeys(model.compartments, 0)
    for _ in model.compartments:
        for source, target in forward:
            column[target] = max(column[target], column[source] + 1)
    cells: dict[str, tuple[int, int]] = {}
    for first in model.compartments:
        if first in cells:
            continue
        group = reachable([first], links(model.flows.values(), both_ways=True))
        top = 1 + max((row for _, row in cells.values()), default=-1)
        taken: Counter[int] = Counter()
        for state in sorted((s for s in model.compartments if s in group), key=column.__getitem__):
            beside = min((cells[s][1] - top for s, t in forward if t == state), default=0)
            row = max(taken[column[state]], beside)
            cells[state], taken[column[state]] = (column[state], top + row), row + 1
    return cells


def _curve(
    source: str | None, target: str | None, centres: dict[str, Floats], half: Floats, pitch: float
) -> Floats:
    """Points along an arrow, from the edge of one box to the edge of the other."""
    bend = np.zeros(2)
    if source and target:
        start, end = centres[source], centres[target]
        across, down = (end - start) / (pitch, -_ROW)
        if not 0.5 < across < 1.5:
            # Arcs clear the boxes between: over the top row, and under any other.
            above = (down == 0 and start[1] == 0) or (down < 0 and across > 0)
            bend[1] = (1.1 + 0.45 * abs(across)) * (1 if above else -1)
    elif source:
        start, end = centres[source], centres[source] - (0, 0.85)
    else:
        start, end = centres[target or ""] + (-0.55 - half[0], 0.6), centres[target or ""]
    s = np.linspace(0, 1, 400)[:, None]
    curve = (1 - s) * start + s * end + 2 * s * (1 - s) * bend
    for state in filter(None, (source, target)):
        curve = curve[(np.abs(curve - centres[state]) > half + 0.03).any(axis=1)]
    return curve


def _arrow(
    axes: "Axes", curve: Floats, label: str, ends: tuple[str | None, str | None], size: float
) -> None:
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    path = Path(curve[np.linspace(0, len(curve) - 1, 30).astype(int)])
    axes.add_patch(
        FancyArrowPatch(path=path, arrowstyle="->", mutation_scale=14, color=GREY, lw=1.2)
    )
    if ends[0] is None:
        (x, y), align = curve[0] + (0, 0.04), "bottom"
    elif ends[1] is None:
        (x, y), align = curve[-1] - (0, 0.04), "top"
    elif np.ptp(curve[:, 1]) < 1e-9:
        (x, y), align = curve[len(curve) // 2] + (0, 0.07), "bottom"
    else:
        (x, y), align = curve[len(curve) // 2], "center"
    ground = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    axes.text(
        x, y, label, ha="center", va=align, size=size, bbox=ground if align == "center" else None
    )
