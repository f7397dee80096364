"""Large sparse functions and their exact derivatives, assembled from per-point blocks.

Every function in a transcription has the form

    v(w) = A w + Σ over blocks of S φ(G w)

where φ applies one small kernel at each of many points, G gathers its variables from w, and S
scatters its outputs into v. The Jacobian is A + Σ S φ' G and the Hessian is Σ Gᵀ φ'' G, with φ'
and φ'' block-diagonal. A, G and S are constant sparse matrices, so CasADi never differentiates
anything larger than a kernel.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from colloc.arrays import Floats, Indices
from colloc.model.symbolic import Buffered
from colloc.transcription.kernel import Kernel


@dataclass(frozen=True, eq=False)
class Block:
    """A kernel at many points.

    `gather` is Gᵀ and `scatter` is S, both from `columns_matrix`: a column for each variable or
    output of the kernel, point by point. `constants` has a row for each point.
    """

    kernel: Kernel
    gather: Any
    scatter: Any
    constants: Floats

    def apply(self, function: Any, w: Any, *more: Any) -> Any:
        """One of the kernel's functions at every point, side by side."""
        count, (gather, constants) = len(self.constants), self._graph
        variables = ca.reshape(ca.mtimes(gather, w), len(self.kernel.variables), count)
        return function.map(count).call([variables, constants, *more])[0]

    def derivative(self, function: Any, w: Any, *more: Any) -> Any:
        """φ' G or φ'' G, given the kernel's own Jacobian or Hessian."""
        pattern = ca.kron(ca.Sparsity.diag(len(self.constants)), function.sparsity_out(0))
        blocks = self.apply(function, w, *more)
        if blocks.nnz() != pattern.nnz():
            # Called at one point, a function is simplified, and may lose entries that are zero.
            blocks = ca.project(blocks, ca.repmat(function.sparsity_out(0), 1, len(self.constants)))
        return ca.mtimes(ca.sparsity_cast(blocks, pattern), self._graph[0])

    @cached_property
    def _graph(self) -> tuple[Any, Any]:
        constants = ca.DM(
            ca.Sparsity.dense(*self.constants.T.shape), self.constants.ravel().tolist()
        )
        return ca.MX(self.gather.T), ca.MX(constants)


def columns_matrix(rows: Indices, entries: Floats | float, height: int) -> Any:
    """The constant with `entries[j, :]` in the ascending `rows[j, :]` of column j, less zeros."""
    values = np.broadcast_to(entries, rows.shape)
    kept = values != 0
    starts = [0, *np.cumsum(kept.sum(axis=1)).tolist()]
    return ca.DM(ca.Sparsity(height, len(rows), starts, rows[kept].tolist()), values[kept].tolist())


def entries_matrix(rows: Indices, columns: Indices, entries: Floats, shape: tuple[int, int]) -> Any:
    """The constant with these entries, less zeros. No place may occur twice."""
    order = np.lexsort((rows, columns))
    order = order[entries[order] != 0]
    starts = np.searchsorted(columns[order], np.arange(shape[1] + 1))
    return ca.DM(
        ca.Sparsity(*shape, starts.tolist(), rows[order].tolist()), entries[order].tolist()
    )


