"""Contradictions in a control problem that show without solving it."""

import math

from colloc.control.statement import Stage, Statement
from colloc.control.stating.merging import within
from colloc.errors import InputError
from colloc.model.expression import TIME, names_in

_MOST_HOLDS = 5000


def require_consistent(statement: Statement) -> None:
    """Refuse times out of order, boundary values out of bounds, and a problem with no choice."""
    earliest: dict[str, float] = {}
    for stage in statement.stages:
        start, end = statement.unknowns[stage.start], statement.unknowns[stage.end]
        first = earliest.setdefault(stage.start, start.lower)
        earliest[stage.end] = max(first, end.lower)
        with within(stage.name):
            if end.upper <= first or end.guess <= start.guess:
                late, early = (end.upper, first) if end.upper <= first else (end.guess, start.guess)
                raise InputError(f"horizon: the end, {late:g}, is not after the start, {early:g}.")
            _require_within_bounds(statement, stage)
            _require_sound_start(statement, stage)
            _require_holds(statement, stage)
    costs = [statement.final_cost, *(stage.running for stage in statement.stages)]
    if not all(math.isfinite(cost.evaluate({})) for cost in costs if not cost.names):
        raise InputError("minimize: the cost is not finite.")
    steered = any(not one.is_fixed for s in statement.stages for one in s.controls.values())
    if not (steered or statement.shown):
        raise InputError(
            "controls: nothing is left to choose. Give a control, or bounds for a parameter, an "
            "initial state or a time."
        )
    if not names_in(costs) and not statement.conditions and not statement.shown:
        raise InputError("minimize: the cost is a constant, so every control is as good.")


def _require_within_bounds(statement: Statement, stage: Stage) -> None:
    bounds = {
        p.name.removeprefix("bounds."): p for p in stage.paths if p.name.startswith("bounds.")
    }
    ranges = {f"final.{state}": ends for state, ends in stage.targets.items()}
    for state, start in zip(stage.states, stage.initial, strict=True):
        if start.op == "name":
            free = statement.unknowns[start.value]
            ranges[f"initial.{state}"] = free.lower, free.upper
        elif not start.names:
            ranges[f"initial.{state}"] = (float(start.evaluate({})),) * 2
    for place, (lower, upper) in ranges.items():
        if math.isnan(lower) or (lower == upper and math.isinf(lower)):
            raise InputError(f"{place}: it comes to {lower}, which is not finite.")
        bound = bounds.get(place.partition(".")[2])
        if bound and (upper < bound.lower or lower > bound.upper):
            value = f"{lower:g}" if lower == upper else f"all of [{lower:g}, {upper:g}]"
            raise InputError(
                f"{place}: {value} is outside its bounds [{bound.lower:g}, {bound.upper:g}]."
            )


def _require_sound_start(statement: Statement, stage: Stage) -> None:
    """What the given first values alone decide must be finite, and within its constraints."""
    known = {
        name: free.lower for name, free in statement.unknowns.items() if free.lower == free.upper
    }
    firsts = zip(stage.states, stage.initial, strict=True)
    known |= {
        s: float(first.evaluate(known)) for s, first in firsts if set(first.names) <= set(known)
    }
    if stage.start in known:
        known[TIME] = known[stage.start]
    for path in stage.paths:
        if set(path.expression.names) <= set(known):
            value = float(path.expression.evaluate(known))
            slack = 1e-9 * max((abs(known[name]) for name in path.expression.names), default=0)
            if not path.lower - slack <= value <= path.upper + slack:
                raise InputError(
                    f"{path.name}: at the start it is {value:g}, which is outside "
                    f"[{path.lower:g}, {path.upper:g}]. No control can change that."
                )
    for state, rate in zip(stage.states, stage.rates, strict=True):
        if set(rate.names) <= set(known) and not math.isfinite(value := rate.evaluate(known)):
            raise InputError(f"model: the rate of {state} is {value} at the start.")


def _require_holds(statement: Statement, stage: Stage) -> None:
    start, end = statement.unknowns[stage.start], statement.unknowns[stage.end]
    for name, control in stage.controls.items():
        if control.hold is None:
            continue
        if start.lower < start.upper or end.lower < end.upper:
            raise InputError(f"controls.{name}.hold: this needs a fixed start and a fixed end.")
        if control.hold * _MOST_HOLDS < end.lower - start.lower:
            raise InputError(f"controls.{name}.hold: it gives more than {_MOST_HOLDS} periods.")
