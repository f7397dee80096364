"""`Settling`: the steady state that equations reach from a given state, if they reach one.

It is found by integration. Newton's method on the rates could end at another steady state, and has
no unique answer where something is conserved.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression, substitute, symbol
from colloc.model.printing import to_text

if TYPE_CHECKING:
    from colloc.model.system import System

#: The horizon of a settling system, within which its switches in time are looked for.
HORIZON = 1e6
# The states are steady once none moves by this share of its size while the time grows tenfold.
_STILL, _TOLERANCE = 1e-8, 1e-11
_FIRST_TIME = 1e3
#: The time by which the states must be steady, and which stands for t = inf in a formula.
LAST_TIME = 1e16
# A state that dies out is measured against this share of its peak.
_DEPTH = 1e-4
_EFFORT, _REMEMBERED = 60_000, 8

UNSETTLED = (
    "The model reaches no steady state at these values: it may oscillate, grow without limit, or "
    "leave the domain of its equations."
)


@dataclass(frozen=True, eq=False)
class Settling:
    """Before t = 0, the states of `system` run until they are steady. Then `resets` are applied.

    `resets` gives some of those states a new value, in terms of the unknowns and the steady states.
    """

    system: "System"
    resets: dict[str, Expression]
    _known: dict[bytes, Floats] = field(default_factory=dict, init=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Settling, (self.system, self.resets)

    @property
    def expressions(self) -> list[Expression]:
        """All that its outcome depends on, besides the state that it starts from."""
        return [*self.system.rates, *self.resets.values()]

    @cached_property
    def equations(self) -> str:
        """Text that is the same for settlings that differ only in state names and resets."""
        places = {state: symbol(f"<{index}>") for state, index in self.system.state_index.items()}
        return "; ".join(map(to_text, substitute(self.system.rates, places)))

    def steady(self, theta: Floats, start: Floats) -> Floats:
        """The states that `start` leads to, a row for each row of θ. NaN if any never rests."""
        key = theta.tobytes() + start.tobytes()
        if key not in self._known:
            if len(self._known) >= _REMEMBERED:
                del self._known[next(iter(self._known))]
            self._known[key] = self._integrated(theta, start)
        return self._known[key]

    def reset(self, theta: Floats, steady: Floats) -> Floats:
        """The states that follow the steady ones."""
        states, scope = steady.copy(), self.system.scope(theta, 0.0, steady)
        for state, value in self.resets.items():
            states[:, self.system.state_index[state]] = value.evaluate(scope)
        return np.where(np.isnan(steady), np.nan, states)

    def _integrated(self, theta: Floats, states: Floats) -> Floats:
        peaks = np.abs(states).max(axis=0)
        now, times = 0.0, np.geomspace(1e-9, 1, 10) * _FIRST_TIME
        # Nothing is steady before the last switch of an input.
        earliest = 2 * self.system.breaks.max(initial=0.0)
        while now < LAST_TIME and np.isfinite(states).all():
            least = 1e-6 * min(peaks[peaks > 0], default=1.0)
            floor = _DEPTH * np.maximum(peaks, least)
            path = self.system.integrator(
                theta, times, _TOLERANCE, floor=floor, effort=_EFFORT, origin=(now, states)
            )
            before, states = path[:, -2] if len(times) > 1 else states, path[:, -1]
            peaks = np.maximum(peaks, np.abs(path).max(axis=(0, 1)))
            sizes = np.maximum(np.abs(states), _DEPTH * peaks)
            now, times = float(times[-1]), 10 * times[-1:]
            if now > earliest and (np.abs(states - before) <= _STILL * sizes).all():
                # What is left of a state that died out is the integrator's error, of either sign.
                return np.where(np.abs(states) < _TOLERANCE * sizes, 0.0, states)
        return np.full(states.shape, np.nan)


def settle(system: "System", theta: Floats, states: Floats) -> None:
    """Take the initial `states`, a row for each row of θ, through the system's settlings."""
    # Many experiments start from one steady state, which is then found once.
    found: dict[tuple[str, bytes], Floats] = {}
    for settling in system.settlings:
        own = [system.state_index[state] for state in settling.system.states]
        used = theta[:, [system.unknown_index[name] for name in settling.system.unknowns]]
        if (key := (settling.equations, states[:, own].tobytes())) not in found:
            found[key] = settling.steady(used, states[:, own])
        states[:, own] = settling.reset(used, found[key])
