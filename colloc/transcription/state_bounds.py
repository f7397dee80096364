"""State bounds, imposed only where the solution would otherwise cross them.

A compartment that dies out runs along its bound at 0. An interior-point method pushes it away, and
the defects leave it no room to move, so IPOPT stalls or bends the parameters. A solution that
keeps its bounds without being made to is a solution of the bounded problem as well.
"""

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.model.system import System
from colloc.spectral.piecewise import Piecewise

_SAMPLES_IN_INTERVAL = 200


def excess(system: System, states: Floats) -> Floats:
    """How far each value is outside its state's bounds; 0 if it is inside."""
    outside: Floats = np.maximum(system.state_lower - states, states - system.state_upper)
    return np.maximum(outside, 0.0)


def crossed(system: System, path: Piecewise, allowed: Floats) -> Mask:
    """The states that cross a bound at a node by more than is `allowed` on that interval."""
    outside = excess(system, path.values)[path.basis.interval_nodes].max(axis=1)
    return np.asarray((outside > allowed).any(axis=0))


def overshoots(system: System, path: Piecewise, allowed: Floats) -> Floats:
    """For each interval that crosses a bound between its nodes, the time at which it is worst."""
    breaks = path.basis.breaks
    times = np.linspace(breaks[:-1], breaks[1:], _SAMPLES_IN_INTERVAL, axis=1)
    outside = excess(system, path(times)).reshape(*times.shape, -1) / allowed[:, None]
    worst = outside.max(axis=2)
    failing = worst.max(axis=1) > 1
    peaks: Floats = times[failing, worst[failing].argmax(axis=1)]
    return peaks


def clipped(system: System, path: Piecewise) -> Piecewise:
    """The path with crossings of rounding size removed, and the population sums still whole."""
    values = np.clip(path.values, system.state_lower, system.state_upper)
    nodes = np.arange(len(values))
    for population in system.sums:
        members = np.array([system.states.index(state) for state in population.states])
        room = np.minimum(values - system.state_lower, system.state_upper - values)[:, members]
        lost = (path.values - values)[:, members].sum(axis=1)
        values[nodes, members[room.argmax(axis=1)]] += lost
    return Piecewise(path.basis, np.clip(values, system.state_lower, system.state_upper))


def touched(system: System, path: Piecewise, bounded: Mask, allowed: Floats) -> list[str]:
    """The `bounded` states that some node holds on a bound."""
    room = np.minimum(path.values - system.state_lower, system.state_upper - path.values)
    close = (room[path.basis.interval_nodes[:, 1:]].min(axis=1) <= allowed).any(axis=0)
    return [system.states[index] for index in np.flatnonzero(close & bounded)]
