"""What is shown of a control result, as cells of text that any layout can use."""

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from colloc.control.statement import PATH

if TYPE_CHECKING:
    from colloc.control.result import Arc, ConstraintResult, ControlResult

_MOST_ROWS = 30
_UNRELIABLE = 0.9
_TIME_NAME = re.compile(r"(horizon\.)?(start|end)(\[.*\])?")
_SIDES = {"lower": "at its lower bound", "upper": "at its upper bound"}


@dataclass(frozen=True)
class Table:
    """`title` and `heads` may be empty."""

    title: str
    heads: list[str]
    rows: list[list[str]]


def tables(result: "ControlResult") -> list[Table]:
    """The constants and the objective, the arcs, the policy, the constraints, their reliability."""
    found = [_values(result), _arcs(result), *_policies(result), _constraints(result)]
    return [table for table in (*found, _reliability(result)) if table.rows]


def notes(result: "ControlResult") -> tuple[list[str], list[str]]:
    """Remarks on how it was solved, and the warnings."""
    meshes = "; ".join(
        f"{name}: " * bool(name) + str(phase.mesh) for name, phase in result.phases.items()
    )
    remarks = [f"{result.solver.scheme.upper()} collocation on {meshes}."]
    if not result.converged:
        remarks.insert(0, "These are the values at which the solve stopped, not an answer.")
    if result.reliability and result.reliability.all_hold < _UNRELIABLE:
        remarks.insert(0, "An optimum leaves no margin. For a safer policy, tighten the limits.")
    drawn = result.reliability.warnings if result.reliability else []
    return remarks, [*result.warnings, *drawn]


def _number(value: float) -> str:
    return "-" if math.isnan(value) else f"{value + 0.0:.6g}"


def _date(result: "ControlResult", t: float) -> str:
    """The day and the minute; empty without dates, or for a time that no calendar has."""
    if not (result.clock and result.clock.dated and abs(t) < 5e5):
        return ""
    return result.clock.label(round(t * 1440) / 1440)[: len("2024-01-31 12:00")]


def _span(result: "ControlResult", start: float, end: float) -> list[str]:
    dates = [f"{_date(result, start)} to {_date(result, end)}"] * bool(_date(result, 0))
    return [f"{_number(start)} to {_number(end)}", *dates]


def _span_heads(result: "ControlResult") -> list[str]:
    return ["t", *["dates"] * bool(_date(result, 0))]


def _values(result: "ControlResult") -> Table:
    rows = []
    for name, value in result.estimates.items():
        date = _date(result, value) if _TIME_NAME.fullmatch(name) else ""
        rows.append([name, f"{value:.7g}", date and f"that is, {date}"])
    idle = result.comparison
    note = f"doing nothing: {idle.objective:.7g}" if idle else ""
    return Table("", [], [*rows, ["objective", f"{result.objective:.9g}", note]])


def _arcs(result: "ControlResult") -> Table:
    """A row for each arc, and for each phase that has none to tell of."""
    rows = []
    for name, phase in result.phases.items():
        spans = [(arc.start, arc.end, _doing(arc)) for arc in phase.arcs if arc.controls]
        fixed = [f"{n} = {_number(a)}" for n, (a, b) in phase.controls.ranges.items() if a == b]
        if not spans and name:
            spans = [(phase.start, phase.end, [])]
        rows += [
            [*[name] * bool(name), *_span(result, start, end), ", ".join(doing + fixed)]
            for start, end, doing in spans
        ]
    phased = ["phase"] * all(result.phases)
    return Table("", [*phased, *_span_heads(result), "arc"], _shortened(rows))


def _doing(arc: "Arc") -> list[str]:
    controls = [f"{name} {_SIDES.get(side, side)}" for name, side in arc.controls.items()]
    return controls + [f"{name} active" for name in arc.active]


