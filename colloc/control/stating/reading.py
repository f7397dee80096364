"""The phases of a control problem, checked and bound into one `Statement`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from colloc.control.phase import Phase
from colloc.control.statement import (
    BOUNDARY,
    INTEGRAL,
    PATH,
    Constraint,
    Stage,
    Statement,
    final_name,
    of_phase,
)
from colloc.control.stating import forms
from colloc.control.stating.checks import require_consistent
from colloc.control.stating.merging import Part, merge, within
from colloc.control.stating.naming import INITIAL, Names, resolve_names
from colloc.errors import InputError, require_known, suggestion
from colloc.model.binding import state_ranges
from colloc.model.expression import TIME, Expression, number, substitute, symbol, total
from colloc.model.given import Free
from colloc.model.parser import parse
from colloc.model.values import initial_name


def read_statement(
    common: Phase, phases: Mapping[str, Phase] | None = None, links: Sequence[Any] | None = None
) -> Statement:
    """The problem that the arguments of `ControlProblem` describe."""
    parts, sense = merge(common, phases, links)
    reader = _Reader(parts, -1.0 if sense == "maximize" else 1.0)
    for part in parts:
        with within(part.name):
            reader.add(part)
    reader.require_all_used()
    statement = Statement(
        reader.stages,
        reader.unknowns,
        tuple(
            name
            for name in reader.shown
            if reader.unknowns[name].lower < reader.unknowns[name].upper
        ),
        reader.conditions,
        total(reader.final_costs),
        reader.sign,
    )
    require_consistent(statement)
    return statement


class _Reader:
    """Collects the stages, and the unknowns and conditions that they share."""

    def __init__(self, parts: list[Part], sign: float) -> None:
        self._parts, self.sign = parts, sign
        self._names: list[Names] = []
        self.stages: list[Stage] = []
        self.unknowns: dict[str, Free] = {}
        self.shown: dict[str, None] = {}
        self.conditions: list[Constraint] = []
        self.final_costs: list[Expression] = []

    def add(self, part: Part) -> None:
        """Bind the next phase."""
        before = None if part.follows is None else self.stages[part.follows]
        start, end = self._times(part, before)
        require_known("final", "state", part.final, part.model.states)
        carried = {
            state: part.link.get(state, symbol(state))
            for state in part.model.states
            if before
            and (state in part.link or (state in before.states and state not in part.initial))
        }
        if twice := [state for state in part.link if state in part.initial]:
            raise InputError(f"initial.{twice[0]}: a link already gives this state's first value.")
        names = resolve_names(
            part, self._uses(part), start, list(carried), alone=len(self._parts) == 1
        )
        self._names.append(names)
        self.unknowns |= names.unknowns
        hidden = [of_phase(initial_name(state), part.name) for state in carried]
        self.shown |= {name: None for name in names.unknowns if name not in hidden}

        running = [names(cost) for key, cost in part.costs.items() if key.endswith("running")]
        stage = Stage(
            part.name,
            part.model.states,
            [names(rate) for rate in part.model.rates.values()],
            list(names.initial.values()),
            start,
            end,
            part.controls,
            self._signed(total(running)),
            {},
            self._paths(part, names),
            names.inputs,
            {},
            part.guesses,
            part.follows,
            {},
        )
        self.stages.append(stage)
        self._link(part, stage, carried)
        self._add_ends(part, stage)

    def require_all_used(self) -> None:
        """Refuse a control or a parameter that nothing depends on."""
        everywhere = set().union(*(names.used for names in self._names))
        for part, names in zip(self._parts, self._names, strict=True):
            for table, given in (("controls", part.controls), ("parameters", part.parameters)):
                for name in given:
                    is_own = f"{table}.{name}" in part.own
                    if name not in (names.used if is_own else everywhere):
                        with within(part.name if is_own else ""):
                            raise InputError(
                                f"{table}.{name}: no equation, cost or constraint uses {name!r}."
                                + suggestion(name, part.model.parameters)
                            )
        for stage, names in zip(self.stages, self._names, strict=True):
            for name in stage.controls.keys() - names.used:
                del stage.controls[name]

    def _signed(self, cost: Expression) -> Expression:
        return cost if self.sign > 0 else -cost

    def _times(self, part: Part, before: Stage | None) -> tuple[str, str]:
        """The unknowns that are the phase's first and last time."""
        if len(self._parts) == 1 and "end" not in part.horizon:
            raise InputError("horizon: give its `end`: a time, or bounds to have it chosen.")
        start = before.end if before else self._time_name("start", part)
        given = part.horizon.get("start", Free(math.nan) if before else forms.fixed(0.0))
        if before:
            known = self.unknowns[start]
            lower, upper = max(known.lower, given.lower), min(known.upper, given.upper)
            if lower > upper:
                raise InputError(f"horizon.start: {before.name!r} cannot end at that time.")
            given = Free(known.guess if math.isnan(given.guess) else given.guess, lower, upper)
        end = self._time_name("end", part)
        self.unknowns |= {start: given, end: part.horizon.get("end", Free(math.nan))}
        self.shown |= {start: None, end: None}
        return start, end

    def _time_name(self, key: str, part: Part) -> str:
        taken = {*part.parameters, *part.controls, *part.model.states, *part.model.parameters}
        return of_phase(f"horizon.{key}" if key in taken else key, part.name)

    def _uses(self, part: Part) -> dict[str, Expression]:
        """What the phase's names must cover besides its equations."""
        at_end = {
            f"final.{state}": parse(value, f"final.{state}")
            for state, value in part.final.items()
            if not forms.is_range(value)
        }
        at_end |= {key: cost for key, cost in part.costs.items() if key.endswith("final")}
        at_end |= {one.name: one.expression for one in part.constraints if one.kind == BOUNDARY}
        for other in self._parts:
            if other.follows == len(self.stages):
                at_end |= {f"links: states.{s} of {other.name}": e for s, e in other.link.items()}
        firsts = {name: number(0) for name in self._first_names(part)}
        along = part.costs | {one.name: one.expression for one in part.constraints}
        return along | {place: substitute([e], firsts)[0] for place, e in at_end.items()}

    def _first_names(self, part: Part) -> dict[str, str]:
        """Such as x_initial, unless the user has given that name another meaning."""
        taken = {*part.parameters, *part.controls, *part.model.states}
        pairs = {name + INITIAL: name for name in (*part.model.states, TIME)}
        return {first: name for first, name in pairs.items() if first not in taken}

    def _at_end(self, index: int, place: str, expression: Expression) -> Expression:
        """An expression at the end of a stage, in the unknowns and the final states."""
        part, stage, names = self._parts[index], self.stages[index], self._names[index]
        # What the problem as a whole says of first values is of the first phase's.
        origin = stage if place in part.own or place == "links" else self.stages[0]
        firsts = dict(zip(origin.states, origin.initial, strict=True)) | {
            TIME: symbol(origin.start)
        }
        meanings = {first: firsts[n] for first, n in self._first_names(part).items() if n in firsts}
        meanings |= {state: symbol(final_name(state, index)) for state in stage.states}
        meanings |= {n: one.expression(symbol(stage.end)) for n, one in stage.inputs.items()}
        (written,) = substitute([names(expression)], meanings | {TIME: symbol(stage.end)})
        for name in written.names:
            if name in part.controls:
                raise InputError(
                    f"{place}: a control has no value at one moment, so {name!r} cannot be used "
                    "here. Make it a state, and its rate of change the control."
                )
            if name in self._first_names(part):
                raise InputError(f"{place}: the first phase has no state for {name!r}.")
        return written

    def _paths(self, part: Part, names: Names) -> list[Constraint]:
        paths = [
            Constraint(f"bounds.{state}", PATH, symbol(state), *ends, state not in part.bounds)
            for state, ends in state_ranges(part.model, part.bounds).items()
            if ends != (-math.inf, math.inf)
        ]
        written = [one for one in part.constraints if one.kind == PATH]
        return paths + [replace(one, expression=names(one.expression)) for one in written]

    def _link(self, part: Part, stage: Stage, carried: Mapping[str, Expression]) -> None:
        for state, expression in carried.items():
            value = stage.carried[state] = self._at_end(part.follows or 0, "links", expression)
            gap = stage.initial[stage.states.index(state)] - value
            name = of_phase(f"links.{state}", part.name)
            self.conditions.append(Constraint(name, BOUNDARY, gap, 0.0, 0.0, implied=True))

    def _add_ends(self, part: Part, stage: Stage) -> None:
        """The final values and cost, and the constraints on ends and on integrals."""
        index, names = len(self.stages) - 1, self._names[-1]

        def titled(place: str) -> str:
            return of_phase(place, part.name) if place in part.own else place

        for state, value in part.final.items():
            place, last = f"final.{state}", symbol(final_name(state, index))
            if forms.is_range(value):
                free = forms.read_free(place, value)
                ends = stage.targets[state] = free.lower, free.upper
            elif (target := self._at_end(index, place, parse(value, place))).names:
                last, ends = last - target, (0.0, 0.0)
            else:
                ends = stage.targets[state] = (float(target.evaluate({})),) * 2
            self.conditions.append(Constraint(titled(place), BOUNDARY, last, *ends))
        for one in part.constraints:
            name = titled(one.name)
            if one.kind == BOUNDARY:
                written = self._at_end(index, one.name, one.expression)
                self.conditions.append(replace(one, name=name, expression=written))
            elif one.kind == INTEGRAL:
                stage.integrands[name] = names(one.expression)
                if name not in self.unknowns:
                    self.unknowns[name] = Free(math.nan)
                    self.conditions.append(replace(one, name=name, expression=symbol(name)))
        for place, cost in part.costs.items():
            if place.endswith("final"):
                self.final_costs.append(self._signed(self._at_end(index, place, cost)))
