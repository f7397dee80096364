"""`Variables`: what an NLP's vector w holds on one mesh, and kernels that read from it.

It holds the states at every node, node by node, followed by θ, and by any controls at every
collocation point.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.kernel import Kernel
from colloc.model.switches import inside
from colloc.model.system import System
from colloc.spectral.grids import stretch
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import BrokenBasis, Piecewise
from colloc.transcription.assembly import Block
from colloc.transcription.matrices import Matrix, columns_matrix
from colloc.transcription.schemes import Scheme

# Where in w a kernel's variable is read at each point, and with what weights.
Reader = tuple[Indices, Floats | float]


class Sites(NamedTuple):
    """Places on [-1, 1] in given intervals. Unlike times, they tell the sides of a break apart."""

    intervals: Indices
    places: Floats

    def chosen(self, which: Any) -> "Sites":
        """Those that an index or a mask picks."""
        return Sites(self.intervals[which], self.places[which])

    def times(self, breaks: Floats) -> Floats:
        """Their times on a mesh with these breaks, just within their intervals."""
        left, right = breaks[self.intervals], breaks[self.intervals + 1]
        return inside(stretch(self.places, left, right), left, right)


class Variables:
    """The layout of w, and the means to read states out of it."""

    def __init__(self, system: System, scheme: Scheme, mesh: Mesh) -> None:
        self.system, self.scheme, self.mesh = system, scheme, mesh
        self.basis = scheme.basis(mesh)
        self._width = len(self.system.states)
        self.state_count = len(self.basis.times) * self._width
        self.first_control = self.state_count + len(self.system.unknowns)
        #: The interval of each node. A break belongs to the interval that it ends.
        self.node_intervals = self.basis.locate(self.basis.times)
        self._elements = [scheme.element(points) for points in mesh.points]
        #: For each collocation point, the node that owns its defect.
        self.collocated_nodes = 1 + np.flatnonzero(self._listed("collocated"))
        self.size = self.first_control + len(self.collocated_nodes) * len(self.system.controls)
        counts = [len(element.sources) for element in self._elements]
        #: The collocation points, and the node at each.
        self.points = Sites(np.repeat(np.arange(len(mesh)), counts), self._listed("points"))
        self.point_nodes = self.basis.break_nodes[self.points.intervals] + self._listed("sources")

    def _listed(self, attribute: str) -> Any:
        return np.concatenate([getattr(element, attribute) for element in self._elements])

    @cached_property
    def point_basis(self) -> BrokenBasis:
        """The basis of the controls."""
        return self.scheme.point_basis(self.mesh)

    @cached_property
    def point_weights(self) -> Floats:
        """Each collocation point's quadrature weight on [-1, 1]."""
        return self._listed("weights")

    def split(self, w: Floats) -> tuple[Piecewise, Floats]:
        """The trajectory and the θ that w holds."""
        states = w[: self.state_count].reshape(-1, self._width)
        return Piecewise(self.basis, states), w[self.state_count : self.first_control]

    def block(
        self,
        kernel: Kernel,
        times: Floats,
        scatter: Matrix,
        data: Mapping[str, Floats] | None = None,
        elsewhen: Mapping[str, tuple[str, Floats]] | None = None,
    ) -> Block:
        """A kernel at exactly these times, which need not be nodes.

        `data` gives its constants other than the time and the known inputs. `elsewhen` maps a
        variable to the state that it stands for and the other times at which that is read.
        """
        interpolation = self.basis.interpolation(times)
        readers: list[Reader] = []
        for name in kernel.variables:
            state, own_times = (elsewhen or {}).get(name, (name, None))
            if state in self.system.state_index:
                nodes, weights = (
                    interpolation if own_times is None else self.basis.interpolation(own_times)
                )
                readers.append((nodes * self._width + self.system.state_index[state], weights))
            else:
                readers.append(self._parameter_reader(name, times))
        return Block(
            kernel, self._gather(readers), scatter, self._constants(kernel, times, data or {})
        )

    def block_at(self, kernel: Kernel, sites: Sites, scatter: Matrix) -> Block:
        """A kernel that may use the controls, which can jump at a break."""
        system, times = self.system, sites.times(self.basis.breaks)
        nodes, node_weights = _without_zeros(*self.basis.interpolation_within(*sites))
        points, point_weights = _without_zeros(*self.point_basis.interpolation_within(*sites))
        readers: list[Reader] = []
        for name in kernel.variables:
            if name in system.state_index:
                readers.append((nodes * self._width + system.state_index[name], node_weights))
            elif name in system.controls:
                readers.append((self.control_columns(name)[points], point_weights))
            else:
                readers.append(self._parameter_reader(name, times))
        return Block(kernel, self._gather(readers), scatter, self._constants(kernel, times, {}))

    def control_columns(self, name: str) -> Indices:
        """Where in w a control is, at each collocation point."""
        controls = self.system.controls
        return np.arange(self.first_control + controls.index(name), self.size, len(controls))

    def _parameter_reader(self, name: str, times: Floats) -> Reader:
        system = self.system
        if name in system.unknown_index:
            return np.full((len(times), 1), self.state_count + system.unknown_index[name]), 1.0
        schedule = system.inputs[name]
        knots, weights = schedule.weights(times)
        columns = np.array([system.unknown_index[knot] for knot in schedule.names])
        return self.state_count + columns[knots], weights

    def _gather(self, readers: list[Reader]) -> Matrix:
        width = max(rows.shape[1] for rows, _ in readers)
        shape = len(readers[0][0]), len(readers), width
        rows, entries = np.zeros(shape, dtype=np.intp), np.zeros(shape)
        for index, (own, weights) in enumerate(readers):
            rows[:, index, : own.shape[1]], entries[:, index, : own.shape[1]] = own, weights
        return columns_matrix(rows.reshape(-1, width), entries.reshape(-1, width), self.size)

    def _constants(self, kernel: Kernel, times: Floats, data: Mapping[str, Floats]) -> Floats:
        scope, constants = (
            self.system.scope(self.system.guess, times),
            np.empty((len(times), len(kernel.constants))),
        )
        for index, name in enumerate(kernel.constants):
            constants[:, index] = data[name] if name in data else scope[name]
        return constants


def _without_zeros(nodes: Indices, weights: Floats) -> tuple[Indices, Floats]:
    """An interpolation that only picks nodes needs one column."""
    if np.count_nonzero(weights) > len(weights):
        return nodes, weights
    return nodes[weights != 0][:, None], np.ones((len(nodes), 1))