class Assembly:
    """The function A w + Σ S φ(G w), where `linear` is A. Its methods build CasADi graphs."""

    def __init__(self, blocks: Sequence[Block], linear: Any = None) -> None:
        self.shape = (
            (blocks[0].scatter.size1(), blocks[0].gather.size1()) if blocks else linear.shape
        )
        self.blocks, self.linear = blocks, linear
        self._linear = [] if linear is None else [ca.MX(linear)]

    def within(self, columns: Indices, size: int) -> "Assembly":
        """The same function of a longer w, in which its own variables are at `columns`."""
        place = columns_matrix(columns[:, None], 1.0, size)
        blocks = [replace(block, gather=ca.mtimes(place, block.gather)) for block in self.blocks]
        return Assembly(blocks, None if self.linear is None else ca.mtimes(self.linear, place.T))

    def value(self, w: Any) -> Any:
        """The dense column v(w)."""
        terms = [ca.mtimes(b.scatter, ca.vec(b.apply(b.kernel.value, w))) for b in self.blocks]
        return ca.densify(reduce(ca.plus, terms + [ca.mtimes(a, w) for a in self._linear]))

    @cached_property
    def jacobian(self) -> Any:
        """The CasADi function from w to the sparse Jacobian."""
        w = ca.MX.sym("w", self.shape[1])
        terms = [ca.mtimes(b.scatter, b.derivative(b.kernel.jacobian, w)) for b in self.blocks]
        return ca.Function("jacobian", [w], [reduce(ca.plus, terms + self._linear)])

    def gradient(self, w: Any) -> Any:
        """The dense gradient of a function with one row, whose kernels have one output each."""
        terms = []
        for block in self.blocks:
            local = ca.densify(block.apply(block.kernel.jacobian, w))
            if not block.scatter.is_one():
                local = ca.mtimes(
                    ca.reshape(local, -1, len(block.constants)), ca.diag(block.scatter)
                )
            terms.append(ca.mtimes(block.gather, ca.vec(local)))
        return ca.densify(reduce(ca.plus, terms))

    def evaluate(self, w: Floats) -> Floats:
        """v(w) in numbers."""
        return self._numeric_value(w)[0]

    def evaluate_jacobian(self, w: Floats) -> sparse.csc_array:
        """The Jacobian at w in numbers."""
        function, rows, starts = self._numeric_jacobian
        return sparse.csc_array((function(w)[0], rows.copy(), starts.copy()), shape=self.shape)

    def largest_terms(self, w: Floats, sizes: Floats) -> Floats:
        """The largest term of each row, for variables of these sizes."""
        function, rows, starts = self._numeric_jacobian
        terms = np.abs(function(w)[0]) * np.repeat(sizes, np.diff(starts))
        largest = np.zeros(self.shape[0])
        np.maximum.at(largest, rows, np.where(np.isfinite(terms), terms, 0.0))
        return np.where(largest > 0, largest, 1.0)

    @cached_property
    def _numeric_value(self) -> Buffered:
        w = ca.MX.sym("w", self.shape[1])
        return Buffered(ca.Function("value", [w], [self.value(w)]))

    @cached_property
    def _numeric_jacobian(self) -> tuple[Buffered, Indices, Indices]:
        pattern = self.jacobian.sparsity_out(0)
        return Buffered(self.jacobian), np.array(pattern.row()), np.array(pattern.colind())


def stacked(parts: Sequence[Assembly]) -> Assembly:
    """One function whose rows are those of the parts, in order."""
    height, first, blocks = sum(part.shape[0] for part in parts), 0, []
    for part in parts:
        shift = columns_matrix(first + np.arange(part.shape[0])[:, None], 1.0, height)
        blocks += [replace(b, scatter=ca.mtimes(shift, b.scatter)) for b in part.blocks]
        first += part.shape[0]
    linear = [ca.DM(*part.shape) if part.linear is None else part.linear for part in parts]
    return Assembly(blocks, ca.vcat(linear))


def lagrangian_hessian(w: Any, weighted: Sequence[tuple[Assembly, Any]]) -> Any:
    """The upper triangle of the second derivative of Σ multipliers · assembly(w)."""
    terms = []
    for assembly, multipliers in weighted:
        for block in assembly.blocks:
            if block.kernel.hessian.nnz_out(0):
                local = ca.mtimes(block.scatter.T, multipliers)
                local = ca.reshape(local, block.kernel.output_count, len(block.constants))
                terms.append(
                    ca.mtimes(block.gather, block.derivative(block.kernel.hessian, w, local))
                )
    return ca.triu(reduce(ca.plus, terms)) if terms else ca.MX(w.numel(), w.numel())
