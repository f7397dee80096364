"""What the transcription needs to know about the thing that is minimised."""

from typing import Protocol

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import number
from colloc.model.kernel import Kernel
from colloc.transcription.assembly import Assembly
from colloc.transcription.collocation import Collocation
from colloc.transcription.matrices import columns_matrix


class Cost(Protocol):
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


class NoCost:
    """With nothing to minimise, IPOPT is Newton's method on the defects."""

    def __init__(self, end: float) -> None:
        self.times = np.array([float(end)])

    def assemble(self, collocation: Collocation) -> Assembly:
        kernel = Kernel([number(0)], collocation.system.states[:1])
        scatter = columns_matrix(np.zeros((1, 1), dtype=np.intp), 1.0, 1)
        return Assembly([collocation.block(kernel, self.times, scatter)])

    def value(self, theta: Floats, states: Floats) -> float:
        return 0.0

    def scale(self, theta: Floats, states: Floats) -> float:
        return 1.0

    def share(self, theta: Floats, states: Floats) -> float:
        return 1.0

    def disagreement(self, theta: Floats, states: Floats, others: Floats) -> float:
        return 0.0
