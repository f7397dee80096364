"""A control result as rows of cells, for CSV files and for the page."""

from collections.abc import Callable, Mapping
from dataclasses import asdict

import numpy as np

from colloc.arrays import Floats
from colloc.control.problem import ControlResult
from colloc.control.records import PhaseResult
from colloc.control.tables import shown_baseline
from colloc.report.time_cells import moment, round_times
from colloc.rows import Row


def trajectory_rows(result: ControlResult) -> list[Row]:
    """The states, with what they would be if nothing were done, and their bands."""

    def columns(phase: PhaseResult, times: Floats) -> dict[str, Floats]:
        found = _named("{}(t)", phase.states(times))
        if idle := shown_baseline(result):
            breaks = idle.states.path.basis.breaks
            reached = np.clip(times, breaks[0], breaks[-1])
            for name, values in idle.states(reached).items():
                found[f"{name}(t) doing nothing"] = np.where(reached == times, values, np.nan)
        if result.reliability:
            for name, band in result.reliability.bands.items():
                for side, edge in zip(("lower", "upper"), band, strict=True):
                    found[f"{name}(t) {side}"] = np.interp(times, result.reliability.times, edge)
        return found

    return _in_time(result, columns, jumps=False)


def control_rows(result: ControlResult) -> list[Row]:
    """The controls. Where one may jump there are two rows, for before and after."""
    if not any(phase.controls.names for phase in result.phases.values()):
        return []
    return _in_time(result, lambda phase, times: _named("{}(t)", phase.controls(times)), jumps=True)


def evidence_rows(result: ControlResult) -> list[Row]:
    """The costates, the multipliers and the Hamiltonian, if the NLP was solved."""

    def columns(phase: PhaseResult, times: Floats) -> dict[str, Floats]:
        return (
            _named("costate {}", phase.costates(times))
            | _named("multiplier {}", phase.multipliers(times))
            | {"hamiltonian": phase.hamiltonian(times)}
        )

    is_known = any(np.isfinite(one.costates.path.values).any() for one in result.phases.values())
    return _in_time(result, columns, jumps=True) if is_known else []


def policy_rows(result: ControlResult) -> list[Row]:
    """A row for each period of each held control."""
    return [
        {"control": name, **_span(result, start, end), "value": value}
        for name, periods in result.policy.items()
        for start, end, value in periods
    ]


def arc_rows(result: ControlResult) -> list[Row]:
    """A row for each arc that there is something to tell of."""
    return [
        _phase(name)
        | _span(result, arc.start, arc.end)
        | {
            "controls": "; ".join(f"{control} {side}" for control, side in arc.controls.items()),
            "active": "; ".join(arc.active),
        }
        for name, phase in result.phases.items()
        for arc in phase.arcs
        if arc.controls or arc.active
    ]


def constraint_rows(result: ControlResult) -> list[Row]:
    """A row for each constraint, with how it fares if nothing is done, and under uncertainty."""
    rows = []
    for name, one in result.constraints.items():
        row = {"name": name, **asdict(one)}
        row |= {side: None for side in ("lower", "upper") if np.isinf(row[side])}
        if (baseline := shown_baseline(result)) and (idle := baseline.constraints.get(name)):
            row |= {f"{key}_doing_nothing": getattr(idle, key) for key in ("least", "most")}
        if result.reliability:
            row["holds"] = result.reliability.holds.get(name)
            row["holds_doing_nothing"] = result.reliability.baseline_holds.get(name)
        rows.append(row)
    return rows


def estimate_rows(result: ControlResult) -> list[Row]:
    """A row for each constant that was chosen."""
    return [{"name": name, "value": value} for name, value in result.estimates.items()]


def _in_time(
    result: ControlResult,
    columns: Callable[[PhaseResult, Floats], Mapping[str, Floats]],
    *,
    jumps: bool,
) -> list[Row]:
    rows, grid = [], round_times(result.start, result.end)
    for name, phase in result.phases.items():
        changes = [*(arc.start for arc in phase.arcs), *(t for h in phase.held.values() for t in h)]
        inner = np.unique([t for t in changes if phase.start < t < phase.end])
        inside = grid[(grid > phase.start) & (grid < phase.end)]
        times = np.unique([phase.start, *inside, *inner, phase.end])
        before = inner if jumps else inner[:0]
        values = columns(phase, np.concatenate([np.nextafter(before, -np.inf), times]))
        times = np.concatenate([before, times])
        rows += [
            _phase(name)
            | (moment(result.clock, times[index]) if result.clock else {"t": times[index]})
            | {column: cells[index] for column, cells in values.items()}
            for index in np.argsort(times, kind="stable")
        ]
    return rows


def _named(pattern: str, curves: Mapping[str, Floats]) -> dict[str, Floats]:
    """The pattern keeps a curve that is called "time" apart from the column of times."""
    return {pattern.format(name): values for name, values in curves.items()}


def _phase(name: str) -> Row:
    return {"phase": name} if name else {}


def _span(result: ControlResult, start: float, end: float) -> Row:
    span: Row = {"start": start, "end": end}
    if clock := result.clock:
        span |= {"from": moment(clock, start)["time"], "until": moment(clock, end)["time"]}
    return span
