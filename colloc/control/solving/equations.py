"""`Equations`: the kernels of one phase, which every mesh shares, and what their form implies.

A mesh is laid out in nominal time. The real time is the input `CLOCK`, a broken line through the
ends of the arcs, and `PACE` is its slope. So a free end and a switch are ordinary unknowns.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.control.statement import Constraint, Stage, Statement
from colloc.model.expression import TIME, Expression, names_in, number, substitute, symbol
from colloc.model.kernel import Kernel
from colloc.model.printing import to_text
from colloc.model.system import System
from colloc.transcription.dynamics import Dynamics

CLOCK, PACE = "<time>", "<pace>"
_HIGHEST_ORDER = 4
_WITH_A_DOMAIN = {"sqrt", "log", "log2", "log10", "log1p", "asin", "acos", "acosh", "atanh"}


@dataclass(frozen=True)
class Limit:
    """One side of a path constraint: `side` is 1 for upper, -1 for lower, and 0 for both."""

    path: int
    side: int
    bound: float

    def excess(self, values: Any) -> Any:
        """How far the constraint's values are beyond it; negative inside."""
        return self.side * (values - self.bound) if self.side else np.abs(values - self.bound)


class Path:
    """A path constraint, and its derivatives in time up to the first that a control acts on."""

    def __init__(self, equations: "Equations", constraint: Constraint) -> None:
        self._equations, self.constraint = equations, constraint
        stage, names = equations.stage, constraint.expression.names
        #: The state, if it is a plain bound on one.
        self.state = stage.states.index(names[0]) if constraint.name.startswith("bounds.") else None
        self.has_controls = any(name in stage.controls for name in names)

    @cached_property
    def kernel(self) -> Kernel:
        """Its expression."""
        return self._equations.kernel([self.constraint.expression])

    @cached_property
    def levels(self) -> list[Kernel]:
        """Its expression and those derivatives; empty if no control ever acts on it."""
        equations, levels = self._equations, [self.kernel]
        while not equations.controls_in(levels[-1]):
            if len(levels) > min(_HIGHEST_ORDER, len(equations.stage.states)):
                return []
            levels.append(levels[-1].rate_along(equations.motion))
        return levels

    def derivative(self, level: int) -> Kernel:
        """One of the `levels`, or the first derivative of a constraint that has none."""
        return self.kernel if not level else self.levels[level] if self.levels else self._slope

    @cached_property
    def _slope(self) -> Kernel:
        return self.kernel.rate_along(self._equations.motion)

    @property
    def order(self) -> int:
        """How often it is differentiated before a control appears; -1 if none does."""
        return len(self.levels) - 1

    @cached_property
    def steering(self) -> list[int]:
        """The controls that can hold it on a bound."""
        return self._equations.controls_in(self.levels[-1]) if self.levels else []

    @cached_property
    def guards_a_domain(self) -> bool:
        """Whether a root, a logarithm or a quotient may be undefined just beyond it."""
        own = set(self.constraint.expression.names)
        for node in (n for e in self._equations.stage.expressions for n in e.nodes):
            is_root = node.op == "^" and node.operands[1].value not in (2, 3, 4)
            if (node.op in _WITH_A_DOMAIN or is_root) and own & set(node.operands[0].names):
                return True
        return False


