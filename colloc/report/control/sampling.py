"""The curves of a control result as points to draw or to list, with their jumps kept."""

from collections.abc import Callable

import numpy as np

from colloc.arrays import Floats
from colloc.control.curves import Curves
from colloc.control.problem import ControlResult
from colloc.control.records import PhaseResult

Line = tuple[Floats, Floats]
_STEPS, _STEPS_A_POINT = 600, 3


def dense_times(breaks: Floats, points: int = 4) -> Floats:
    """Many times in each interval. Each ends just before its break, so a jump is drawn upright."""
    counts = np.maximum(_STEPS * np.diff(breaks) / np.ptp(breaks), _STEPS_A_POINT * points)
    lasts = np.nextafter(breaks[1:], -np.inf)
    pieces = zip(breaks[:-1], lasts, counts.astype(int), strict=True)
    return np.concatenate([np.linspace(*piece) for piece in pieces])


def lines(result: ControlResult, curves_of: Callable[[PhaseResult], Curves]) -> dict[str, Line]:
    """Each name's times and values through all phases, with a gap where it does not go on."""
    pieces: dict[str, list[Floats]] = {}
    for phase in result.phases.values():
        times = dense_times(np.array(phase.mesh.breaks), max(phase.mesh.points))
        for name, values in curves_of(phase)(times).items():
            own = pieces.setdefault(name, [])
            if own and not np.isclose(own[-1][0, -1], phase.start, rtol=1e-12, atol=0):
                own.append(np.array([[phase.start], [np.nan]]))
            own.append(np.array([times, np.where(np.isfinite(values), values, np.nan)]))
    joined = {name: np.hstack(own) for name, own in pieces.items()}
    return {name: (both[0], both[1]) for name, both in joined.items()}
