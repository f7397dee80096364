"""Exact solutions of the ready control problems, from Pontryagin's principle.

A costate is the change in the objective for each unit added to its state, as in colloc's results.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Curves = Callable[[Floats], dict[str, Floats]]

GRAVITY = 32.174


@dataclass(frozen=True)
class ClosedForm:
    """The least cost, and the curves that reach it, each a function of an array of times.

    `junctions` holds the start, the times at which one formula gives way to another, and the end.
    """

    objective: float
    junctions: tuple[float, ...]
    states: Curves
    controls: Curves
    costates: Curves


def linear_quadratic() -> ClosedForm:
    """u = -λ and λ' = -x give x'' = x, and the free end gives λ = 0 there."""
    end = 2.5

    def costate(t: Floats) -> Floats:
        return np.sinh(end - t) / math.cosh(end)

    return ClosedForm(
        math.tanh(end) / 2,
        (0, end),
        states=lambda t: {"x": np.cosh(end - t) / math.cosh(end)},
        controls=lambda t: {"u": -costate(t)},
        costates=lambda t: {"x": costate(t)},
    )


def brachistochrone() -> ClosedForm:
    """A cycloid: the slope turns at a steady rate from straight down to level."""
    end = math.sqrt(math.pi / GRAVITY)
    turning = math.pi / (2 * end)
    top_speed = GRAVITY / turning
    return ClosedForm(
        end,
        (0, end),
        states=lambda t: {
            "x": top_speed * (t / 2 - np.sin(2 * turning * t) / (4 * turning)),
            "y": top_speed * np.sin(turning * t) ** 2 / (2 * turning),
            "v": top_speed * np.sin(turning * t),
        },
        controls=lambda t: {"slope": math.pi / 2 - turning * t},
        costates=lambda t: {
            "x": np.full_like(t, -1 / top_speed, dtype=float),
            "y": np.zeros_like(t, dtype=float),
            "v": -np.cos(turning * t) / GRAVITY,
        },
    )


def bryson_denham() -> ClosedForm:
    """A cubic up to the wall, a rest against it for the middle third, and the cubic's mirror."""

    def away(t: Floats) -> Floats:
        """1 at either end, falling to 0 at the wall."""
        return np.maximum(np.abs(3 * t - 1.5) - 0.5, 0)

    return ClosedForm(
        4,
        (0, 1 / 3, 2 / 3, 1),
        states=lambda t: {"x": (1 - away(t) ** 3) / 9, "v": np.sign(0.5 - t) * away(t) ** 2},
        controls=lambda t: {"u": -6 * away(t)},
        costates=lambda t: {"x": 18 * np.sign(0.5 - t) * (away(t) > 0), "v": 6 * away(t)},
    )


def moon_lander() -> ClosedForm:
    """A free fall, then full thrust. The speed changes by 1.5 a unit of time in both."""
    fastest = math.sqrt(17)
    switch = (fastest - 2) / 1.5
    end = switch + fastest / 1.5
    return ClosedForm(
        2 * fastest,
        (0, switch, end),
        states=lambda t: {
            "h": np.where(t < switch, 10 - 2 * t - 0.75 * t**2, 0.75 * (end - t) ** 2),
            "v": np.where(t < switch, -2 - 1.5 * t, -1.5 * (end - t)),
        },
        controls=lambda t: {"u": np.where(t < switch, 0.0, 3.0)},
        # At the switch 1 + λ_v = 0, and the free end makes the Hamiltonian 0 throughout.
        costates=lambda t: {
            "h": np.full_like(t, 1.5 / fastest, dtype=float),
            "v": -1 + 1.5 * (switch - t) / fastest,
        },
    )


def hypersensitive_cost() -> float:
    """The cost of falling from 1.5 to rest at 0, plus that of rising from there to 1.

    Over a long horizon the Hamiltonian is 0, so λ = -x³ ± x√(1 + x⁴), and each cost is ∫λ dx.
    """

    def root_integral(x: float) -> float:
        return (x**2 * math.sqrt(1 + x**4) + math.asinh(x**2)) / 4

    return (root_integral(1.5) - 1.5**4 / 4) + (root_integral(1) + 1 / 4)
