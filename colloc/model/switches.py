"""Where a right-hand side is not smooth: the kinks of min, max and abs, and the jumps of where.

No polynomial follows a kink, so the mesh and the integrator both need to know where these are.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import TIME, Expression, number

_SAMPLES = 4096
_HALVINGS = 64
#: Two times closer than this, relative to their size, are one time.
SAME_TIME = 1e-13


@dataclass(frozen=True)
class Switch:
    """The expression changes from one of its `branches` to the other where `level` is zero."""

    level: Expression
    branches: tuple[Expression, Expression]

    @property
    def is_fixed(self) -> bool:
        """Whether it happens at times that no state or unknown can move."""
        return set(self.level.names) <= {TIME}


def find_switches(expressions: Iterable[Expression]) -> list[Switch]:
    """The switches in the expressions, inner ones first."""
    found = []
    for node in {id(n): n for expression in expressions for n in expression.nodes}.values():
        match node.op, node.operands:
            case "where", (condition, first, second):
                found.append(Switch(condition.operands[0] - condition.operands[1], (first, second)))
            case "min" | "max", (first, second):
                found.append(Switch(first - second, (number(0), number(0))))
            case "abs", (level,):
                found.append(Switch(level, (number(0), number(0))))
            case "sign", (level,):
                found.append(Switch(level, (number(-1), number(1))))
    return [switch for switch in found if switch.level.names]


def fixed_breaks(switches: Iterable[Switch], end: float) -> Floats:
    """The times strictly between 0 and `end` at which the fixed switches happen."""
    breaks = np.empty(0)
    for switch in switches:
        if switch.is_fixed:
            # An inner switch marks the middle of a window too narrow for the samples to hit.
            samples = np.union1d(np.linspace(0, end, _SAMPLES), breaks)
            roots = crossings(lambda t, s=switch: s.level.evaluate({TIME: t}), samples)  # type: ignore[misc]
            breaks = np.union1d(breaks, roots)
    breaks = breaks[(breaks > SAME_TIME * end) & (breaks < (1 - SAME_TIME) * end)]
    return breaks[np.diff(breaks, prepend=0) > SAME_TIME * breaks]


def crossings(level: Callable[[Floats], Floats], samples: Floats) -> Floats:
    """Where `level` changes sign between neighbouring samples, by bisection of all at once."""
    positive = level(samples) > 0
    changes = np.flatnonzero(positive[1:] != positive[:-1])
    left, right = samples[changes], samples[changes + 1]
    for _ in range(_HALVINGS if len(changes) else 0):
        middle = (left + right) / 2
        same_as_left = (level(middle) > 0) == positive[changes]
        left, right = np.where(same_as_left, middle, left), np.where(same_as_left, right, middle)
    return left


def inside(times: Floats, left: Floats | float, right: Floats | float) -> Floats:
    """The times, kept just within [left, right] so that a switch at an end takes this side."""
    return np.minimum(np.maximum(times, left * (1 + SAME_TIME)), right * (1 - SAME_TIME))
