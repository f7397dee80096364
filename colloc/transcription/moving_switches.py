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
    return np.concatenate([system.breaks, *(times for _, times in _located(system, path, theta))])


def first_jump(system: System, path: Piecewise, theta: Floats) -> tuple[Switch, float] | None:
    """A switch at which the right-hand side jumps, and its time.

    Moving a jump changes the solution, and the NLP's derivatives cannot see that.
    """
    for switch, times in _located(system, path, theta):
        gap = abs(switch.branches[0] - switch.branches[1])
        usual = np.nanmax(_along(gap, system, path, theta, path.times))
        jumps = _along(gap, system, path, theta, times) > _CONTINUOUS * usual
        if jumps.any():
            return switch, float(times[jumps][0])
    return None


def _located(system: System, path: Piecewise, theta: Floats) -> Iterator[tuple[Switch, Floats]]:
    for switch in system.switches:
        if not switch.is_fixed:

            def level(times: Floats, of: Switch = switch) -> Floats:
                return _along(of.level, system, path, theta, times)

            times = crossings(level, path.times)
            # A state that only leaves zero at the start has crossed nothing.
            if len(times := times[times > 1e-9 * path.times[1]]):
                yield switch, times


def _along(
    expression: Expression, system: System, path: Piecewise, theta: Floats, times: Any
) -> Floats:
    return np.broadcast_to(expression.evaluate(system.scope(theta, times, path(times))), len(times))
