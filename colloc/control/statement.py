"""A control problem with its names resolved, as the numerical code sees it.

Every constant to be chosen is one of the `unknowns` θ: design parameters, the times at which
phases start and end, free initial states, and the totals of integrals.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression
from colloc.model.given import Free
from colloc.model.schedule import Schedule

PATH, BOUNDARY, INTEGRAL = "path", "boundary", "integral"

#: From the times, and from their shares of the phase, to values.
Guess = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class Control:
    """A control's bounds, for how long each value is held, and the value that does nothing."""

    lower: float
    upper: float
    hold: float | None
    idle: float

    @property
    def is_fixed(self) -> bool:
        """Whether its bounds leave no choice."""
        return self.lower == self.upper


@dataclass(frozen=True, eq=False)
class Constraint:
    """lower ≤ expression ≤ upper. Its `name` is its place in the problem, such as "bounds.I".

    An `implied` one was not written by the user: a compartment is at least 0, and a phase starts
    where the one before it ends.
    """

    name: str
    kind: str
    expression: Expression
    lower: float
    upper: float
    implied: bool = False


@dataclass(frozen=True, eq=False)
class Stage:
    """One phase. Its expressions name `t`, its states, controls and inputs, and the unknowns.

    Attributes:
        initial: Each state's first value, in the unknowns.
        start, end: The unknowns that are its first and last time.
        running: Its running cost, with the sign under which it is minimised.
        integrands: By the unknown that holds the integral, summed over all phases.
        inputs: The parameters that follow a known schedule.
        targets: The range in which each state must end, where numbers give one.
        follows: The index of the phase that it continues.
        carried: For the states that it takes from that phase, their values in the final ones.
    """

    name: str
    states: tuple[str, ...]
    rates: list[Expression]
    initial: list[Expression]
    start: str
    end: str
    controls: dict[str, Control]
    running: Expression
    integrands: dict[str, Expression]
    paths: list[Constraint]
    inputs: dict[str, Schedule]
    targets: dict[str, tuple[float, float]]
    guesses: dict[str, Guess]
    follows: int | None
    carried: dict[str, Expression]

    @property
    def expressions(self) -> list[Expression]:
        """Everything that is evaluated along the way."""
        paths = [path.expression for path in self.paths]
        return [*self.rates, self.running, *self.integrands.values(), *paths]

    def range_of(self, state: str) -> tuple[float, float]:
        """A state's bounds."""
        own = [(path.lower, path.upper) for path in self.paths if path.name == f"bounds.{state}"]
        return own[0] if own else (-np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class Statement:
    """Minimise the stages' running costs and `final_cost`, subject to `conditions`.

    The conditions and the final cost name the unknowns, and final states by `final_name`.
    An unknown's guess is NaN if none was given. Those that users asked for are `shown`.
    `sign` is -1 if the user's objective is the negative of this one.
    """

    stages: list[Stage]
    unknowns: dict[str, Free]
    shown: tuple[str, ...]
    conditions: list[Constraint]
    final_cost: Expression
    sign: float

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bounds of θ."""
        frees = self.unknowns.values()
        return np.array([free.lower for free in frees]), np.array([free.upper for free in frees])

    def named(self, theta: Floats) -> dict[str, float]:
        """θ by name."""
        return dict(zip(self.unknowns, theta.tolist(), strict=True))


def final_name(state: str, stage: int) -> str:
    """What conditions call a state at the end of a stage."""
    return f"<{state} after {stage}>"


def of_phase(name: str, phase: str) -> str:
    """A name that belongs to one phase, such as "end[boost]"."""
    return f"{name}[{phase}]" if phase else name
