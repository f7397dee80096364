"""What becomes of a model's population sums and defaults when it gains flows."""

from collections.abc import Iterable, Mapping

import numpy as np

from colloc.model.expression import TIME, names_in
from colloc.model.flows import links, reachable
from colloc.model.parser import parse
from colloc.model.structure import Structure
from colloc.model.sums import PopulationSum

_SAMPLES = 32


def carried_sums(old: Structure, new: Structure) -> list[str]:
    """The old model's declared sums, with their new compartments, if the new model keeps them."""
    carried = []
    for declared in old._declared_sums:
        grown = PopulationSum(_grown(declared.states, old, new), declared.total)
        touched = set(grown.states) != set(declared.states) or any(
            _terms(old, state) != _terms(new, state) for state in declared.states
        )
        if not touched or _is_kept(grown, new):
            carried.append(str(grown))
    return carried


def carried_default(
    default: float | str | None, old: Structure, new: Structure
) -> float | str | None:
    """A default that adds up compartments gains those that have joined them."""
    if not isinstance(default, str):
        return default
    added = parse(default, "model.parameters")
    plain = all(node.op in ("name", "+") for node in added.nodes)
    if plain and len(added.names) > 1 and set(added.names) <= set(old.states):
        return " + ".join(_grown(added.names, old, new))
    return default


def _terms(model: Structure, state: str) -> list[object]:
    return [model.odes.get(state), *(flow for flow in model.flows.values() if state in flow.ends)]


def _grown(members: Iterable[str], old: Structure, new: Structure) -> tuple[str, ...]:
    steps = [pair for pair in links(new.flows.values(), both_ways=True) if pair[1] not in old.rates]
    group = reachable(members, steps)
    return tuple(state for state in new.states if state in group)


def _is_kept(population: PopulationSum, model: Structure) -> bool:
    """Whether the derivatives cancel at random states with that total, whatever the parameters."""
    totals = [] if population.total is None else [population.total]
    if not population.states or set(names_in(totals)) & set(model.states):
        return False
    random = np.random.default_rng(0)
    names = (*model.states, *names_in([*model.rates.values(), *totals]))
    point = {name: random.uniform(0.1, 0.9, _SAMPLES) for name in names}
    point[TIME] = np.append(0.0, np.geomspace(1e-2, 1e5, _SAMPLES - 1))
    for size in totals:
        scale = size.evaluate(point) / sum(point[state] for state in population.states)
        point |= {state: point[state] * scale for state in population.states}
    return _cancel(model, population.states, point)


def _cancel(model: Structure, states: tuple[str, ...], point: Mapping[str, object]) -> bool:
    inside = set(states)
    crossing = [flow for flow in model.flows.values() if len(inside & set(flow.ends)) == 1]
    # A flow across the edge may be switched off at every sample, and still leak at other values.
    if not all(np.any(flow.rate.evaluate(point)) for flow in crossing):
        return False
    rates = np.array([np.broadcast_to(model.rates[s].evaluate(point), _SAMPLES) for s in states])
    return bool((np.abs(rates.sum(axis=0)) <= 1e-10 * np.abs(rates).sum(axis=0)).all())
