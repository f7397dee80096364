"""Which flows of a model are infections and which states are infected, read from its structure.

An infection takes from one compartment at a rate that vanishes without some others, its drivers,
and those whom it takes go on to feed a driver. The states on the way are the infected ones.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.errors import InputError, require_known
from colloc.model.definition import Model
from colloc.model.expression import TIME, Expression, fold
from colloc.model.flows import Flow, links, reachable
from colloc.model.operations import OPERATIONS

_SAMPLES = 32


@dataclass(frozen=True)
class Infection:
    """The flows that make new cases, and the states that carry the infection on."""

    flows: dict[str, Flow]
    infected: tuple[str, ...]


def find_infection(model: Model, named: str | Sequence[str] | None, zero: list[str]) -> Infection:
    """The infection in a model. `named` overrides its flows; the parameters `zero` are 0."""
    if named is not None:
        named = [named] if isinstance(named, str) else list(named)
        require_known("infections", "flow", named, model.flows)
    point = generic_point(model)
    drivers = {
        key: _drivers(model, flow, point) or _drivers(model, flow, point | dict.fromkeys(zero, 0.0))
        for key, flow in model.flows.items()
        if flow.target and (flow.source if named is None else key in named)
    }
    if idle := [key for key in named or () if not drivers.get(key)]:
        raise InputError(
            f"infections: {idle[0]!r} is not an infection: it must lead into a compartment, at a "
            "rate that is zero when nobody is infectious."
        )
    flows = {key: model.flows[key] for key, found in drivers.items() if found}
    while True:
        onward = _progression(model, flows)
        back = [(after, before) for before, after in onward]
        infectious = reachable({state for key in flows for state in drivers[key]}, back)
        feeding = {key: flow for key, flow in flows.items() if flow.target in infectious}
        if len(feeding) == len(flows):
            break
        flows = feeding
    if not flows:
        raise InputError(
            "R0: the model has no infection flow: one such as ('S', 'I', 'beta*S*I/N'), which "
            "stops when nobody is infectious and leads to more who are. Write the model with "
            "`flows`; name an infection that has no source in `infections`."
        )
    infected = reachable({flow.target for flow in flows.values() if flow.target}, onward)
    infected &= infectious
    if named is None:
        # Infected newborns are new cases. What is shed into a reservoir is not.
        hosts = {flow.source for flow in flows.values() if flow.source}
        hosts = reachable(hosts, links(model.flows.values(), both_ways=True))
        flows |= {
            k: f for k, f in model.flows.items() if not f.source and f.target in infected & hosts
        }
    return Infection(flows, tuple(state for state in model.states if state in infected))


def generic_point(model: Model) -> dict[str, Any]:
    """Values for every name at which no rate vanishes by accident, on either side of a switch."""
    random = np.random.default_rng(0)
    point = {
        name: random.uniform(0.1, 0.9, _SAMPLES) for name in (*model.states, *model.parameters)
    }
    return point | {TIME: np.append(0.0, np.geomspace(1e-2, 1e5, _SAMPLES - 1))}


def value_with_zeros(node: Expression, operands: list[Any], point: Mapping[str, Any]) -> Any:
    """One step of an evaluation in which an empty group's share of cases, 0/0, is 0."""
    if not node.operands:
        return point[node.value] if node.op == "name" else node.value
    if node.op == "/" and not np.any(operands[0]):
        return 0.0
    if node.op == "*" and not (np.any(operands[0]) and np.any(operands[1])):
        return 0.0
    with np.errstate(all="ignore"):
        return OPERATIONS[node.op].numeric(*operands)


def _drivers(model: Model, flow: Flow, point: Mapping[str, Any]) -> set[str]:
    def stops_without(states: Iterable[str]) -> bool:
        emptied = {**point, **dict.fromkeys(states, 0.0)}
        return not np.any(fold([flow.rate], lambda n, o: value_with_zeros(n, o, emptied))[0])

    others = [name for name in flow.rate.names if name in model.rates and name != flow.source]
    if not stops_without(others):
        return set()
    # Of the smallest sets whose absence stops the flow, prefer one that its target leads to: in
    # beta*c*S*I with a contact rate c that is a state, I drives the infection and c does not.
    later = reachable({flow.target or ""}, links(model.flows.values()))
    needed = set(others)
    for state in sorted(others, key=lambda s: (s in later, s in model.compartments)):
        if stops_without(needed - {state}):
            needed.remove(state)
    return needed


def _progression(model: Model, infections: Mapping[str, Flow]) -> list[tuple[str, str]]:
    """Pairs in which the first state feeds the second, other than by infection."""
    others = [flow for key, flow in model.flows.items() if key not in infections]
    fed = [(flow.target, flow.rate) for flow in others if flow.target and not flow.source]
    return links(others) + [
        (name, state)
        for state, rate in (*fed, *model.odes.items())
        for name in rate.names
        if name in model.rates
    ]
