"""The bridge to CasADi: expressions to symbols, and its functions to NumPy arrays."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression, fold
from colloc.model.operations import OPERATIONS

_BATCH = 64


def to_symbolic(
    expressions: Sequence[Expression], *groups: Sequence[str], as_rows: bool = False
) -> tuple[Any, list[Any]]:
    """The expressions as one SX column, and a column of symbols for each group of names."""
    split, join = (ca.horzsplit, ca.hcat) if as_rows else (ca.vertsplit, ca.vcat)
    shapes = [(1, len(group)) if as_rows else (len(group), 1) for group in groups]
    vectors = [ca.SX.sym(f"group{index}", *shape) for index, shape in enumerate(shapes)]
    symbols: Mapping[str, Any] = {
        name: entry
        for group, vector in zip(groups, vectors, strict=True)
        if group
        for name, entry in zip(group, split(vector) if group[1:] else [vector], strict=True)
    }

    def step(node: Expression, operands: list[Any]) -> Any:
        if node.operands:
            return OPERATIONS[node.op].symbolic(*operands)
        return symbols[node.value] if node.op == "name" else ca.SX(node.value)

    # Each call to CasADi costs more than all of a small expression's arithmetic.
    outputs = fold(expressions, step)
    return dense(outputs[0] if len(outputs) == 1 else join(outputs)), vectors


def dense(matrix: Any) -> Any:
    """The expression with its structural zeros stored."""
    return matrix if matrix.is_dense() else ca.densify(matrix)


class Buffered(threading.local):
    """A CasADi function wired to NumPy arrays: fill `inputs`, call `run`, read `outputs`.

    An ordinary call converts every number to CasADi's own type and back, which costs more than
    evaluating a small function does. Matrices are stored as their nonzeros, column by column.
    Each thread that uses it gets arrays of its own, so none may keep another's.
    """

    def __init__(self, function: Any) -> None:
        self.inputs = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self.outputs = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        self.buffer, self.run = function.buffer()
        for index, array in enumerate(self.inputs):
            self.buffer.set_arg(index, array.data)
        for index, array in enumerate(self.outputs):
            self.buffer.set_res(index, array.data)

    def __call__(self, *arguments: Floats) -> list[Floats]:
        """Copies of the outputs for these arguments. Inputs past them keep their values."""
        for array, argument in zip(self.inputs, arguments, strict=False):
            array[:] = argument.ravel()
        self.run()
        return [array.copy() for array in self.outputs]


class AtPoints(threading.local):
    """A CasADi function of one output, at any number of points. All arrays have a row a point.

    Points are taken in batches of one size, so that one mapped function serves every call.
    """

    def __init__(self, function: Any) -> None:
        self._mapped = mapped = Buffered(function.map(_BATCH))
        *self._inputs, self._output = (
            array.reshape(_BATCH, len(array) // _BATCH) for array in mapped.inputs + mapped.outputs
        )

    def __call__(self, *arguments: Floats) -> Floats:
        """The output's nonzeros."""
        count = len(arguments[0])
        found = np.empty((count, self._output.shape[1]))
        for first in range(0, count, _BATCH):
            size = min(_BATCH, count - first)
            for array, argument in zip(self._inputs, arguments, strict=True):
                array[:size] = argument[first : first + size]
            self._mapped.run()
            found[first : first + size] = self._output[:size]
        return found
