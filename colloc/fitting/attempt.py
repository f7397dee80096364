"""`Attempt`: a solution of a fit, and how it was reached."""

from dataclasses import dataclass, replace
from typing import Any

from colloc.arrays import Floats
from colloc.objective.point import Point
from colloc.transcription.solution import SOLVER_FAILED, Solution

#: The formulations.
SIMULTANEOUS, REDUCED = "simultaneous", "reduced"
#: The ways to a start.
SHOOTING, SOFTENED, GUESS = "shooting", "softened", "guess"
ADVICE = "Try better guesses, bounds on the unknowns, or more `starts`."


@dataclass(frozen=True, eq=False)
class Attempt:
    """A solution with its `formulation`.

    Attributes:
        point: The objective at its θ, if that has been evaluated with derivatives.
        way: How its start was found.
        origin: The point that it began from, if that was chosen among several drawn ones.
    """

    solution: Solution
    formulation: str
    point: Point | None = None
    way: str = SHOOTING
    origin: Floats | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"point": None}

    def failing(self, message: str, status: str = SOLVER_FAILED) -> "Attempt":
        """The same with another verdict."""
        return replace(self, solution=replace(self.solution, status=status, message=message))
