"""What the transcription needs to know about the thing that is minimised."""

from typing import Protocol

from colloc.arrays import Floats
from colloc.transcription.assembly import Assembly
from colloc.transcription.collocation import Collocation


class Objective(Protocol):
    """A function of θ and of the states at some times. `states` has a row for each of `times`."""

    times: Floats

    def assemble(self, collocation: Collocation) -> Assembly:
        """The objective as a function, with one row, of the NLP's variables."""

    def value(self, theta: Floats, states: Floats) -> float:
        """The objective."""

    def scale(self, theta: Floats, states: Floats) -> float:
        """About how much it changes for each unit of relative change in the states."""

    def share(self, theta: Floats, states: Floats) -> float:
        """The share of the tolerance that the states must meet for its value to be as accurate."""

    def disagreement(self, theta: Floats, states: Floats, others: Floats) -> float:
        """The relative difference that it sees between two trajectories."""
