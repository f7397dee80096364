"""`Matrix`: a constant sparse matrix, as lists of its entries.

Each operation on one of CasADi's or SciPy's own matrices has a fixed cost that is larger than the
arithmetic of a small NLP. So matrices are moved and joined as indices, and converted once.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from colloc.arrays import Floats, Indices


class Matrix(NamedTuple):
    """Entries in one place add up."""

    rows: Indices
    columns: Indices
    entries: Floats
    shape: tuple[int, int]

    @property
    def transposed(self) -> "Matrix":
        """Its transpose."""
        return Matrix(self.columns, self.rows, self.entries, self.shape[::-1])

    def with_rows_at(self, rows: Indices, height: int) -> "Matrix":
        """A taller matrix, in which these rows are its own and the others are zero."""
        return Matrix(rows[self.rows], self.columns, self.entries, (height, self.shape[1]))

    def constant(self) -> Any:
        """The same as one of CasADi's."""
        (height, width), entries = self.shape, self.entries
        places = self.columns * height + self.rows
        if not (places[1:] > places[:-1]).all():
            order = np.argsort(places, kind="stable")
            places = places[order]
            firsts = np.flatnonzero(np.concatenate([[True], places[1:] != places[:-1]]))
            places, entries = places[firsts], np.add.reduceat(entries[order], firsts)
        starts = np.searchsorted(places, height * np.arange(width + 1))
        pattern = ca.Sparsity(height, width, starts.tolist(), (places % max(height, 1)).tolist())
        return ca.DM(pattern, entries.tolist())


def columns_matrix(rows: Indices, entries: Floats | float, height: int) -> Matrix:
    """The matrix with `entries[j, :]` in the `rows[j, :]` of column j, less zeros."""
    values = np.empty(rows.shape)
    values[:] = entries
    kept = values != 0
    return Matrix(rows[kept], kept.nonzero()[0], values[kept], (height, len(rows)))


def entries_matrix(
    rows: Indices, columns: Indices, entries: Floats, shape: tuple[int, int]
) -> Matrix:
    """The matrix with these entries, less zeros."""
    kept = entries != 0
    return Matrix(rows[kept], columns[kept], entries[kept], shape)


def side_by_side(matrices: Sequence[Matrix]) -> Matrix:
    """One matrix whose columns are those of the given ones, in order."""
    if len(matrices) == 1:
        return matrices[0]
    columns, width = [], 0
    for matrix in matrices:
        columns.append(matrix.columns + width)
        width += matrix.shape[1]
    return Matrix(
        np.concatenate([matrix.rows for matrix in matrices]),
        np.concatenate(columns),
        np.concatenate([matrix.entries for matrix in matrices]),
        (matrices[0].shape[0], width),
    )
