"""The warning that an end of a profile interval is set by the bound of another unknown."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from colloc.errors import first_few
from colloc.fitting.checking.diagnostics import on_bounds
from colloc.inference.optimum import Optimum

_MOST_NAMED = 3


def bound_warnings(
    optimum: Optimum, name: str, crossings: Iterable[ArrayLike | None], index: int | None = None
) -> list[str]:
    """`crossings` has θ at each end of the interval, and `index` is the profiled unknown's."""
    parameters = optimum.objective.parameters
    # The bounds of a noise parameter mark a limiting distribution, and are no user's choice.
    others = np.compress(
        (parameters.lower < parameters.upper) & ~optimum.objective.noise_only, parameters.names
    )
    # The fit has warned of the bounds that it sits on. They matter here if the profile is flat.
    is_flat = index is not None and optimum.curvature.unfixed[index]
    known = {} if is_flat else optimum.result.on_bounds
    warnings = []
    for end, theta in zip(("lower", "upper"), crossings, strict=False):
        active = {} if theta is None else on_bounds(optimum.objective, np.asarray(theta))
        bounds = [
            f"the {side} bound of {other} ({getattr(parameters, side)[parameters.index[other]]:g})"
            for other, side in active.items()
            if other in others and other != name and known.get(other) != side
        ]
        if bounds:
            warnings.append(
                f"The {end} end of the interval of {name} comes from "
                f"{first_few(bounds, _MOST_NAMED)}, and not from the data alone."
            )
    return warnings
