"""`Kernel`: a small function that is differentiated once and then applied at many points."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, Self

import casadi as ca
import numpy as np

from colloc.arrays import Floats, Indices
from colloc.model.expression import Expression, fold, number
from colloc.model.symbolic import AtPoints, to_symbolic


class Kernel:
    """`outputs` as functions of the names in `variables`, and in `constants`, which are data.

    Its CasADi functions take rows, so that mapped over many points they take one longer row.
    """

    def __init__(
        self, outputs: Sequence[Expression], variables: Sequence[str], constants: Sequence[str] = ()
    ) -> None:
        self.variables, self.output_count = tuple(variables), len(outputs)
        self.constants, self._expressions = tuple(constants), outputs

    def rate_along(self, rates: dict[str, Expression]) -> Self:
        """The kernel of its outputs' derivatives in time, as these variables change at `rates`."""
        names = [*self.variables, *self.constants]
        speeds, symbols = to_symbolic(
            [rates.get(name, number(0)) for name in self.variables], names
        )
        outputs, arguments = self._symbolic
        (speeds,) = ca.substitute([speeds], symbols, [ca.hcat(arguments).T])
        derived = type(self)(self._expressions, self.variables, self.constants)
        jacobian = ca.jacobian(outputs, self._column)
        derived._symbolic = ca.densify(ca.mtimes(jacobian, speeds)).T, arguments
        derived.form = object()
        return derived

    @cached_property
    def form(self) -> Hashable:
        """Equal for kernels that are the same function, whatever they call its arguments."""
        places = {name: index for index, name in enumerate(self.variables + self.constants)}
        parts: list[Hashable] = [len(self.variables), len(self.constants)]

        def step(node: Expression, operands: list[int]) -> int:
            parts.append(
                (node.op, places[node.value] if node.op == "name" else node.value, *operands)
            )
            return len(parts)

        outputs = fold(self._expressions, step)
        return (*parts, *outputs)

    @cached_property
    def value(self) -> Any:
        """(variables, constants) to the outputs."""
        outputs, arguments = self._symbolic
        return ca.Function("value", arguments, [outputs])

    @cached_property
    def jacobian(self) -> Any:
        """(variables, constants) to the derivative of each output in each variable."""
        outputs, arguments = self._symbolic
        return ca.Function("jacobian", arguments, [ca.jacobian(outputs, self._column)])

    @cached_property
    def hessian(self) -> Any:
        """(variables, constants, multipliers) to the second derivative of multipliers · outputs."""
        multipliers = ca.SX.sym("multipliers", 1, self.output_count)
        outputs, arguments = self._symbolic
        hessian, _ = ca.hessian(ca.dot(multipliers, outputs), self._column)
        return ca.Function("hessian", [*arguments, multipliers], [hessian])

    @cached_property
    def jacobian_entries(self) -> Indices:
        """The row and the column of each of the Jacobian's nonzeros."""
        return np.array(self.jacobian.sparsity_out(0).get_triplet(), dtype=np.intp)

    def linearise(self, variables: Floats, constants: Floats) -> list[Floats]:
        """The outputs and the Jacobian's nonzeros, for arguments that have a row a point."""
        return [self.at_points(name, variables, constants) for name in ("value", "jacobian")]

    def values(self, variables: Floats) -> Floats:
        """For a kernel without constants: the outputs at each point."""
        return self.at_points("value", variables, variables[:, :0])

    def slopes(self, variables: Floats) -> tuple[Floats, Floats]:
        """For a kernel without constants: the outputs, and the dense Jacobian, at each point."""
        values, nonzeros = self.linearise(variables, variables[:, :0])
        jacobians = np.zeros((len(variables), self.output_count, len(self.variables)))
        jacobians[:, *self.jacobian_entries] = nonzeros
        return values, jacobians

    def curvatures(self, variables: Floats, multipliers: Floats) -> Floats:
        """For a kernel without constants: the diagonal of `hessian` at each point."""
        rows, columns = np.array(self.hessian.sparsity_out(0).get_triplet(), dtype=np.intp)
        nonzeros = self.at_points("hessian", variables, variables[:, :0], multipliers)
        diagonal = np.zeros(variables.shape)
        diagonal[:, rows[rows == columns]] = nonzeros[:, rows == columns]
        return diagonal

    def at_points(self, name: str, *arguments: Floats) -> Floats:
        """The nonzeros of its "value", "jacobian" or "hessian", with a row for each point."""
        if name not in self._batched:
            self._batched[name] = AtPoints(getattr(self, name))
        return self._batched[name](*arguments)

    @cached_property
    def _symbolic(self) -> tuple[Any, list[Any]]:
        return to_symbolic(self._expressions, self.variables, self.constants, as_rows=True)

    @cached_property
    def _column(self) -> Any:
        """The variables. CasADi fails on some derivatives in a row."""
        return self._symbolic[1][0].T

    @cached_property
    def _batched(self) -> dict[str, AtPoints]:
        return {}