class Equations:
    """`controls` vary freely in time, and `held` ones are constant for a while."""

    def __init__(self, stage: Stage, statement: Statement) -> None:
        self.stage, self.statement = stage, statement
        chosen = {name: one for name, one in stage.controls.items() if not one.is_fixed}
        self.controls = tuple(name for name, one in chosen.items() if one.hold is None)
        self.held = tuple(name for name in chosen if name not in self.controls)
        used = names_in(stage.expressions)
        #: The places in θ of the unknowns that the phase uses along the way.
        self.constants = [i for i, name in enumerate(statement.unknowns) if name in used]
        unknowns = [name for name in statement.unknowns if name in used]
        self.variables = (*stage.states, *self.controls, *self.held, CLOCK, *unknowns)
        #: The columns of the `controls` among the variables.
        self.control_columns = slice(len(stage.states), len(stage.states) + len(self.controls))
        self._in_real_time = {TIME: symbol(CLOCK)} | {
            name: schedule.expression(symbol(CLOCK)) for name, schedule in stage.inputs.items()
        }

        self._shifted: tuple[float, list[Expression]] = 0.0, []
        self._dynamics: dict[bool, Dynamics] = {}

        self.paths = [Path(self, constraint) for constraint in stage.paths]
        self.limits = [
            Limit(index, side, bound)
            for index, one in enumerate(stage.paths)
            for side, bound in (
                [(0, one.lower)] if one.lower == one.upper else [(-1, one.lower), (1, one.upper)]
            )
            if np.isfinite(bound)
        ]
        #: The rates, the running cost, the integrands and the path constraints, to evaluate.
        self.everything = self.kernel(stage.expressions)
        self.cost_row = len(stage.states)
        self.first_path_row = self.cost_row + 1 + len(stage.integrands)

        self.angles = tuple(name for name in chosen if self._is_angle(name))
        ranges = [
            (-np.inf, np.inf) if name in self.angles else (chosen[name].lower, chosen[name].upper)
            for name in (*self.controls, *self.held)
        ]
        #: The bounds of the `controls`, then of the `held` ones.
        self.lower, self.upper = np.array(ranges).reshape(-1, 2).T

    def kernel(self, outputs: list[Expression]) -> Kernel:
        """These expressions as functions of `variables`."""
        return Kernel(substitute(outputs, self._in_real_time), self.variables)

    def paced(self, rates: list[Expression]) -> list[Expression]:
        """Rates in real time as rates in nominal time."""
        return [symbol(PACE) * rate for rate in substitute(rates, self._in_real_time)]

    def rates_since(self, start: float) -> list[Expression]:
        """The rates and the integrands in the time since `start`."""
        rates = self.stage.expressions[: self.first_path_row]
        if not (start and any(TIME in rate.names for rate in rates)):
            return rates
        if self._shifted[0] != start:
            self._shifted = start, substitute(rates, {TIME: start + symbol(TIME)})
        return self._shifted[1]

    def dynamics(self, system: System) -> Dynamics:
        """The kernels of one of the phase's systems, shared with the last that had its rates."""
        kind = CLOCK in system.inputs
        known = self._dynamics.get(kind)
        if known is None or not (kind or known.system.rates == system.rates):
            known = self._dynamics[kind] = Dynamics(system)
        return known.of(system)

    @cached_property
    def paced_rates(self) -> list[Expression]:
        """The rates in nominal time."""
        return self.paced(self.stage.rates)

    @cached_property
    def cost(self) -> Kernel:
        """The running cost in nominal time."""
        return Kernel(self.paced([self.stage.running]), [*self.variables, PACE])

    @cached_property
    def integrands(self) -> Kernel:
        """The integrands in nominal time."""
        return Kernel(self.paced(list(self.stage.integrands.values())), [*self.variables, PACE])

    @cached_property
    def motion(self) -> dict[str, Expression]:
        """The rate of each variable that has one."""
        rates = substitute(self.stage.rates, self._in_real_time)
        return dict(zip(self.stage.states, rates, strict=True)) | {CLOCK: number(1)}

    def controls_in(self, kernel: Kernel) -> list[int]:
        """The `controls` that a kernel depends on."""
        columns = set(kernel.jacobian_entries[1].tolist())
        first = self.control_columns.start
        return [index for index in range(len(self.controls)) if first + index in columns]

    def identity(self, index: int) -> tuple[str, int, float]:
        """What makes a limit the same as one of another phase."""
        limit = self.limits[index]
        return to_text(self.paths[limit.path].constraint.expression), limit.side, limit.bound

    @cached_property
    def linear(self) -> list[int]:
        """The `controls` in which the Hamiltonian is linear, and which no equation ties down.

        These jump from bound to bound, or are singular; the others are continuous.
        """
        pattern, first = self.everything.hessian.sparsity_out(0), self.control_columns.start
        tied = [self.paths[limit.path] for limit in self.limits if not limit.side]
        return [
            index
            for index in range(len(self.controls))
            if not pattern.has_nz(first + index, first + index)
            and not any(index in path.steering for path in tied)
        ]

    def arguments(self, states: Floats, controls: Floats, times: Floats, theta: Floats) -> Floats:
        """The `variables`, a row for each time."""
        constants = np.broadcast_to(theta[self.constants], (len(times), len(self.constants)))
        return np.column_stack([states, controls, times, constants])

    def _is_angle(self, name: str) -> bool:
        """Whether it acts by its sine and cosine alone, and may take any direction."""
        control, nodes = self.stage.controls[name], [e.nodes for e in self.stage.expressions]
        users = {n.op for some in nodes for n in some for o in n.operands if o.value == name}
        is_whole = any(expression.value == name for expression in self.stage.expressions)
        return control.upper - control.lower > 6.28 and users <= {"sin", "cos"} and not is_whole
