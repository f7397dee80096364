"""State bounds, imposed only where the solution would otherwise cross them.

A compartment that dies out runs along its bound at 0. An interior-point method pushes it away, and
the defects leave it no room to move, so IPOPT stalls or bends the parameters. A solution that
keeps its bounds without being made to is a solution of the bounded problem as well.
"""

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.model.system import System
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.magnitudes import magnitudes

_SAMPLES_IN_INTERVAL = 200
_WHOLE = 1e-13


def excess(system: System, states: Floats) -> Floats:
    """How far each value is outside its state's bounds; 0 if it is inside."""
    outside: Floats = np.maximum(system.state_lower - states, states - system.state_upper)
    return np.maximum(outside, 0.0)


def crossed(system: System, path: Piecewise, tolerance: float) -> Mask:
    """The states that cross a bound at a node by more than the tolerance."""
    outside = excess(system, path.values)
    if not outside.any():
        return np.full(len(system.states), False)
    return (outside[path.basis.interval_nodes].max(axis=1) > tolerance * magnitudes(path)).any(
        axis=0
    )


def overshoots(system: System, path: Piecewise, tolerance: float) -> Floats:
    """For each interval that crosses a bound between its nodes, the time at which it is worst."""
    breaks, allowed = path.basis.breaks, tolerance * magnitudes(path)
    times = np.linspace(breaks[:-1], breaks[1:], _SAMPLES_IN_INTERVAL, axis=1)
    outside = excess(system, path(times)).reshape(*times.shape, -1) / allowed[:, None]
    worst = outside.max(axis=2)
    failing = worst.max(axis=1) > 1
    peaks: Floats = times[failing, worst[failing].argmax(axis=1)]
    return peaks


def tidied(system: System, path: Piecewise) -> Piecewise:
    """The path within its bounds, and with its population sums whole, to the last digit.

    IPOPT leaves errors far below the tolerance in both. The state with the most room takes them.
    """
    lower, upper = system.state_lower, system.state_upper
    values = np.minimum(np.maximum(path.values, lower), upper)
    nodes = np.arange(len(values))
    for population in system.sums:
        members = np.array([system.states.index(state) for state in population.states])
        sums = values[:, members].sum(axis=1)
        if np.ptp(sums) > _WHOLE * abs(sums[0]):
            room = np.minimum(values - lower, upper - values)[:, members]
            values[nodes, members[room.argmax(axis=1)]] += sums[0] - sums
    if (values == path.values).all():
        return path
    return Piecewise(path.basis, np.clip(values, lower, upper))


def touched(system: System, path: Piecewise, bounded: Mask, tolerance: float) -> list[str]:
    """The `bounded` states that some node holds on a bound."""
    if not bounded.any():
        return []
    room = np.minimum(path.values - system.state_lower, system.state_upper - path.values)
    close = (
        room[path.basis.interval_nodes[:, 1:]].min(axis=1) <= tolerance * magnitudes(path)
    ).any(axis=0)
    return [system.states[index] for index in np.flatnonzero(close & bounded)]
