"""`Nlp`: the nonlinear programme on one mesh, laid open to look at."""

from collections.abc import Sequence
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
from colloc.transcription.simultaneous import Simultaneous


class Nlp:
    """Minimise `objective(w)` subject to `constraints(w) = 0` and `lower <= w <= upper`.

    Everything here is unscaled. The variables w are the states at each node, one data set after
    another, and then the unknowns; `variable_names` and `constraint_names` label every entry.
    """

    def __init__(
        self,
        programme: Simultaneous,
        names: Sequence[str],
        guess: Floats,
        limits: tuple[Floats, Floats],
    ) -> None:
        self._programme, self._names, self._guess = programme, names, guess
        self._objective, self._constraints = programme.cost, programme.constraints
        self._parts = [
            (one.experiment, own)
            for one, own in zip(programme.segments, programme.collocations, strict=True)
        ]
        longest = max(programme.collocations, key=lambda own: own.system.end)
        self.scheme, self.mesh, self.times = longest.scheme.name, longest.mesh, longest.basis.times
        every = [np.full(len(own.system.states), True) for own in programme.collocations]
        self.lower, self.upper = programme.bounds(every, limits)

    @cached_property
    def variable_names(self) -> list[str]:
        """Such as "I[3]", the state I at node 3, and "beta"."""
        states = [
            f"{experiment.label(state)}[{node}]"
            for experiment, own in self._parts
            for node in range(len(own.basis.times))
            for state in own.system.states
        ]
        return [*states, *self._names]

    @cached_property
    def constraint_names(self) -> list[str]:
        """Such as "initial I", "defect I[3]" and "sum S+I+R[3]"."""
        names = []
        for experiment, own in self._parts:
            states, collocated = (
                list(map(experiment.label, own.system.states)),
                set(own.collocated_nodes),
            )
            sums = {i: "+".join(states[m] for m in ms) for i, ms in own.replaced.items()}
            names += [f"initial {state}" for state in states]
            for node in range(1, len(own.basis.times)):
                kind = "defect" if node in collocated else "end"
                names += [
                    f"sum {sums[index]}[{node}]" if index in sums else f"{kind} {state}[{node}]"
                    for index, state in enumerate(states)
                ]
            names += [f"condition {experiment.naming(to_text(c))}" for c in own.system.conditions]
        return names

    @property
    def guess(self) -> Floats:
        """The guesses, with every state held at its initial value."""
        states = [
            np.tile(own.system.start(self._guess[experiment.columns]), len(own.basis.times))
            for experiment, own in self._parts
        ]
        return self._programme.variables(states, self._guess)

    def objective(self, w: ArrayLike) -> float:
        """The objective at w."""
        return float(self._objective.evaluate(_vector("w", w, len(self.lower)))[0])

    def gradient(self, w: ArrayLike) -> Floats:
        """The objective's gradient at w."""
        return self._objective.evaluate_jacobian(_vector("w", w, len(self.lower))).toarray()[0]

    def constraints(self, w: ArrayLike) -> Floats:
        """The constraints at w: all zero at a solution."""
        values = self._constraints.evaluate(_vector("w", w, len(self.lower)))
        return values - self._programme.right_side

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
        rows, size = self._constraints.shape
        states = sum(len(own.system.states) for _, own in self._parts)
        kinds = [name.partition(" ")[0] for name in self.constraint_names]
        counts = ", ".join(f"{kinds.count(kind)} {kind}" for kind in dict.fromkeys(kinds))
        jacobian, hessian = self.jacobian().nnz, self.hessian().nnz
        return "\n".join(
            [
                f"NLP under {self.scheme.upper()} collocation on {self.mesh}",
                f"variables           {size} ({states} states at {len(self.times)} "
                f"nodes, {len(self._names)} unknown)",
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
