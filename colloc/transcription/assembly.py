"""Large sparse functions and their exact derivatives, assembled from per-point blocks.

Every function in a transcription has the form

    v(w) = A w + Σ over blocks of Sᵀ φ(G w)

where φ applies one small kernel at each of many points, G gathers its variables from w, and S
scatters its outputs into v. The Jacobian is A + Σ Sᵀ φ' G and the Hessian is Σ Gᵀ φ'' G, with φ'
and φ'' block-diagonal. Their nonzeros are linear in the kernels' nonzeros, so one constant sparse
matrix puts them in place, and CasADi never differentiates anything larger than a kernel.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from colloc.arrays import Floats, Indices
from colloc.model.symbolic import Buffered
from colloc.transcription.kernel import Derivative, Kernel


@dataclass(frozen=True, eq=False)
class Block:
    """A kernel at many points. Rows run point by point.

    `gather` has a row for each kernel variable and `scatter` one for each kernel output;
    `constants` has one for each point.
    """

    kernel: Kernel
    gather: sparse.csr_array
    scatter: sparse.csr_array
    constants: Floats


class _Terms(NamedTuple):
    """Entry (row, column) of a matrix receives factor times the kernel nonzero `source`."""

    rows: Indices
    columns: Indices
    factors: Floats
    sources: Indices


def rows_matrix(columns: Indices, entries: Floats | float, width: int) -> sparse.csr_array:
    """The matrix with `entries[i, :]` in the `columns[i, :]` of its row i. Zeros are left out."""
    values = np.broadcast_to(entries, columns.shape)
    kept = values != 0
    starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
    return sparse.csr_array((values[kept], columns[kept], starts), shape=(len(columns), width))


class Assembly:
    """The function A w + Σ Sᵀ φ(G w), where `linear` is A. Its methods build CasADi graphs."""

    def __init__(self, linear: sparse.coo_array, blocks: Sequence[Block]) -> None:
        self.shape = linear.shape
        self._linear, self._blocks = linear, blocks
        self._gathers = [_constant(block.gather.tocsc()) for block in blocks]
        self._scatters = [_constant(block.scatter.T) for block in blocks]
        self._constants = [_dense_constant(block.constants) for block in blocks]

    def value(self, w: Any) -> Any:
        """The dense column v(w)."""
        terms = [ca.mtimes(_constant(self._linear.tocsc()), w)] if self._linear.nnz else []
        for index, block in enumerate(self._blocks):
            outputs = self._at_points(index, block.kernel.value, w)
            terms.append(ca.mtimes(self._scatters[index], outputs))
        total = terms[0] if terms else ca.MX(self.shape[0], 1)
        for term in terms[1:]:
            total = ca.plus(total, term)
        return ca.densify(total)

    @cached_property
    def jacobian(self) -> Any:
        """The CasADi function from w to the sparse Jacobian."""
        w, linear = ca.MX.sym("w", self.shape[1]), self._linear
        nonzeros = [ca.MX(1.0)]
        terms = [_Terms(linear.row, linear.col, linear.data, np.zeros(linear.nnz, dtype=np.intp))]
        for index, block in enumerate(self._blocks):
            derivative = block.kernel.jacobian
            if len(derivative.rows):
                nonzeros.append(self._at_points(index, derivative.function, w))
                terms.append(_sandwich(block.scatter, derivative, block))
        return ca.Function("jacobian", [w], [_placed(terms, nonzeros, self.shape)])

    def hessian(self, w: Any, multipliers: Any) -> Any:
        """The upper triangle of the second derivative of multipliers · v(w)."""
        nonzeros, terms = [], []
        for index, block in enumerate(self._blocks):
            derivative = block.kernel.hessian
            if len(derivative.rows):
                local = ca.densify(ca.mtimes(self._scatters[index].T, multipliers))
                local = ca.reshape(local, block.kernel.output_count, len(block.constants))
                nonzeros.append(self._at_points(index, derivative.function, w, local))
                full = _sandwich(block.gather, derivative, block)
                terms.append(_Terms._make(part[full.rows <= full.columns] for part in full))
        size = self.shape[1]
        return _placed(terms, nonzeros, (size, size)) if terms else ca.MX(size, size)

    def evaluate(self, w: Floats) -> Floats:
        """v(w) in numbers."""
        return self._numeric_value(w)[0]

    def evaluate_jacobian(self, w: Floats) -> sparse.csc_array:
        """The Jacobian at w in numbers."""
        function, rows, starts = self._numeric_jacobian
        return sparse.csc_array((function(w)[0], rows, starts), shape=self.shape)

    def row_sizes(self, w: Floats, sizes: Floats) -> Floats:
        """The largest term of each row, for variables of these sizes.

        A stiff state's terms are far larger than the state, and their rounding error with them.
        """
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

    def _at_points(self, index: int, function: Any, w: Any, *more: Any) -> Any:
        """One of a kernel's functions at every point of a block, as one column."""
        block = self._blocks[index]
        count = len(block.constants)
        variables = ca.densify(ca.mtimes(self._gathers[index], w))
        variables = ca.reshape(variables, len(block.kernel.variables), count)
        return ca.vec(function.map(count).call([variables, self._constants[index], *more])[0])


