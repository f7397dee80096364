"""`Nlp`: the nonlinear programme on one mesh, laid open to look at."""

from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from colloc.arrays import Floats
from colloc.errors import InputError
from colloc.model.printing import to_text
from colloc.model.symbolic import Buffered
from colloc.transcription.assembly import Graph
from colloc.transcription.programme import Programme


class Nlp:
    """Minimise `objective(w)` subject to `constraints(w) = 0` and `lower <= w <= upper`.

    Everything here is unscaled. The variables w are the states at each node, then the
    unknowns; `variable_names` and `constraint_names` label every entry.
    """

    def __init__(self, programme: Programme) -> None:
        self._collocation = collocation = programme.collocation
        self._objective, self._constraints = programme.cost, collocation.constraints
        self.scheme, self.mesh = collocation.scheme.name, collocation.mesh
        self.times = collocation.basis.times
        self.lower, self.upper = programme.bounds(np.full(len(collocation.system.states), True))

    @cached_property
    def variable_names(self) -> list[str]:
        """Such as "I[3]", the state I at node 3, and "beta"."""
        system = self._collocation.system
        states = [f"{state}[{node}]" for node in range(len(self.times)) for state in system.states]
        return [*states, *system.unknowns]

    @cached_property
    def constraint_names(self) -> list[str]:
        """Such as "initial I", "defect I[3]" and "sum S+I+R[3]"."""
        collocation = self._collocation
        states, collocated = collocation.system.states, set(collocation.collocated_nodes.tolist())
        sums = {i: "+".join(states[m] for m in ms) for i, ms in collocation.replaced.items()}
        names = [f"initial {state}" for state in states]
        for node in range(1, len(self.times)):
            kind = "defect" if node in collocated else "end"
            names += [
                f"sum {sums[index]}[{node}]" if index in sums else f"{kind} {state}[{node}]"
                for index, state in enumerate(states)
            ]
        return names + [f"condition {to_text(c)}" for c in collocation.system.conditions]

    @property
    def guess(self) -> Floats:
        """The guesses, with every state held at its initial value."""
        system = self._collocation.system
        states = np.tile(system.start(system.guess), (len(self.times), 1))
        return self._collocation.join(states, system.guess)

    def objective(self, w: ArrayLike) -> float:
        """The objective at w."""
        return float(self._objective.evaluate(_vector("w", w, len(self.lower)))[0])

    def gradient(self, w: ArrayLike) -> Floats:
        """The objective's gradient at w."""
        return self._objective.evaluate_jacobian(_vector("w", w, len(self.lower))).toarray()[0]

    def constraints(self, w: ArrayLike) -> Floats:
        """The constraints at w: all zero at a solution."""
        values = self._constraints.evaluate(_vector("w", w, len(self.lower)))
        return values - self._collocation.right_side

    def jacobian(self, w: ArrayLike | None = None) -> sparse.csc_array:
        """The constraints' Jacobian at w, or at `guess`. Its stored entries are its sparsity."""
        point = self.guess if w is None else _vector("w", w, len(self.lower))
        return self._constraints.evaluate_jacobian(point)

    def hessian(self, w: ArrayLike | None = None, multipliers: ArrayLike = 1.0) -> sparse.csc_array:
        """The upper triangle of the Hessian of objective + multipliers · constraints."""
        rows, size = self._constraints.shape
        point = self.guess if w is None else _vector("w", w, size)
        x, weights = ca.MX.sym("w", size), ca.MX.sym("multipliers", rows)
        cost, conditions = Graph(self._objective, x), Graph(self._constraints, x)
        matrix = ca.triu(cost.hessian(ca.MX(1.0)) + conditions.hessian(weights))
        function = Buffered(ca.Function("hessian", [x, weights], [matrix]))
        (nonzeros,) = function(point, _vector("multipliers", multipliers, rows))
        return sparse.csc_array((nonzeros, matrix.row(), matrix.colind()), shape=(size, size))

    def __str__(self) -> str:
        system, (rows, size) = self._collocation.system, self._constraints.shape
        kinds = [name.partition(" ")[0] for name in self.constraint_names]
        counts = ", ".join(f"{kinds.count(kind)} {kind}" for kind in dict.fromkeys(kinds))
        jacobian, hessian = self.jacobian().nnz, self.hessian().nnz
        return "\n".join(
            [
                f"NLP under {self.scheme.upper()} collocation on {self.mesh}",
                f"variables           {size} ({len(system.states)} states at {len(self.times)} "
                f"nodes, {len(system.unknowns)} unknown)",
                f"constraints         {rows} ({counts})",
                f"degrees of freedom  {size - rows}",
                f"Jacobian nonzeros   {jacobian} ({jacobian / (rows * size):.1%})",
                f"Hessian nonzeros    {hessian} in the upper triangle",
            ]
        )


def _vector(name: str, given: ArrayLike, size: int) -> Floats:
    vector = np.asarray(given, dtype=float)
    if vector.shape not in ((), (size,)):
        raise InputError(f"{name}: expected {size} numbers, not an array of shape {vector.shape}.")
    return np.broadcast_to(vector, size)
