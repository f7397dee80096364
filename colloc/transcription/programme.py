"""`Programme`: an objective and a collocation, scaled and handed to IPOPT."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.transcription.collocation import Collocation
from colloc.transcription.ipopt import CAREFUL, Ipopt, Run, Scaling
from colloc.transcription.objective import Objective

# The size of a defect's terms beside its state, and how far above that a system counts as stiff.
_USUAL_TERM, _STIFF = 30.0, 1e3
_ABOVE_ROUNDING = 1e-5


class Programme:
    """The NLP on one mesh. It is built once and can be solved from any start, at any scale."""

    def __init__(self, collocation: Collocation, objective: Objective, options: Mapping[str, Any]):
        self.collocation, self._options = collocation, options
        self.cost = objective.assemble(collocation)

    @cached_property
    def _ipopt(self) -> Ipopt:
        return Ipopt(self.cost, self.collocation.constraints, self.collocation.system.widest_block)

    def solve(
        self, w: Floats, sizes: Floats, objective_size: float, lower: Floats, upper: Floats
    ) -> Run:
        """Run IPOPT from w. `sizes` scales the variables."""
        collocation = self.collocation
        # A stiff state's terms are far larger than the state. Scaled by them, its row would hide
        # errors in the slow motion; scaled by the state alone, it would drown in their rounding.
        rows = self._ipopt.largest_terms(w, sizes)
        own = rows[: collocation.state_count]
        usual = _USUAL_TERM * sizes[: len(own)]
        stiff = bool((own > _STIFF * usual).any())
        own[:] = np.clip(usual, _ABOVE_ROUNDING * own, own)
        options = {**(CAREFUL if stiff else {}), **self._options}
        scaling = Scaling(sizes, rows, objective_size)
        sides = collocation.right_side, collocation.right_side
        return self._ipopt.run(w, (lower, upper), sides, scaling, options)

    def bounds(
        self, bounded: Mask, limits: tuple[Floats, Floats] | None = None
    ) -> tuple[Floats, Floats]:
        """The lower and upper bounds of w, for the `bounded` states, and for θ or its `limits`."""
        collocation, system = self.collocation, self.collocation.system
        lower, upper = limits or (system.lower, system.upper)
        limited = np.tile(bounded, (len(collocation.basis.times), 1))
        # A constant or a plain unknown is already within bounds, and may well sit on one.
        limited[0] &= [index in collocation.dynamics.derived for index in range(len(bounded))]
        return (
            collocation.join(np.where(limited, system.state_lower, -np.inf), lower),
            collocation.join(np.where(limited, system.state_upper, np.inf), upper),
        )
