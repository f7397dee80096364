"""Large sparse functions and their exact derivatives, assembled from per-point blocks.

Every function in a transcription has the form

    v(w) = A w + Σ over blocks of S φ(G w)

where φ applies one small kernel at each of many points, G gathers its variables from w, and S
scatters its outputs into v. The Jacobian is A + Σ S φ' G and the Hessian is Σ Gᵀ φ'' G, with φ'
and φ'' block-diagonal. A, G and S are constant sparse matrices, so CasADi never differentiates
anything larger than a kernel.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from colloc.arrays import Floats, Indices
from colloc.model.kernel import Kernel
from colloc.model.symbolic import Buffered, dense
from colloc.transcription.matrices import Matrix, side_by_side

# The operators of two graphs spend most of their time choosing among overloads.
plus, times = partial(ca.MX.binary, ca.OP_ADD), partial(ca.MX.binary, ca.OP_MUL)


@dataclass(frozen=True, eq=False)
class Block:
    """A kernel at many points.

    `gather` is Gᵀ and `scatter` is S: a column for each variable or output of the kernel, point by
    point. `constants` has a row for each point.
    """

    kernel: Kernel
    gather: Matrix
    scatter: Matrix
    constants: Floats


class Assembly:
    """The function A w + Σ S φ(G w), where `linear` is A."""

    def __init__(self, blocks: Sequence[Block], linear: Matrix | None = None) -> None:
        self.blocks, self.linear = blocks, linear
        self.shape = (
            linear.shape if linear else (blocks[0].scatter.shape[0], blocks[0].gather.shape[0])
        )

    def within(self, columns: Indices, size: int) -> "Assembly":
        """The same function of a longer w, in which its own variables are at `columns`."""
        return Assembly(
            [replace(one, gather=one.gather.with_rows_at(columns, size)) for one in self.blocks],
            self.linear and self.linear.transposed.with_rows_at(columns, size).transposed,
        )

    def evaluate(self, w: Floats) -> Floats:
        """v(w) in numbers."""
        return self._numeric_value(w)[0]

    def evaluate_jacobian(self, w: Floats) -> sparse.csc_array:
        """The Jacobian at w in numbers."""
        function, rows, starts = self._numeric_jacobian
        return sparse.csc_array((function(w)[0], rows.copy(), starts.copy()), shape=self.shape)

    @cached_property
    def _graph(self) -> "Graph":
        return Graph(self, ca.MX.sym("w", self.shape[1]))

    @cached_property
    def _numeric_value(self) -> Buffered:
        return Buffered(ca.Function("value", [self._graph.w], [self._graph.value()]))

    @cached_property
    def _numeric_jacobian(self) -> tuple[Buffered, Indices, Indices]:
        jacobian = self._graph.jacobian()
        function = Buffered(ca.Function("jacobian", [self._graph.w], [jacobian]))
        return function, np.array(jacobian.row()), np.array(jacobian.colind())


def stacked(parts: Sequence[Assembly]) -> Assembly:
    """One function whose rows are those of the parts, in order."""
    height, first, blocks, linear = sum(part.shape[0] for part in parts), 0, [], []
    for part in parts:
        rows, nothing = first + np.arange(part.shape[0]), np.empty(0, np.intp)
        blocks += [replace(b, scatter=b.scatter.with_rows_at(rows, height)) for b in part.blocks]
        linear.append((part.linear or Matrix(nothing, nothing, np.empty(0), part.shape)).transposed)
        first += part.shape[0]
    return Assembly(blocks, side_by_side(linear).transposed)


class Graph:
    """An assembly and its derivatives as CasADi expressions in the column `w`.

    To build a node takes longer than to evaluate it, so all blocks share one G and one S.
    """

    def __init__(self, assembly: Assembly, w: Any) -> None:
        self.w, self._blocks = w, _merged(assembly.blocks)
        gather = side_by_side([one.gather for one in self._blocks]).constant()
        scatter = side_by_side([one.scatter for one in self._blocks]).constant()
        self._gather, self._gather_transposed = ca.MX(gather.T), ca.MX(gather)
        self._scatter, self._scatter_transposed = ca.MX(scatter), ca.MX(scatter.T)
        self._linear = assembly.linear and ca.MX(assembly.linear.constant())
        widths = [one.gather.shape[1] for one in self._blocks]
        self._variables = _split(ca.mtimes(self._gather, w), widths)
        self._constants = [
            ca.MX(ca.DM(ca.Sparsity.dense(1, one.constants.size), one.constants.ravel().tolist()))
            for one in self._blocks
        ]

    def value(self) -> Any:
        """The dense column v(w)."""
        outputs = [self._apply(one.kernel.value, n) for n, one in enumerate(self._blocks)]
        value = ca.mtimes(self._scatter, (ca.hcat(outputs) if outputs[1:] else outputs[0]).T)
        if self._linear is not None:
            value = plus(value, ca.mtimes(self._linear, self.w))
        return dense(value)

    def jacobian(self) -> Any:
        """The sparse Jacobian."""
        slopes = self._block_diagonal([(one.kernel.jacobian,) for one in self._blocks])
        jacobian = ca.mtimes([self._scatter, slopes, self._gather])
        return jacobian if self._linear is None else plus(jacobian, self._linear)

    def hessian(self, multipliers: Any) -> Any:
        """The second derivative of multipliers · v(w)."""
        if not any(one.kernel.hessian.nnz_out(0) for one in self._blocks):
            return ca.MX(self.w.numel(), self.w.numel())
        widths = [one.scatter.shape[1] for one in self._blocks]
        local = _split(ca.mtimes(self._scatter_transposed, multipliers), widths)
        curvatures = self._block_diagonal(
            [(one.kernel.hessian, own) for one, own in zip(self._blocks, local, strict=True)]
        )
        return ca.mtimes([self._gather_transposed, curvatures, self._gather])

    def _apply(self, function: Any, index: int, *more: Any) -> Any:
        """One of a kernel's functions at every point of its block, side by side."""
        mapped = function.map(len(self._blocks[index].constants))
        return mapped.call([self._variables[index], self._constants[index], *more])[0]

    def _block_diagonal(self, calls: list[tuple[Any, ...]]) -> Any:
        """φ' or φ'', given each kernel's own Jacobian or Hessian, and its further arguments."""
        patterns, parts = [], []
        for index, (function, *more) in enumerate(calls):
            count, own = len(self._blocks[index].constants), function.sparsity_out(0)
            patterns.append(ca.kron(ca.Sparsity.diag(count), own))
            if own.nnz():
                part = self._apply(function, index, *more)
                # Called at one point, a function is simplified, and may lose entries that are zero.
                is_whole = part.nnz() == patterns[-1].nnz()
                parts.append(part if is_whole else ca.project(part, ca.repmat(own, 1, count)))
        pattern = ca.dcat(patterns) if patterns[1:] else patterns[0]
        if not parts:
            return ca.MX.zeros(pattern)
        return ca.sparsity_cast(ca.dcat(parts) if parts[1:] else parts[0], pattern)


def _merged(blocks: Sequence[Block]) -> list[Block]:
    """Blocks with kernels of one form, as those of several series often are, made one."""
    groups = defaultdict(list)
    for block in blocks:
        groups[block.kernel.form if blocks[1:] else None].append(block)
    return [
        Block(
            group[0].kernel,
            side_by_side([one.gather for one in group]),
            side_by_side([one.scatter for one in group]),
            np.concatenate([one.constants for one in group]),
        )
        for group in groups.values()
    ]


def _split(column: Any, widths: list[int]) -> list[Any]:
    """Consecutive parts of a column. A call turns them into the rows that a kernel takes."""
    return ca.vertsplit(column, [0, *accumulate(widths)]) if widths[1:] else [column]
