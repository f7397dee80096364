"""`Dynamics`: what is differentiated once for a system, and serves every mesh."""

from copy import copy
from typing import Self

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import TIME, names_in
from colloc.model.kernel import Kernel
from colloc.model.system import System


class Dynamics:
    """The kernels of a system, which every mesh shares."""

    def __init__(self, system: System) -> None:
        self.system = system
        used = names_in(system.rates)
        known = [name for name in used if name in system.inputs and not system.inputs[name].names]
        #: The unknowns, controls and estimated inputs that the rates use.
        self.parameters = [
            n for n in used if n not in (TIME, *known) and n not in system.state_index
        ]
        self.rates = Kernel(system.rates, [*system.states, *self.parameters], [TIME, *known])

        starts = [*system.initial, *system.conditions]
        #: The initial values and conditions that are neither constants nor plain unknowns.
        self.derived = [i for i, start in enumerate(starts) if start.names and start.op != "name"]
        outputs = [starts[index] for index in self.derived]
        self.initial = Kernel(outputs, names_in(outputs)) if outputs else None

    def of(self, system: System) -> Self:
        """These kernels for a system that has the same expressions, but other schedules."""
        other = copy(self)
        other.system = system
        return other


def replaced_states(system: System, states: Floats) -> dict[int, tuple[int, ...]]:
    """For each population sum, the state whose defects it replaces, and all of its states.

    `states` is a trajectory, a row a time.
    """
    sizes = np.abs(states).mean(axis=0)
    replaced: dict[int, tuple[int, ...]] = {}
    taken: set[int] = set()
    for population in system.sums:
        members = tuple(system.states.index(state) for state in population.states)
        # A state outside all earlier sums keeps the rows independent when sums overlap.
        if candidates := [member for member in members if member not in taken]:
            replaced[max(candidates, key=lambda member: sizes[member])] = members
            taken.update(members)
    return replaced
