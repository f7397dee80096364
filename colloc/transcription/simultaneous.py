"""`Simultaneous`: the NLP of a fit, in the states of all its experiments and in θ at once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.collocation import Collocation
from colloc.transcription.ipopt import CAREFUL, Run, Scaling
from colloc.transcription.planning import Iterate, Segment
from colloc.transcription.programme import Link, Programme

# The size of a defect's terms beside its state, and how far above that a system counts as stiff.
_USUAL_TERM, _STIFF = 30.0, 1e3
_ABOVE_ROUNDING = 1e-5


class Simultaneous(Programme):
    """The segments on these collocations, with `count` unknowns in all."""

    def __init__(
        self, segments: Sequence[Segment], collocations: Sequence[Collocation], count: int
    ) -> None:
        self.segments, self.collocations = segments, collocations
        links = [
            Link(own.constraints, np.arange(own.state_count, own.size), one.experiment.columns)
            for one, own in zip(segments, collocations, strict=True)
        ]
        super().__init__(links, count, max(len(own.system.states) for own in collocations))
        self.right_side = np.concatenate([own.right_side for own in collocations])
        for index, (one, own) in enumerate(zip(segments, collocations, strict=True)):
            self.costs += self.embedded(index, one.cost.assemble(own)).blocks

    def variables(self, states: Sequence[Any], theta: Floats) -> Floats:
        """An array like w, from a table for each segment with a row for each node, and from θ."""
        return np.concatenate([*(np.ravel(table) for table in states), theta])

    def paths(self, w: Floats) -> list[Piecewise]:
        """The trajectory of each segment."""
        return [
            own.split(w[at])[0] for own, at in zip(self.collocations, self.columns, strict=True)
        ]

    def bounds(
        self, bounded: Sequence[Mask], limits: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """The lower and upper bounds of w, for the `bounded` states and for these `limits` of θ."""
        lower, upper = [], []
        for own, mask in zip(self.collocations, bounded, strict=True):
            limited = np.tile(mask, (len(own.basis.times), 1))
            # A constant or a plain unknown is already within bounds, and may well sit on one.
            limited[0] &= [index in own.dynamics.derived for index in range(len(mask))]
            lower.append(np.where(limited, own.system.state_lower, -np.inf))
            upper.append(np.where(limited, own.system.state_upper, np.inf))
        return self.variables(lower, limits[0]), self.variables(upper, limits[1])

    def solve(
        self,
        starts: Sequence[Iterate],
        theta: Floats,
        theta_sizes: Floats,
        bounds: tuple[Floats, Floats],
        options: Mapping[str, Any],
    ) -> Run:
        """Run IPOPT, with everything scaled by its size at the start."""
        pairs = list(zip(starts, self.collocations, strict=True))
        states = [start.sizes[own.node_intervals].ravel() for start, own in pairs]
        w = self.variables([start.path.values for start in starts], theta)
        sizes = self.variables(states, theta_sizes)
        # A stiff state's terms are far larger than the state. Scaled by them, its row would hide
        # errors in the slow motion; scaled by the state alone, it would drown in their rounding.
        rows, is_stiff = self.ipopt.largest_terms(w, sizes), False
        for part, own in zip(self.by_rows(rows), states, strict=True):
            terms, usual = part[: len(own)], _USUAL_TERM * own
            is_stiff |= bool((terms > _STIFF * usual).any())
            terms[:] = np.clip(usual, _ABOVE_ROUNDING * terms, terms)
        scale = sum(
            one.cost.scale(start.theta, start.seen)
            for one, start in zip(self.segments, starts, strict=True)
        )
        sides, options = (self.right_side,) * 2, {**(CAREFUL if is_stiff else {}), **options}
        return self.ipopt.run(w, bounds, sides, Scaling(sizes, rows, scale), options)
