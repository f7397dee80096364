"""The picture of a control result: its states, path constraints and controls."""

from typing import TYPE_CHECKING

import numpy as np

from colloc.arrays import Floats
from colloc.control.problem import ControlResult
from colloc.control.records import PhaseResult
from colloc.control.statement import of_phase
from colloc.control.tables import shown_baseline
from colloc.report.control.panels import MOST_PANELS, Panels, verdict
from colloc.report.control.sampling import Line, dense_times, lines
from colloc.report.style import COLOURS, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STATE, _PATH, _CONTROL = "bounds.", "constraints.", "controls."
# What is further away than this many times a curve's range is left off its panel.
_BOUND_REACH, _COMPARISON_REACH = 3, 30


def draw_solution(result: ControlResult, *, managed: bool) -> "Figure":
    """A panel each, with the bounds. If there are too many, states without bounds go first."""
    paths = lines(result, lambda phase: phase.paths)
    curves = {_STATE + name: one for name, one in lines(result, lambda p: p.states).items()}
    curves |= {place: one for place, one in paths.items() if place.startswith(_PATH)}
    curves |= {_CONTROL + name: one for name, one in lines(result, lambda p: p.controls).items()}

    def rank(place: str) -> tuple[bool, bool]:
        bounded = any(_bounds(result, name, place) for name in result.phases)
        return not place.startswith(_CONTROL), not bounded

    kept = sorted(curves, key=rank)[:MOST_PANELS]
    places = [place for place in curves if place in kept]
    panels = Panels(result, [place.partition(".")[2] for place in places], managed=managed)
    for axes, place in zip(panels.axes, places, strict=True):
        _draw_panel(result, panels, axes, place, curves[place])
    title = f"{verdict(result)}: objective {result.objective:.6g}"
    if result.converged and (idle := shown_baseline(result)):
        is_allowed = not any(one.violation for one in idle.constraints.values())
        title += "; doing nothing" + (f", {idle.objective:.6g}" if is_allowed else " is infeasible")
    return panels.finish(title, len(curves) - len(places))


def _draw_panel(
    result: ControlResult, panels: Panels, axes: "Axes", place: str, line: Line
) -> None:
    times, values = line
    colour, label = (
        (COLOURS[2], "control")
        if place.startswith(_CONTROL)
        else (COLOURS[0], "state")
        if place.startswith(_STATE)
        else (COLOURS[3], "path constraint")
    )
    axes.plot(panels.place(times), values, color=colour, label=label, zorder=3)
    view = _widened(np.array([]), values, np.inf)
    if place.startswith(_STATE):
        for other in _draw_comparisons(result, panels, axes, place.removeprefix(_STATE)):
            view = _widened(view, other, _COMPARISON_REACH)
    for name, phase in result.phases.items():
        for bound in _bounds(result, name, place):
            is_missed = not result.converged and not place.startswith(_CONTROL)
            reach = _COMPARISON_REACH if is_missed else _BOUND_REACH
            view = _widened(view, np.array([bound]), reach)
            axes.plot(
                panels.at(phase.start, phase.end), [bound, bound], color=COLOURS[1],
                linewidth=1, linestyle="--", label="bound",
            )  # fmt: skip
        _shade_arcs(panels, axes, phase, place)
    if place.startswith(_STATE):
        view = _widened(view, _mark_targets(result, panels, axes, place), _COMPARISON_REACH)
    if len(view):
        # Rounding in a constant curve must not be magnified to fill the panel.
        size = np.abs(view).max()
        margin = 0.07 * (np.ptp(view) if np.ptp(view) > 1e-5 * size else size or 1)
        axes.set_ylim(view[0] - margin, view[1] + margin)


def _widened(view: Floats, values: Floats, reach: float) -> Floats:
    """The least and the most of a view and of those values that are within its reach."""
    values = values[np.isfinite(values)]
    if len(view) and (size := max(np.ptp(view), 0.1 * np.abs(view).max())):
        values = values[(values >= view[0] - reach * size) & (values <= view[1] + reach * size)]
    both = np.concatenate([view, values])
    return np.array([both.min(), both.max()]) if len(both) else both


def _draw_comparisons(
    result: ControlResult, panels: Panels, axes: "Axes", state: str
) -> list[Floats]:
    """The state if nothing is done, and its band. Returns the values that were drawn."""
    drawn: list[Floats] = []
    if (baseline := shown_baseline(result)) and state in baseline.states.names:
        times = dense_times(baseline.states.path.basis.breaks)
        drawn.append(baseline.states(times)[state])
        style = (0, (4, 1.5, 1, 1.5))
        axes.plot(panels.place(times), drawn[0], color=GREY, lw=1, ls=style, label="doing nothing")
    if (reliability := result.reliability) and state in reliability.bands:
        drawn += reliability.bands[state]
        axes.fill_between(
            panels.place(reliability.times), *reliability.bands[state], color=COLOURS[0],
            alpha=0.25, linewidth=0, label=f"{100 * reliability.level:g}% band",
        )  # fmt: skip
    return drawn


def _bounds(result: ControlResult, phase: str, place: str) -> list[float]:
    """The finite bounds of a panel's curve in one phase. A fixed control has none to show."""
    if place.startswith(_CONTROL):
        lower, upper = result.phases[phase].controls.ranges.get(place.partition(".")[2], (0, 0))
        ends = [lower, upper] if lower < upper else []
    else:
        one = result.constraints.get(of_phase(place, phase))
        ends = [one.lower, one.upper] if one else []
    return [end for end in ends if np.isfinite(end)]


def _mark_targets(result: ControlResult, panels: Panels, axes: "Axes", place: str) -> Floats:
    """Ring the final values that were asked for and missed, and return them."""
    state, targets = place.removeprefix(_STATE), []
    for name, phase in result.phases.items():
        keys = [of_phase(f"final.{state}", name)]
        if phase.end == result.end:
            keys.append(f"final.{state}")
        one = next((result.constraints[key] for key in keys if key in result.constraints), None)
        if one and not result.converged and one.violation > 1e-4:
            # The constraint may be on the state less an expression, so go by its miss.
            miss = one.most - np.clip(one.most, one.lower, one.upper)
            targets.append(phase.states(phase.end)[state] - miss)
            axes.plot(
                panels.at(phase.end), targets[-1:], "o", color=COLOURS[1], fillstyle="none",
                clip_on=False, label="missed final value",
            )  # fmt: skip
    return np.array(targets)


def _shade_arcs(panels: Panels, axes: "Axes", phase: PhaseResult, place: str) -> None:
    for arc in phase.arcs:
        if place in arc.active:
            colour, label = COLOURS[1], "on its bound"
        elif place.startswith(_CONTROL) and arc.controls.get(place.partition(".")[2]) == "singular":
            colour, label = COLOURS[2], "singular arc"
        else:
            continue
        axes.axvspan(*panels.at(arc.start, arc.end), color=colour, alpha=0.1, lw=0, label=label)
