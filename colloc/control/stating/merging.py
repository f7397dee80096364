"""What the problem says and what each phase says, merged into one checked `Part` a phase."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from colloc.control.phase import ONLY, Phase
from colloc.control.statement import BOUNDARY, Constraint, Control, Guess
from colloc.control.stating import forms
from colloc.errors import InputError, naming, require_known
from colloc.model.definition import Model
from colloc.model.expression import Expression
from colloc.model.given import Free
from colloc.model.parser import parse


@dataclass(eq=False)
class Part:
    """One phase with all that applies to it. Its names are not yet resolved.

    `own` holds the places that the phase itself wrote, such as "parameters.beta".
    `link` gives first values in the final ones of the part that it `follows`.
    """

    name: str
    model: Model
    horizon: dict[str, Free]
    controls: dict[str, Control]
    parameters: dict[str, Any]
    initial: dict[str, Any]
    final: dict[str, Any]
    bounds: dict[str, Any]
    constraints: list[Constraint]
    costs: dict[str, Expression]
    guesses: dict[str, Guess]
    own: set[str]
    follows: int | None
    link: dict[str, Expression]


def within(phase: str) -> AbstractContextManager[None]:
    """Says in which phase an error is."""
    return nullcontext() if phase == ONLY else naming(f"phases.{phase}")


def merge(
    common: Phase, phases: Mapping[str, Phase] | None, links: Sequence[Any] | None
) -> tuple[list[Part], str]:
    """The parts in order, and whether the objective is to "minimize" or to "maximize"."""
    listed = forms.table("phases", phases)
    for name, phase in listed.items():
        if not (isinstance(name, str) and name and isinstance(phase, Phase)):
            raise InputError(f"phases: {name!r}: each needs a name, and must be a colloc.Phase.")
    sense = _sense([common, *listed.values()])
    incoming = _read_links([] if links is None else links, list(listed))
    listed = listed or {ONLY: Phase()}
    parts = []
    for index, (name, phase) in enumerate(listed.items()):
        follows, link = incoming.get(name, (index - 1 if index else None, {}))
        with within(name):
            parts.append(_part(name, common, phase, sense, index == len(listed) - 1, follows, link))
    for key in ("bounds", "guess"):
        known = [
            n
            for p in parts
            for n in (*p.model.states, *p.controls)
            if key == "guess" or n in p.model.states
        ]
        _require_placed(key, forms.table(key, getattr(common, key)), known, parts)
    return parts, sense


def _require_placed(
    key: str, given: Mapping[str, Any], known: list[str], parts: list[Part]
) -> None:
    for name in given:
        if key == "bounds" and any(name in part.controls for part in parts):
            raise InputError(f"bounds.{name}: a control's bounds go under `controls`.")
    require_known(key, "state" if key == "bounds" else "name", given, dict.fromkeys(known))


def _sense(phases: list[Phase]) -> str:
    senses = [key for key in ("minimize", "maximize") if any(getattr(p, key) for p in phases)]
    if not senses:
        raise InputError("minimize: give a `running` cost, a `final` one or both.")
    if len(senses) > 1:
        raise InputError("maximize: a problem has either `minimize` or `maximize`, not both.")
    return senses[0]


def _read_links(links: Any, names: list[str]) -> dict[str, tuple[int, dict[str, Expression]]]:
    if not isinstance(links, list | tuple):
        raise InputError(f"links: expected a list of tables with `from` and `to`, not {links!r}.")
    if links and not names:
        raise InputError("links: this problem has no `phases` to link.")
    incoming: dict[str, tuple[int, dict[str, Expression]]] = {}
    for index, given in enumerate(links):
        place = f"links[{index}]"
        link = forms.table(place, given)
        require_known(place, "key", link, ["from", "to", "states"])
        for key in ("from", "to"):
            if key not in link:
                raise InputError(f"{place}: a link names two phases, as `from` and `to`.")
            require_known(f"{place}.{key}", "phase", [link[key]], names)
        source, target = link["from"], link["to"]
        if names.index(source) >= names.index(target):
            raise InputError(f"{place}: {source!r} must be listed before {target!r} in `phases`.")
        if target in incoming:
            raise InputError(f"{place}: another link already leads to {target!r}.")
        states = forms.table(f"{place}.states", link.get("states"))
        incoming[target] = (
            names.index(source),
            {state: parse(value, f"{place}.states.{state}") for state, value in states.items()},
        )
    return incoming


def _part(
    name: str,
    common: Phase,
    own: Phase,
    sense: str,
    is_last: bool,
    follows: int | None,
    link: dict[str, Expression],
) -> Part:
    model = common.model if own.model is None else own.model
    if not isinstance(model, Model):
        raise InputError(f"model: expected a colloc.Model, not a {type(model).__name__}.")

    def both(key: str, shared: bool = True) -> dict[str, Any]:
        return (forms.table(key, getattr(common, key)) if shared else {}) | written[key]

    keys = "controls", "parameters", "initial", "final", "bounds", "constraints", "guess"
    written = {key: forms.table(key, getattr(own, key)) for key in keys}
    applies = {"start": follows is None, "end": is_last, "running": True, "final": is_last}
    horizon = forms.read_horizon("horizon", common.horizon)
    costs = forms.read_costs(sense, getattr(common, sense))
    controls = {
        key: forms.read_control(f"controls.{key}", key, given)
        for key, given in both("controls").items()
    }
    constraints = [
        constraint
        for key, given in both("constraints").items()
        if (constraint := forms.read_constraint(f"constraints.{key}", given)).kind != BOUNDARY
        or is_last
        or key in written["constraints"]
    ]
    varying = [*model.states, *controls]
    _require_placed("guess", written["guess"], varying, [])
    require_known("bounds", "state", written["bounds"], model.states)
    require_known("links: states", "state", link, model.states)
    guesses = {key: guess for key, (_, guess) in controls.items() if guess} | {
        key: forms.read_guess(f"guess.{key}", given)
        for key, given in both("guess").items()
        if key in varying
    }
    places = {f"{key}.{entry}" for key in keys for entry in written[key]}
    own_costs = forms.read_costs(sense, getattr(own, sense))
    return Part(
        name,
        model,
        {key: time for key, time in horizon.items() if applies[key]}
        | forms.read_horizon("horizon", own.horizon),
        {key: control for key, (control, _) in controls.items()},
        both("parameters"),
        both("initial", follows is None),
        both("final", is_last),
        {key: given for key, given in both("bounds").items() if key in model.states},
        constraints,
        {f"{sense}.{key}": cost for key, cost in costs.items() if applies[key]}
        | {f"{sense}.{key}": cost for key, cost in own_costs.items()},
        guesses,
        places | {f"{sense}.{key}" for key in own_costs},
        follows,
        link,
    )
