"""What a problem does not give itself: a fit's values, and those that a name builds on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from colloc.control.phase import ONLY, Phase
from colloc.control.stating import forms
from colloc.control.stating.merging import Part, merge, within
from colloc.data.clock import Clock
from colloc.errors import InputError
from colloc.model.dates import is_date, time_of
from colloc.model.expression import Expression, names_in, substitute
from colloc.model.given import Measured, Value
from colloc.model.parser import parse
from colloc.model.structure import expressions_of


@dataclass(frozen=True, eq=False)
class Inheritance:
    """Parameters and first states, as expressions in `t` and in the `helpers`.

    The helpers are parameters too, under names that no user can write. `at_start` has the number
    that each parameter comes to when the horizon begins, and `clock` gives dates their times.
    """

    parameters: dict[str, Expression] = field(default_factory=dict)
    states: dict[str, Expression] = field(default_factory=dict)
    helpers: dict[str, Value] = field(default_factory=dict)
    at_start: dict[str, float] = field(default_factory=dict)
    clock: Clock = field(default_factory=Clock)


def inherit(
    common: Phase, phases: dict[str, Phase], links: Sequence[Any] | None, source: Inheritance
) -> tuple[Phase, dict[str, Phase]]:
    """The problem with all that it uses of the source, and does not give itself, filled in."""
    common, phases = _without_self_reference(common, phases, source)
    if not (source.parameters or source.states):
        return common, phases
    parts, _ = merge(common, phases, links)
    filled = phases or {ONLY: common}
    helpers: dict[str, Value] = {}
    for index, part in enumerate(parts):
        first = [s for s in part.model.states if not index and s in source.states]
        states = {s: source.states[s] for s in first if s not in part.initial}
        onward = [e for other in parts if other.follows == index for e in other.link.values()]
        with within(part.name):
            reached = _reached(part, [*states.values(), *onward], source)
        helpers |= {name: one for name, one in source.helpers.items() if name in reached}
        own = {*part.parameters, *part.controls, *part.model.states}
        taken = {n: e for n, e in source.parameters.items() if n in reached and n not in own}
        if source.clock.dated:
            taken |= {n: time_of(n, source.clock, n) for n in sorted(reached) if is_date(n)}
        phase = filled[part.name]
        filled[part.name] = replace(
            _idling(phase, source),
            parameters=forms.table("parameters", phase.parameters) | taken,
            initial=forms.table("initial", phase.initial) | states,
        )
    common = _idling(common, source) if phases else filled.pop(ONLY)
    return replace(common, parameters={**common.parameters, **helpers}), filled


def _idling(phase: Phase, source: Inheritance) -> Phase:
    """To do nothing with a control that the fit has as a parameter is to leave it as fitted."""
    controls = forms.table("controls", phase.controls)
    for name, given in controls.items():
        if name in source.at_start and not (isinstance(given, Mapping) and "idle" in given):
            controls[name] = _as_table(name, given) | {"idle": source.at_start[name]}
    return replace(phase, controls=controls)


def _as_table(name: str, given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    control, _ = forms.read_control(f"controls.{name}", name, given)
    return {"lower": control.lower, "upper": control.upper, "guess": getattr(given, "guess", None)}


def _written(table: str, entries: Mapping[str, Any]) -> dict[str, Expression]:
    return {
        name: parse(value, f"{table}.{name}")
        for name, value in entries.items()
        if not (forms.is_range(value) or isinstance(value, Measured))
    }


def _reached(part: Part, others: list[Expression], source: Inheritance) -> set[str]:
    """The names that a phase leads to. A given value hides a fit's, which hides a default."""
    defaults = {n: p.default for n, p in part.model.parameters.items() if p.default is not None}
    own = {*part.parameters, *part.controls, *part.model.states}
    inherited = _written("model.parameters", defaults) | source.parameters
    definitions = {name: one for name, one in inherited.items() if name not in own}
    definitions |= _written("parameters", part.parameters)
    roots = [
        *expressions_of(part.model).values(),
        *part.costs.values(),
        *(one.expression for one in part.constraints),
        *_written("initial", part.initial).values(),
        *_written("final", part.final).values(),
        *others,
    ]
    reached = list(names_in(roots))
    for name in reached:
        if name in definitions:
            reached += [other for other in definitions[name].names if other not in reached]
    return set(reached)


def _without_self_reference(
    common: Phase, phases: dict[str, Phase], source: Inheritance
) -> tuple[Phase, dict[str, Phase]]:
    """A parameter that names itself means the value that it would have had otherwise."""

    def written_out(phase: Phase, outer: Mapping[str, Any], owners: list[Phase]) -> Phase:
        parameters = forms.table("parameters", phase.parameters)
        for name, given in parameters.items():
            place = f"parameters.{name}"
            if not (isinstance(given, str) and str(name) in given):
                continue
            if name in (expression := parse(given, place)).names:
                meaning = outer[name] if name in outer else _default(name, owners)
                if meaning is None or forms.is_range(meaning) or isinstance(meaning, Measured):
                    raise InputError(
                        f"{place}: it names itself, which needs a value to build on: a fit's, the "
                        "model's default, or in a phase the problem's own number or expression."
                    )
                parameters[name] = substitute([expression], {name: parse(meaning, place)})[0]
        return replace(phase, parameters=parameters)

    common = written_out(common, source.parameters, [common, *phases.values()])
    outer, written = {**source.parameters, **common.parameters}, {}
    for name, phase in phases.items():
        with within(name):
            written[name] = written_out(phase, outer, [phase, common])
    return common, written


def _default(name: str, owners: list[Phase]) -> float | str | None:
    described = (getattr(owner.model, "parameters", {}).get(name) for owner in owners)
    return next((one.default for one in described if one), None)
