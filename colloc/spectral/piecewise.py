"""Continuous piecewise polynomials, given by their values at the nodes of a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from colloc.arrays import Floats, Indices
from colloc.spectral.barycentric import barycentric_weights, interpolation_matrix
from colloc.spectral.grids import stretch

_PADDING_NODE = np.inf  # its weight is zero, and no time can fall on it


class Basis:
    """The nodes of all intervals in one ascending list, where neighbours share an end.

    `supports` holds each interval's nodes on [-1, 1], both ends included. Intervals are padded to
    one width, so that work on all of them is one array operation.
    """

    def __init__(self, breaks: Sequence[float], supports: Sequence[tuple[float, ...]]) -> None:
        self.breaks = np.array(breaks, dtype=float)
        self.supports = tuple(supports)
        sizes = np.array([len(support) for support in supports])
        #: The index of the node at each break.
        self.break_nodes: Indices = np.concatenate([[0], np.cumsum(sizes - 1)])

        width = int(sizes.max())
        padded = np.array([_padded(support, width) for support in supports])
        self._reference, self._weights = padded[:, 0], padded[:, 1]
        #: Each interval's nodes, with the last repeated to fill the row.
        self.interval_nodes: Indices = np.minimum(
            self.break_nodes[:-1, None] + np.arange(width), self.break_nodes[1:, None]
        )
        times = stretch(self._reference, self.breaks[:-1, None], self.breaks[1:, None])
        self.times: Floats = np.append(times[self._reference < 1], self.breaks[-1])

    def locate(self, times: Floats) -> Indices:
        """The interval of each time. A break belongs to the interval that it ends."""
        return np.searchsorted(self.breaks[1:-1], times)

    def interpolation(self, times: Floats) -> tuple[Indices, Floats]:
        """For each time, the nodes that determine the value there, and their coefficients."""
        interval = self.locate(times)
        left, right = self.breaks[interval], self.breaks[interval + 1]
        local = 2 * (times - left) / (right - left) - 1
        coefficients = interpolation_matrix(
            self._reference[interval], self._weights[interval], local
        )
        return self.interval_nodes[interval], coefficients


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Several piecewise polynomials on one basis: `values` has a row a node, a column each."""

    basis: Basis
    values: Floats

    @property
    def times(self) -> Floats:
        """The time of each node."""
        return self.basis.times

    def __call__(self, times: ArrayLike) -> Floats:
        """The values at `times`, one row each."""
        nodes, coefficients = self.basis.interpolation(np.asarray(times, dtype=float).ravel())
        values: Floats = (coefficients[:, None, :] @ self.values[nodes])[:, 0]
        return values


@lru_cache(maxsize=256)
def _padded(support: tuple[float, ...], width: int) -> Floats:
    """A support and its barycentric weights, as two rows of the given width."""
    rows = np.array([[_PADDING_NODE], [0.0]]).repeat(width, axis=1)
    rows[:, : len(support)] = support, barycentric_weights(np.array(support))
    return rows
