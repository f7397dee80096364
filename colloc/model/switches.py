"""Where a right-hand side is not smooth: the kinks of min, max and abs, and the jumps of where.

No polynomial follows a kink, so the mesh and the integrator both need to know where these are.
The same goes for a bell-shaped pulse in time that is narrow enough to fall between their points.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import TIME, Expression, fold, number
from colloc.model.operations import COMPARISONS
from colloc.model.printing import to_text

_SAMPLES = 4096
_HALVINGS = 64
_ZOOMS, _ZOOM_POINTS = 12, 17
# A pulse is narrow if it falls by this many powers of e within this share of the horizon.
_PULSE_FALL, _PULSE_SHARE = 4, 0.01
#: Two times closer than this, relative to their size, are one time.
SAME_TIME = 1e-13


@dataclass(frozen=True)
class Switch:
    """The expression changes from one of its `branches` to the other where `level` is zero.

    For a pulse, `level` is its logarithm, and what matters is where that peaks.
    """

    level: Expression
    branches: tuple[Expression, Expression]
    is_pulse: bool = False
    #: The name that a `where` compares the time with, if it does just that.
    day: str | None = None

    @property
    def is_fixed(self) -> bool:
        """Whether it happens at times that no state or unknown can move."""
        return set(self.level.names) <= {TIME}

    @property
    def is_kink(self) -> bool:
        """Whether the expression is continuous there, whatever the values."""
        return all(branch.op == "number" and not branch.value for branch in self.branches)


def find_switches(expressions: Iterable[Expression]) -> list[Switch]:
    """The switches in the expressions, inner ones first."""
    found = []
    for node in {id(n): n for expression in expressions for n in expression.nodes}.values():
        match node.op, node.operands:
            case "where", (condition, first, second):
                left, right = condition.operands
                plain = left.op == right.op == "name" and TIME in condition.names
                day = next((name for name in condition.names if plain and name != TIME), None)
                found.append(Switch(left - right, (first, second), day=day))
            case "min" | "max", (first, second):
                found.append(Switch(first - second, (number(0), number(0))))
            case "abs", (level,):
                found.append(Switch(level, (number(0), number(0))))
            case "sign", (level,):
                found.append(Switch(level, (number(-1), number(1))))
            case "exp" | "cosh", (argument,) if argument.names == (TIME,):
                level = argument if node.op == "exp" else -abs(argument)
                found.append(Switch(level, (number(0), number(0)), is_pulse=True))
    return [switch for switch in found if switch.level.names]


def varies_in_time(expressions: Sequence[Expression]) -> bool:
    """Whether any changes with t between switches, as a comparison of t itself does not."""

    def step(node: Expression, operands: list[bool]) -> bool:
        if node.op in COMPARISONS and any(side.value == TIME for side in node.operands):
            return not all(side.value == TIME or TIME not in side.names for side in node.operands)
        return node.value == TIME or any(operands)

    varying = fold(expressions, step)
    return any(varying)


def fixed_breaks(switches: Iterable[Switch], end: float) -> Floats:
    """The times strictly between 0 and `end` at which the fixed switches happen."""
    breaks = np.empty(0)
    # A condition of an SBML model stands again in every rate that uses its input.
    distinct = {(to_text(one.level), one.is_pulse): one for one in switches if one.is_fixed}
    for switch in distinct.values():
        # An inner switch marks the middle of a window too narrow for the samples to hit.
        samples = np.union1d(np.linspace(0, end, _SAMPLES), breaks)
        breaks = np.union1d(breaks, _times_of(switch, samples))
    return distinct_breaks(breaks, end)


def distinct_breaks(times: Floats, end: float) -> Floats:
    """The times strictly between 0 and `end`, ascending, with none twice even to rounding."""
    if not len(times):
        return times
    breaks = np.sort(times)
    breaks = breaks[(breaks > SAME_TIME * end) & (breaks < (1 - SAME_TIME) * end)]
    return breaks[np.diff(breaks, prepend=0) > SAME_TIME * breaks]


def _times_of(switch: Switch, samples: Floats) -> Floats:
    def level(times: Floats) -> Floats:
        return switch.level.evaluate({TIME: times})

    with np.errstate(all="ignore"):
        if switch.is_pulse:
            peaks, reach = _peaks(level, samples), _PULSE_SHARE * samples[-1]
            beside = np.maximum(level(peaks - reach), level(peaks + reach))
            return peaks[level(peaks) - beside > _PULSE_FALL]
        # The level may cross zero and come back between two samples, around a turning point.
        turns = np.r_[_peaks(level, samples), _peaks(lambda t: -level(t), samples)]
        # A level that only touches zero switches nothing.
        return crossings(level, np.union1d(samples, turns[level(turns) != 0]))


def _peaks(level: Callable[[Floats], Floats], samples: Floats) -> Floats:
    """The local maxima of `level`, by zooming in on all at once."""
    values = level(samples)
    tops = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    peaks, reach = samples[tops], np.diff(samples).max(initial=0)
    for _ in range(_ZOOMS if len(tops) else 0):
        trials = peaks[:, None] + reach * np.linspace(-1, 1, _ZOOM_POINTS)
        peaks = trials[np.arange(len(peaks)), level(trials).argmax(axis=1)]
        reach /= _ZOOM_POINTS // 2
    return np.clip(peaks, samples[0], samples[-1])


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
    margin = SAME_TIME * np.maximum(right, np.negative(left))
    return np.minimum(np.maximum(times, left + margin), right - margin)
