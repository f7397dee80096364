"""Switches whose time depends on the states or on θ, located along a trajectory."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression
from colloc.model.switches import Switch, crossings
from colloc.model.system import System
from colloc.spectral.piecewise import Piecewise

_CONTINUOUS = 1e-6


def switch_times(system: System, path: Piecewise, theta: Floats) -> Floats:
    """Every time at which the right-hand side switches."""
    located = _located(system, system.switches, path, theta, {})
    return np.concatenate([system.breaks, *(times for _, times in located)])


def first_jump(system: System, path: Piecewise, theta: Floats) -> tuple[Switch, float] | None:
    """A switch at which the right-hand side jumps, and its time.

    Moving a jump changes the solution. Derivatives see that only if its time is a formula of θ.
    """
    timed, jumps = system.timed_switches, system.hidden_jumps
    named = {name: float(time.evaluate(system.scope(theta))) for name, time in timed.times.items()}
    for switch, times in _located(system, jumps, path, theta, named):
        gap = abs(switch.branches[0] - switch.branches[1])
        usual = np.nanmax(_along(gap, system, path, theta, path.times, named))
        large = _along(gap, system, path, theta, times, named) > _CONTINUOUS * usual
        if large.any():
            return switch, float(times[large][0])
    return None


def _located(
    system: System, switches: list[Switch], path: Piecewise, theta: Floats, named: dict[str, float]
) -> Iterator[tuple[Switch, Floats]]:
    for switch in switches:
        if not switch.is_fixed:

            def level(times: Floats, of: Switch = switch) -> Floats:
                return _along(of.level, system, path, theta, times, named)

            times = crossings(level, path.times)
            # A state that only leaves zero at the start has crossed nothing.
            if len(times := times[times > 1e-9 * path.times[1]]):
                yield switch, times


def _along(
    expression: Expression,
    system: System,
    path: Piecewise,
    theta: Floats,
    times: Any,
    named: dict[str, float],
) -> Floats:
    scope = system.scope(theta, times, path.values if times is path.times else path(times))
    scope.update(named)
    return np.broadcast_to(expression.evaluate(scope), len(times))
