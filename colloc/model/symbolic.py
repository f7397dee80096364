"""The bridge to CasADi: expressions to symbols, and its functions to NumPy arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression, fold
from colloc.model.operations import OPERATIONS


def to_symbolic(expressions: Sequence[Expression], *groups: Sequence[str]) -> tuple[Any, list[Any]]:
    """The expressions as one SX column, and a column of symbols for each group of names."""
    columns = [ca.SX.sym(f"group{index}", len(group)) for index, group in enumerate(groups)]
    symbols: Mapping[str, Any] = {
        name: entry
        for group, column in zip(groups, columns, strict=True)
        if group
        for name, entry in zip(group, ca.vertsplit(column), strict=True)
    }

    def step(node: Expression, operands: list[Any]) -> Any:
        if node.operands:
            return OPERATIONS[node.op].symbolic(*operands)
        return symbols[node.value] if node.op == "name" else ca.SX(node.value)

    return ca.densify(ca.vcat(fold(expressions, step))), columns


class Buffered:
    """A CasADi function wired to NumPy arrays: fill `inputs`, call `run`, read `outputs`.

    An ordinary call converts every number to CasADi's own type and back, which costs more than
    evaluating a small function does. Matrices are stored as their nonzeros, column by column.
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
