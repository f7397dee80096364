"""Fits that would not fit in the memory are refused before anything is built for them."""

from colloc.limits import MOST_VALUES, require_product
from colloc.objective.objective import Objective
from colloc.ode.sensitivity import POINTS

# A descent keeps only a few of these arrays at a time.
_MOST_DERIVATIVES = 4 * MOST_VALUES


def require_room(objective: Objective) -> None:
    """Refuse a fit whose information matrix, derivatives or collocation equations are too large."""
    count = len(objective.parameters.names)
    place = "The fit is too large for the memory"
    require_product(place, {"unknowns": count, "columns of their information matrix": count})
    for misfit in objective.misfits:
        own, system = misfit.experiment.naming(place), misfit.system
        size = POINTS * len(system.states)
        require_product(own, {"equations for the states in an interval": size, "columns": size})
        sizes = {"rows of data": misfit.count, "unknowns that move the states": len(system.dynamic)}
        require_product(own, sizes, _MOST_DERIVATIVES)
