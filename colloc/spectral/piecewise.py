"""Piecewise polynomials, given by their values at the nodes of a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legvander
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

    _SHARED = 1

    def __init__(self, breaks: Sequence[float], supports: Sequence[tuple[float, ...]]) -> None:
        self.breaks = np.array(breaks, dtype=float)
        self.supports = tuple(supports)
        sizes = np.array([len(support) for support in supports])
        #: The index of the first node at or after each break.
        self.break_nodes: Indices = np.concatenate([[0], np.cumsum(sizes - self._SHARED)])

        width = int(sizes.max())
        padded = np.array([_padded(support, width) for support in supports])
        self._reference, self._weights = padded[:, 0], padded[:, 1]
        #: Each interval's nodes, with the last repeated to fill the row.
        self.interval_nodes: Indices = self.break_nodes[:-1, None] + np.minimum(
            np.arange(width), sizes[:, None] - 1
        )
        self.times = self._listed(
            stretch(self._reference, self.breaks[:-1, None], self.breaks[1:, None])
        )

    def _listed(self, times: Floats) -> Floats:
        return np.append(times[self._reference < 1], self.breaks[-1])

    def locate(self, times: Floats) -> Indices:
        """The interval of each time. A break belongs to the interval that it ends."""
        return np.searchsorted(self.breaks[1:-1], times)

    def interpolation(self, times: Floats) -> tuple[Indices, Floats]:
        """For each time, the nodes that determine the value there, and their coefficients."""
        interval = self.locate(times)
        left, right = self.breaks[interval], self.breaks[interval + 1]
        return self.interpolation_within(interval, 2 * (times - left) / (right - left) - 1)

    def interpolation_within(self, intervals: Indices, places: Floats) -> tuple[Indices, Floats]:
        """The same for places on [-1, 1] in given intervals, which tells a break's sides apart."""
        coefficients = interpolation_matrix(
            self._reference[intervals], self._weights[intervals], places
        )
        return self.interval_nodes[intervals], coefficients

    def moved(self, breaks: Floats) -> Self:
        """The same intervals between other breaks."""
        return type(self)(breaks.tolist(), self.supports)

    @cached_property
    def to_series(self) -> Floats:
        """For each interval, the matrix from its row of values to their Legendre coefficients."""
        width = self._reference.shape[1]
        return np.array([_to_series(support, width) for support in self.supports])


class BrokenBasis(Basis):
    """Intervals that share no node, for functions that may jump at a break."""

    _SHARED = 0

    def _listed(self, times: Floats) -> Floats:
        return times[self._reference <= 1]

    def locate(self, times: Floats) -> Indices:
        """The interval of each time. A break belongs to the interval that it begins."""
        return np.searchsorted(self.breaks[1:-1], times, side="right")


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
        return self._combined(*self.basis.interpolation(np.asarray(times, dtype=float).ravel()))

    def within(self, intervals: Indices, places: Floats) -> Floats:
        """The values at places on [-1, 1] in given intervals, one row each."""
        return self._combined(*self.basis.interpolation_within(intervals, places))

    def series(self) -> Floats:
        """The Legendre coefficients, by interval, degree and column."""
        return self.basis.to_series @ self.values[self.basis.interval_nodes]

    def _combined(self, nodes: Indices, coefficients: Floats) -> Floats:
        values: Floats = (coefficients[:, None, :] @ self.values[nodes])[:, 0]
        return values


@lru_cache(maxsize=256)
def _padded(support: tuple[float, ...], width: int) -> Floats:
    """A support and its barycentric weights, as two rows of the given width."""
    rows = np.array([[_PADDING_NODE], [0.0]]).repeat(width, axis=1)
    rows[:, : len(support)] = support, barycentric_weights(np.array(support))
    return rows


@lru_cache(maxsize=256)
def _to_series(support: tuple[float, ...], width: int) -> Floats:
    inverse = np.linalg.inv(legvander(np.array(support), len(support) - 1))
    return np.pad(inverse, (0, width - len(support)))
