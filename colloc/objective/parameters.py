"""`Parameters`: the unknowns of a whole fit."""

from dataclasses import dataclass
from functools import cached_property

from colloc.arrays import Floats
from colloc.objective.priors import Distribution


@dataclass(frozen=True, eq=False)
class Parameters:
    """θ by name, with its guess and its bounds.

    Attributes:
        starts: For each unknown the distribution that its starts are drawn from, or for none.
    """

    names: tuple[str, ...]
    guess: Floats
    lower: Floats
    upper: Floats
    starts: tuple[Distribution, ...] = ()

    @cached_property
    def index(self) -> dict[str, int]:
        """Each unknown's place in θ."""
        return {name: index for index, name in enumerate(self.names)}
