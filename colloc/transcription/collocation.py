"""`Collocation`: a system's equations on one mesh, as the constraints of an NLP.

Each state at each node owns one constraint: its initial value at the first node, and its defect at
the others.

A population sum follows from the defects, so adding it would leave IPOPT with more equations than
unknowns. It takes over the rows of its largest state instead. The solution is the same, and the
small states keep defects of their own, and with them their relative accuracy.
"""

from functools import cached_property

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.switches import inside
from colloc.spectral.mesh import Mesh
from colloc.transcription.assembly import Assembly, Block
from colloc.transcription.dynamics import Dynamics
from colloc.transcription.matrices import columns_matrix, entries_matrix
from colloc.transcription.schemes import Scheme
from colloc.transcription.variables import Reader, Variables

_Entries = tuple[Indices, Indices, Floats | float]


class Collocation(Variables):
    """The constraints `constraints(w) = right_side`."""

    def __init__(
        self, dynamics: Dynamics, scheme: Scheme, mesh: Mesh, replaced: dict[int, tuple[int, ...]]
    ) -> None:
        super().__init__(dynamics.system, scheme, mesh)
        self.dynamics, self.replaced = dynamics, replaced
        self.constraint_count = self.state_count + len(self.system.conditions)

    @cached_property
    def constraints(self) -> Assembly:
        """Initial values, defects and population sums."""
        parts = [*self._initial_entries(), *self._defect_entries(), *self._sum_entries()]
        rows, columns, entries = (
            np.concatenate([array.ravel() for array in arrays])
            for arrays in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
        )
        linear = entries_matrix(rows, columns, entries, (self.constraint_count, self.size))
        return Assembly([self._rates_block(), *self._initial_blocks()], linear)

    @cached_property
    def right_side(self) -> Floats:
        """Zero, but for the initial states that are constants."""
        side = np.zeros(self.constraint_count)
        side[: self._width] = [
            0 if start.names else start.evaluate({}) for start in self.system.initial
        ]
        return side

    @property
    def _own_defects(self) -> Indices:
        return np.array([s for s in range(self._width) if s not in self.replaced], dtype=np.intp)

    def _initial_entries(self) -> list[_Entries]:
        states = np.arange(self._width)
        entries: list[_Entries] = [(states, states, 1.0)]
        for state, start in enumerate(self.system.initial):
            if start.op == "name":
                column = self.state_count + self.system.unknowns.index(start.value)
                entries.append((np.array(state), np.array(column), -1.0))
        return entries

    def _defect_entries(self) -> list[_Entries]:
        """D̄ for each state on each interval. Axes: interval, row, column, state."""
        entries: list[_Entries] = []
        states = self._own_defects
        for points in sorted(set(self.mesh.points)):
            matrix = self.scheme.element(points).matrix
            first = self.basis.break_nodes[:-1][np.array(self.mesh.points) == points]
            nodes = (first[:, None] + np.arange(matrix.shape[1]))[..., None] * self._width + states
            entries.append((nodes[:, 1:, None], nodes[:, None], matrix[..., None]))
        return entries

    def _sum_entries(self) -> list[_Entries]:
        """Each node's sum equals the sum at the start of its interval, which keeps rows local."""
        nodes = np.arange(1, len(self.basis.times))[:, None]
        starts = self.basis.break_nodes[self.node_intervals[1:]][:, None]
        return [
            (nodes * self._width + state, where * self._width + np.array(members), sign)
            for state, members in self.replaced.items()
            for where, sign in ((nodes, 1.0), (starts, -1.0))
        ]

    def _rates_block(self) -> Block:
        """-F̄, times half the interval's length because D̄ is on [-1, 1]."""
        nodes, intervals = self.point_nodes, self.points.intervals
        left, right = self.basis.breaks[intervals], self.basis.breaks[intervals + 1]
        states = nodes[:, None] * self._width + np.arange(self._width)
        times = inside(self.basis.times[nodes], left, right)
        readers: list[Reader] = [(column[:, None], 1.0) for column in states.T]
        readers += [
            (self.control_columns(name)[:, None], 1.0)
            if name in self.system.controls
            else self._parameter_reader(name, times)
            for name in self.dynamics.parameters
        ]
        rows = self.collocated_nodes[:, None] * self._width + np.arange(self._width)
        factors = np.zeros(states.shape)
        factors[:, self._own_defects] = ((left - right) / 2)[:, None]
        return Block(
            self.dynamics.rates,
            self._gather(readers),
            columns_matrix(rows.reshape(-1, 1), factors.reshape(-1, 1), self.constraint_count),
            self._constants(self.dynamics.rates, times, {}),
        )

    def _initial_blocks(self) -> list[Block]:
        if self.dynamics.initial is None:
            return []
        rows = np.r_[: self._width, self.state_count : self.constraint_count][self.dynamics.derived]
        scatter = columns_matrix(rows[:, None], -1.0, self.constraint_count)
        return [self.block(self.dynamics.initial, np.zeros(1), scatter)]