def _policies(result: "ControlResult") -> list[Table]:
    found = []
    for name, periods in result.policy.items():
        # The digits are the largest value's: what the solver leaves beside zero is not policy.
        largest = max((abs(value) for *_, value in periods if math.isfinite(value)), default=0)
        decimals = 3 - math.floor(math.log10(largest or 1))
        merged: list[tuple[float, float, str]] = []
        for start, end, value in periods:
            shown = _number(round(value, decimals))
            is_same = merged and merged[-1][1:] == (start, shown)
            merged.append((merged.pop()[0] if is_same else start, end, shown))
        rows = [[*_span(result, start, end), shown] for start, end, shown in merged]
        found.append(Table("", [*_span_heads(result), name], _shortened(rows)))
    return found


def _shortened(rows: list[list[str]]) -> list[list[str]]:
    if len(rows) <= _MOST_ROWS:
        return rows
    kept = _MOST_ROWS // 2 - 1
    gap = [f"({len(rows) - 2 * kept} more)", *[""] * (len(rows[0]) - 1)]
    return [*rows[:kept], gap, *rows[-kept:]]


def _sides(one: "ConstraintResult") -> tuple[float, float]:
    """Its bounds, without a floor of 0 that it stays above, as every compartment has."""
    is_capped = one.kind == PATH and one.lower == 0 < one.upper < math.inf
    return -math.inf if is_capped and one.least > 0 else one.lower, one.upper


def _bounds(one: "ConstraintResult") -> str:
    lower, upper = _sides(one)
    if lower == upper:
        return f"= {_number(lower)}"
    if math.isinf(lower) or math.isinf(upper):
        return f"<= {_number(upper)}" if math.isinf(lower) else f">= {_number(lower)}"
    return f"{_number(lower)} to {_number(upper)}"


def _range(one: "ConstraintResult", least: float, most: float) -> str:
    """The ends that face a bound."""
    lower, upper = _sides(one)
    ends = [least] * (math.isfinite(lower) or least < one.lower) + [most] * math.isfinite(upper)
    return " to ".join(dict.fromkeys(map(_number, ends or [least, most])))


def _constraints(result: "ControlResult") -> Table:
    idle, rows = result.comparison, []
    for name, one in result.constraints.items():
        broken = " (broken)" * (not result.converged and one.violation > result.tolerance)
        # What a met equation misses is rounding.
        is_met = one.lower == one.upper and one.violation <= result.tolerance
        reached = _number(one.lower) if is_met else _range(one, one.least, one.most)
        row = [name, _bounds(one), reached + broken]
        row.append(_number(one.multiplier))
        if idle:
            other = idle.constraints[name]
            row.append(_range(one, other.least, other.most) + " (broken)" * (other.violation > 0))
        rows.append(row)
    along = any(one.kind == PATH for one in result.constraints.values())
    heads = ["constraint", "bounds", "reaches" if along else "value", "multiplier"]
    return Table("", heads + ["doing nothing"] * bool(idle), rows)


def _reliability(result: "ControlResult") -> Table:
    if (found := result.reliability) is None:
        return Table("", [], [])
    level, (low, _, high) = f"{found.level:.0%}", found.objective
    rows = [
        [
            name,
            _share(share),
            _share(found.baseline_holds.get(name, math.nan)),
            _range(result.constraints[name], *found.worst.get(name, (math.nan, math.nan))),
        ]
        for name, share in found.holds.items()
    ]
    rows += [["all at once", _share(found.all_hold), "", ""]] * (len(rows) > 1)
    rows.append(["objective", "", "", " to ".join(dict.fromkeys(map(_number, (low, high))))])
    heads = ["", "holds in", "doing nothing", f"in {level} of draws"]
    return Table(f"The same policy under {found.draws} draws from the fit:", heads, rows)


def _share(share: float) -> str:
    """As a percentage, which is 0 or 100 only if it is so exactly."""
    if math.isnan(share):
        return "-"
    return f"{share:.0%}" if share in (0, 1) else f"{min(max(share, 0.01), 0.99):.0%}"
