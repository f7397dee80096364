"""How many draws of the unknowns fit in the memory, for one problem."""

from colloc.fitting.problem import FitProblem, layout_of
from colloc.limits import require_product, require_repeats

_FEWEST, _DEFAULT = 50, 500


def require_draws(problem: FitProblem, draws: object) -> int:
    """`draws` as an int. Each is integrated to every time of the data."""
    objective = layout_of(problem).objective
    count = require_repeats("draws", draws, _FEWEST, len(objective.parameters.names))
    if count > _DEFAULT:  # no table that can be fitted is too long for the defaults
        sizes = {"times in the data": len(objective.times), "states": objective.state_count}
        require_product("draws", {"draws": count, **sizes})
    return count
