"""What is shown of a control result, as cells of text that any layout can use."""

import math
import re

from colloc.control.findings import Findings
from colloc.control.records import Arc, Baseline, ConstraintResult
from colloc.control.statement import PATH, of_phase
from colloc.display import Cells

_MOST_ROWS = 30
_TIME_NAME = re.compile(r"(horizon\.)?(start|end)(\[.*\])?")
_SIDES = {"lower": "at its lower bound", "upper": "at its upper bound"}


def shown_baseline(result: Findings) -> Baseline | None:
    """The baseline, if it is worth showing: not beside a target to hit, or a time to gain."""
    last = list(result.phases)[-1]
    is_race = any(of_phase(end, last) in result.estimates for end in ("end", "horizon.end"))
    has_target = any(one.lower == one.upper for one in result.constraints.values())
    return result.baseline if result.clock or not (is_race or has_target) else None


def tables(result: Findings) -> list[Cells]:
    """The constants and the objective, the arcs, the policy, the constraints, their reliability."""
    found = [_values(result), _arcs(result), *_policies(result), _constraints(result)]
    return [table for table in (*found, _reliability(result)) if table.rows]


def _number(value: float) -> str:
    return "-" if math.isnan(value) else f"{value + 0.0:.6g}"


def _date(result: Findings, t: float) -> str:
    """The day and the minute; empty without dates, or for a time that no calendar has."""
    if not (result.clock and result.clock.dated and abs(t) < 5e5):
        return ""
    return result.clock.label(round(t * 1440) / 1440)[: len("2024-01-31 12:00")]


def _span(result: Findings, start: float, end: float) -> list[str]:
    dates = [f"{_date(result, start)} to {_date(result, end)}"] if _date(result, 0) else []
    return [f"{_number(start)} to {_number(end)}", *dates]


def _span_heads(result: Findings) -> list[str]:
    return ["t", "dates"] if _date(result, 0) else ["t"]


def _values(result: Findings) -> Cells:
    rows = []
    for name, value in result.estimates.items():
        date = _date(result, value) if _TIME_NAME.fullmatch(name) else ""
        rows.append([name, f"{value:.7g}", date and f"that is, {date}"])
    idle = shown_baseline(result)
    note = f"doing nothing: {idle.objective:.7g}" if idle else ""
    return Cells("", [], [*rows, ["objective", f"{result.objective:.9g}", note]])


def _arcs(result: Findings) -> Cells:
    """A row for each arc, and for each phase that has none to tell of."""
    rows = []
    for name, phase in result.phases.items():
        spans = [(arc.start, arc.end, _doing(arc)) for arc in phase.arcs if arc.controls]
        fixed = [f"{n} = {_number(a)}" for n, (a, b) in phase.controls.ranges.items() if a == b]
        if not spans and name:
            spans = [(phase.start, phase.end, [])]
        label = [name] if name else []
        rows += [
            [*label, *_span(result, start, end), ", ".join(doing + fixed)]
            for start, end, doing in spans
        ]
    phased = ["phase"] if all(result.phases) else []
    return Cells("", [*phased, *_span_heads(result), "arc"], _shortened(rows))


def _doing(arc: Arc) -> list[str]:
    controls = [f"{name} {_SIDES.get(side, side)}" for name, side in arc.controls.items()]
    return controls + [f"{name} active" for name in arc.active]


def _policies(result: Findings) -> list[Cells]:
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
        found.append(Cells("", [*_span_heads(result), name], _shortened(rows)))
    return found


def _shortened(rows: list[list[str]]) -> list[list[str]]:
    if len(rows) <= _MOST_ROWS:
        return rows
    kept = _MOST_ROWS // 2 - 1
    gap = [f"({len(rows) - 2 * kept} more)", *[""] * (len(rows[0]) - 1)]
    return [*rows[:kept], gap, *rows[-kept:]]


def _sides(one: ConstraintResult) -> tuple[float, float]:
    """Its bounds, without a floor of 0 that it stays above, as every compartment has."""
    is_capped = one.kind == PATH and one.lower == 0 < one.upper < math.inf
    return -math.inf if is_capped and one.least > 0 else one.lower, one.upper


def _bounds(one: ConstraintResult) -> str:
    lower, upper = _sides(one)
    if lower == upper:
        return f"= {_number(lower)}"
    if math.isinf(lower) or math.isinf(upper):
        return f"<= {_number(upper)}" if math.isinf(lower) else f">= {_number(lower)}"
    return f"{_number(lower)} to {_number(upper)}"


def _range(one: ConstraintResult, least: float, most: float) -> str:
    """The ends that face a bound."""
    lower, upper = _sides(one)
    ends = [least] if math.isfinite(lower) or least < one.lower else []
    if math.isfinite(upper):
        ends.append(most)
    return " to ".join(dict.fromkeys(map(_number, ends or [least, most])))


def _constraints(result: Findings) -> Cells:
    idle, rows = shown_baseline(result), []
    for name, one in result.constraints.items():
        is_broken = not result.converged and one.violation > result._tolerance
        # What a met equation misses is rounding.
        is_met = one.lower == one.upper and one.violation <= result._tolerance
        reached = _number(one.lower) if is_met else _range(one, one.least, one.most)
        row = [name, _bounds(one), _marked(reached, is_broken), _number(one.multiplier)]
        if idle:
            other = idle.constraints[name]
            row.append(_marked(_range(one, other.least, other.most), other.violation > 0))
        rows.append(row)
    along = any(one.kind == PATH for one in result.constraints.values())
    heads = ["constraint", "bounds", "reaches" if along else "value", "multiplier"]
    return Cells("", [*heads, "doing nothing"] if idle else heads, rows)


def _marked(text: str, is_broken: bool) -> str:
    return f"{text} (broken)" if is_broken else text


def _reliability(result: Findings) -> Cells:
    if (found := result.reliability) is None:
        return Cells("", [], [])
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
    if len(rows) > 1:
        rows.append(["all at once", _share(found.all_hold), "", ""])
    rows.append(["objective", "", "", " to ".join(dict.fromkeys(map(_number, (low, high))))])
    heads = ["", "holds in", "doing nothing", f"in {level} of draws"]
    return Cells(f"The same policy under {found.draws} draws from the fit:", heads, rows)


def _share(share: float) -> str:
    """As a percentage, which is 0 or 100 only if it is so exactly."""
    if math.isnan(share):
        return "-"
    return f"{share:.0%}" if share in (0, 1) else f"{min(max(share, 0.01), 0.99):.0%}"
