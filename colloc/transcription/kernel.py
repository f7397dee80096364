"""`Kernel`: a small function that is differentiated once and then applied at many points."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.expression import Expression
from colloc.model.symbolic import Buffered, to_symbolic


class Derivative(NamedTuple):
    """A function that gives a sparse matrix's nonzeros, and the row and column of each."""

    function: Any
    rows: Indices
    columns: Indices


class Kernel:
    """`outputs` as functions of the names in `variables`, and in `constants`, which are data."""

    def __init__(
        self, outputs: Sequence[Expression], variables: Sequence[str], constants: Sequence[str] = ()
    ) -> None:
        self.variables, self.output_count = tuple(variables), len(outputs)
        self._outputs, self._arguments = to_symbolic(outputs, variables, constants)
        self._linearisers = lru_cache(maxsize=8)(self._lineariser)

    @cached_property
    def value(self) -> Any:
        """(variables, constants) to the outputs."""
        return ca.Function("value", self._arguments, [self._outputs])

    @cached_property
    def jacobian(self) -> Derivative:
        """(variables, constants) to the derivative of each output in each variable."""
        return _derivative(self._arguments, ca.jacobian(self._outputs, self._arguments[0]))

    @cached_property
    def hessian(self) -> Derivative:
        """(variables, constants, multipliers) to the second derivative of multipliers · outputs."""
        multipliers = ca.SX.sym("multipliers", self.output_count)
        hessian, _ = ca.hessian(ca.dot(multipliers, self._outputs), self._arguments[0])
        return _derivative([*self._arguments, multipliers], hessian)

    def linearise(self, variables: Floats, constants: Floats) -> tuple[Floats, Floats]:
        """The outputs and the Jacobian's nonzeros, for arguments that have a row a point."""
        count = len(variables)
        values, nonzeros = (f(variables, constants)[0] for f in self._linearisers(count))
        return values.reshape(count, -1), nonzeros.reshape(count, -1)

    def _lineariser(self, count: int) -> list[Buffered]:
        return [Buffered(f.map(count)) for f in (self.value, self.jacobian.function)]


def _derivative(arguments: list[Any], matrix: Any) -> Derivative:
    rows, columns = (np.array(part, dtype=np.intp) for part in matrix.sparsity().get_triplet())
    nonzeros = ca.sparsity_cast(matrix, ca.Sparsity.dense(len(rows), 1))
    return Derivative(ca.Function("derivative", arguments, [nonzeros]), rows, columns)