def _sandwich(left: sparse.csr_array, derivative: Derivative, block: Block) -> _Terms:
    """The terms of leftᵀ · blockdiag(derivative) · gather."""
    right, points = block.gather, np.arange(len(block.constants))[:, None]
    left_rows = (points * (left.shape[0] // len(points)) + derivative.rows).ravel()
    right_rows = (points * len(block.kernel.variables) + derivative.columns).ravel()
    right_counts = np.diff(right.indptr)[right_rows]
    pair_counts = np.diff(left.indptr)[left_rows] * right_counts

    sources = np.repeat(np.arange(len(pair_counts)), pair_counts)
    pair = np.arange(len(sources)) - (np.cumsum(pair_counts) - pair_counts)[sources]
    in_left, in_right = np.divmod(pair, right_counts[sources])
    in_left += left.indptr[left_rows][sources]
    in_right += right.indptr[right_rows][sources]
    factors = left.data[in_left] * right.data[in_right]
    return _Terms(left.indices[in_left], right.indices[in_right], factors, sources)


def _placed(terms: list[_Terms], nonzeros: list[Any], shape: tuple[int, ...]) -> Any:
    """The sparse matrix that the terms add up to. Each set of terms draws on its own nonzeros."""
    offsets = np.cumsum([0] + [column.numel() for column in nonzeros])
    shifted = [t._replace(sources=t.sources + o) for t, o in zip(terms, offsets, strict=False)]
    rows, columns, factors, sources = (np.concatenate(part) for part in zip(*shifted, strict=True))

    entries, position = np.unique(columns.astype(np.int64) * shape[0] + rows, return_inverse=True)
    starts = np.searchsorted(entries, np.arange(shape[1] + 1) * shape[0])
    pattern = ca.Sparsity(*shape, starts.tolist(), (entries % shape[0]).tolist())
    placement = sparse.csc_array((factors, (position, sources)), shape=(len(entries), offsets[-1]))
    return ca.sparsity_cast(ca.densify(ca.mtimes(_constant(placement), ca.vcat(nonzeros))), pattern)


def _constant(matrix: sparse.csc_array) -> Any:
    matrix.sum_duplicates()
    pattern = ca.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())
    return ca.MX(ca.DM(pattern, matrix.data.astype(float).tolist()))


def _dense_constant(rows: Floats) -> Any:
    """The transpose of `rows`, so that each point is a column."""
    return ca.MX(ca.DM(ca.Sparsity.dense(*rows.shape[::-1]), rows.ravel().tolist()))
