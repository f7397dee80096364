"""`Programme`: one NLP of segments that are linked by the parameters that they share.

A segment is an experiment of a fit, or a phase of a control problem, on a mesh of its own. A free
end of a segment is one of the shared parameters, and so is a state after a jump, which a further
constraint ties to the state before it.

Betts, Practical Methods for Optimal Control and Estimation Using Nonlinear Programming (2010),
chapters 4 and 5.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.transcription.assembly import Assembly, Block, stacked
from colloc.transcription.ipopt import Ipopt


class Link(NamedTuple):
    """A segment's `constraints` on its own variables. Those at `shared` are the `parameters`."""

    constraints: Assembly
    shared: Indices
    parameters: Indices


class Programme:
    """Its variables w are those that each segment has alone, and the parameters.

    Attributes:
        columns: For each segment, where its variables are in w.
        parameters: Where the parameters are in w.
        costs: The blocks of the objective, as functions of w.
        rows: The constraints: those of each segment, and then any that are appended.
    """

    def __init__(
        self, links: Sequence[Link], parameters: int, width: int, *, parameters_first: bool = False
    ) -> None:
        """`width` is the most states that a segment has."""
        self.size = sum(link.constraints.shape[1] - len(link.shared) for link in links) + parameters
        first, self._width = parameters * parameters_first, width
        self.parameters = np.arange(parameters) + (
            0 if parameters_first else self.size - parameters
        )
        self.columns: list[Indices] = []
        for constraints, shared, among in links:
            columns = np.full(constraints.shape[1], -1)
            columns[shared] = self.parameters[among]
            columns[columns < 0] = np.arange(first, first := first + len(columns) - len(shared))
            self.columns.append(columns)
        self.costs: list[Block] = []
        self.rows = [self.embedded(index, link.constraints) for index, link in enumerate(links)]

    def embedded(self, segment: int, function: Assembly) -> Assembly:
        """A function of a segment's variables, as one of w."""
        return function.within(self.columns[segment], self.size)

    def joined(self, of_segments: Sequence[Floats], of_parameters: Any) -> Floats:
        """An array like w, from one for each segment's variables and one for the parameters."""
        w = np.empty(self.size)
        for columns, own in zip(self.columns, of_segments, strict=True):
            w[columns] = own
        w[self.parameters] = of_parameters
        return w

    def by_rows(self, values: Floats) -> list[Floats]:
        """An array with an entry for each constraint, as a view for each of `rows`."""
        return np.split(values, np.cumsum([part.shape[0] for part in self.rows])[:-1])

    @cached_property
    def cost(self) -> Assembly:
        """The objective."""
        return Assembly(self.costs)

    @cached_property
    def constraints(self) -> Assembly:
        """All of `rows`."""
        return stacked(self.rows) if self.rows[1:] else self.rows[0]

    @cached_property
    def ipopt(self) -> Ipopt:
        """The solver. It is built once and can be run from any start, at any scale."""
        return Ipopt(self.cost, self.constraints, self._width)
