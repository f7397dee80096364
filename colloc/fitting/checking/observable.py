"""Series that no fit could explain, which are refused before it begins."""

import numpy as np

from colloc.errors import InputError
from colloc.model.expression import names_in
from colloc.model.printing import to_text
from colloc.objective.misfit import Misfit


def require_observable(misfit: Misfit) -> None:
    """Refuse a series that the model cannot move, or cannot evaluate at the start."""
    system = misfit.system
    states = np.tile(system.start(system.guess), (len(misfit.times), 1))
    at_start = [term.series.times[0] == 0 and not term.elsewhen for term in misfit.terms]
    means = misfit.evaluate("mean", system.guess, states)
    for term, first, mean in zip(misfit.terms, at_start, means, strict=True):
        one = term.series
        place = f"observe.{one.name}: {to_text(one.expression)!r}"
        if not any(
            name in term.readings or name in system.unknown_index or name in system.inputs
            for name in term.mean.names
        ):
            raise InputError(f"{place} holds no state and no unknown, so it cannot be fitted.")
        if first and not np.isfinite(mean[0]):
            raise InputError(f"{place} is not finite at the start: it comes to {mean[0]}.")
        settled = not names_in(
            system.initial[system.state_index[s]] for s, _ in term.readings.values()
        )
        if (
            first
            and settled
            and one.offset is None
            and one.noise.needs
            and mean[0] <= 0 < one.observed[0]
        ):
            raise InputError(
                f"{place} is {mean[0]:g} at the start, where {one.noise.name} noise cannot give "
                f"the datum {one.observed[0]:g}. Set an `offset`, or an earlier `start`."
            )
