"""`Structure`: the states, flows and population sums of a model."""

from collections.abc import Mapping
from typing import Any

from colloc.errors import InputError
from colloc.model.expression import Expression
from colloc.model.flows import Flow, closed_populations, net_rates, read_flow, state_name
from colloc.model.parser import parse
from colloc.model.sums import PLACE as CONSERVE
from colloc.model.sums import Conserve, PopulationSum, read_sums


class Structure:
    """What a `Model` is without its name and what it knows of its parameters."""

    def __init__(self, odes: object, flows: object, conserve: Conserve = None) -> None:
        self.flows: dict[str, Flow] = {
            key: read_flow(flow, f"model.flows.{key}")
            for key, flow in model_table(flows, "flows").items()
        }
        #: The derivatives of the states that no flow touches.
        self.odes: dict[str, Expression] = {
            state_name(state, "model.odes"): parse(rate, f"model.odes.{state}")
            for state, rate in model_table(odes, "odes").items()
        }
        from_flows = net_rates(self.flows)
        if twice := [state for state in self.odes if state in from_flows]:
            raise InputError(f"model.odes.{twice[0]}: flows already give this state's derivative.")
        #: The derivative of every state.
        self.rates: dict[str, Expression] = from_flows | self.odes
        if not self.rates:
            raise InputError("model: give it `flows`, `odes` or a function.")
        self.states = tuple(self.rates)
        self.compartments = tuple(from_flows)

        self._declared_sums = read_sums(conserve, self.states)

    @property
    def _sums(self) -> list[PopulationSum]:
        """The declared population sums, then those that closed flows imply."""
        declared = [set(population.states) for population in self._declared_sums]
        return self._declared_sums + [
            PopulationSum(tuple(state for state in self.states if state in group))
            for group in closed_populations(self.flows)
            if group not in declared
        ]


def expressions_of(model: Structure) -> dict[str, Expression]:
    """Everything that the user wrote, by its place."""
    written = {f"model.flows.{key}": flow.rate for key, flow in model.flows.items()}
    written |= {f"model.odes.{state}": rate for state, rate in model.odes.items()}
    totals = [declared.total for declared in model._declared_sums if declared.total is not None]
    return written | {f"{CONSERVE}[{i}]" if i else CONSERVE: one for i, one in enumerate(totals)}


def model_table(given: object, key: str) -> Mapping[str, Any]:
    """The argument `key` of a model, which is a table or None."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"model.{key}: expected a table of names, not {given!r}.")
    return given or {}
