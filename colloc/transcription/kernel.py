"""`Kernel`: a small function that is differentiated once and then applied at many points."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.expression import Expression
from colloc.model.symbolic import Buffered, to_symbolic

# Points are evaluated in batches of one size, so that one mapped function serves every mesh.
_BATCH = 64


class Kernel:
    """`outputs` as functions of the names in `variables`, and in `constants`, which are data."""

    def __init__(
        self, outputs: Sequence[Expression], variables: Sequence[str], constants: Sequence[str] = ()
    ) -> None:
        self.variables, self.output_count = tuple(variables), len(outputs)
        self.constants = tuple(constants)
        self._outputs, self._arguments = to_symbolic(outputs, variables, constants)

    @cached_property
    def value(self) -> Any:
        """(variables, constants) to the outputs."""
        return ca.Function("value", self._arguments, [self._outputs])

    @cached_property
    def jacobian(self) -> Any:
        """(variables, constants) to the derivative of each output in each variable."""
        jacobian = ca.jacobian(self._outputs, self._arguments[0])
        return ca.Function("jacobian", self._arguments, [jacobian])

    @cached_property
    def hessian(self) -> Any:
        """(variables, constants, multipliers) to the second derivative of multipliers · outputs."""
        multipliers = ca.SX.sym("multipliers", self.output_count)
        hessian, _ = ca.hessian(ca.dot(multipliers, self._outputs), self._arguments[0])
        return ca.Function("hessian", [*self._arguments, multipliers], [hessian])

    @cached_property
    def jacobian_entries(self) -> Indices:
        """The row and the column of each of the Jacobian's nonzeros."""
        return np.array(self.jacobian.sparsity_out(0).get_triplet(), dtype=np.intp)

    def linearise(self, variables: Floats, constants: Floats) -> list[Floats]:
        """The outputs and the Jacobian's nonzeros, for arguments that have a row a point."""
        count = len(variables)
        batches = np.minimum(np.arange(count + -count % _BATCH), count - 1).reshape(-1, _BATCH)
        return [
            np.vstack([f(variables[b], constants[b])[0].reshape(_BATCH, -1) for b in batches])[
                :count
            ]
            for f in self._batched
        ]

    @cached_property
    def _batched(self) -> list[Buffered]:
        return [Buffered(function.map(_BATCH)) for function in (self.value, self.jacobian)]
