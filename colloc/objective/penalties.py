"""`Penalties`: an experiment's constraints as further residuals, as a search sees them."""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.objective.misfit import Misfit
from colloc.transcription.state_bounds import excess

# A condition that is missed by the size of its unknowns costs a tenth of the data's size.
_CONDITION_WEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class Penalties:
    """A residual for the worst excess of each of the bounded `states`, and for each condition."""

    misfit: Misfit
    states: Indices
    state_weights: Floats
    condition_weights: Floats

    @classmethod
    def of(cls, misfit: Misfit, signal: float, sizes: Floats | None) -> "Penalties | None":
        """None without constraints. `signal` is the size of the data, and `sizes` of the states."""
        system, states = misfit.system, misfit.bounded_states
        if sizes is None or not (len(states) or system.conditions):
            return None
        largest = [
            max(abs(system.guess[system.unknown_index[name]]) or 1 for name in condition.names)
            for condition in system.conditions
        ]
        return cls(
            misfit, states, signal / sizes[states], _CONDITION_WEIGHT * signal / np.array(largest)
        )

    def residuals(self, theta: Floats, states: Floats) -> Floats:
        """θ and `states` may have a leading axis of members."""
        system = self.misfit.system
        parts = [self.state_weights * excess(system, states).max(axis=-2)[..., self.states]]
        for condition, weight in zip(system.conditions, self.condition_weights, strict=True):
            parts.append(weight * np.asarray(condition.evaluate(system.scope(theta)))[..., None])
        return np.concatenate(parts, axis=-1)
