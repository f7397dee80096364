"""A phase driven by given controls, as a plain `System`: to estimate errors and to integrate."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from colloc.arrays import Floats
from colloc.control.solving.equations import Equations
from colloc.model.expression import TIME, Expression, number, substitute, symbol
from colloc.model.polynomials import POLYNOMIAL, Polynomials
from colloc.model.schedule import Schedule
from colloc.model.system import System
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.collocation import Dynamics

COST = "the running cost"


def driven(equations: Equations, controls: Piecewise, theta: Floats) -> System:
    """The phase under these controls, in the time since its start.

    Its states are followed by the integrals of the running cost and of the other integrands.
    """
    stage, statement = equations.stage, equations.statement
    breaks = controls.basis.breaks
    start, series = float(breaks[0]), controls.series()
    inputs: dict[str, Schedule] = {
        name: replace(schedule, knots=schedule.knots - start)
        for name, schedule in stage.inputs.items()
    }
    for index, name in enumerate((*equations.controls, *equations.held)):
        limits = float(equations.lower[index]), float(equations.upper[index])
        degrees = slice(1 if name in equations.held else None)
        inputs[name] = Polynomials(
            POLYNOMIAL, breaks - start, known=series[:, degrees, index], limits=limits
        )
    states = (*stage.states, COST, *stage.integrands)
    unbounded = np.full(len(states), np.inf)
    return System(
        states=(*stage.states, COST, *(f"the integral in {name}" for name in stage.integrands)),
        rates=_since(equations, start),
        initial=[*stage.initial, *[number(0)] * (len(states) - len(stage.states))],
        state_lower=-unbounded,
        state_upper=unbounded,
        unknowns=tuple(statement.unknowns),
        guess=theta,
        lower=theta,
        upper=theta,
        end=float(breaks[-1]) - start,
        sums=[],
        conditions=[],
        inputs=inputs,
        blocks=(len(states),),
    )


class Replayer:
    """Keeps the kernels of a phase's `driven` systems, which change only if its start does."""

    def __init__(self) -> None:
        self._rates: list[Expression] = []
        self._dynamics: Dynamics | None = None

    def dynamics(self, system: System) -> Dynamics:
        """The kernels of this system."""
        if self._dynamics is None or self._rates is not system.rates:
            self._rates, self._dynamics = system.rates, Dynamics(system)
        return self._dynamics.of(system)


def since_start(path: Piecewise) -> Piecewise:
    """A path in the time of a `driven` system."""
    breaks = path.basis.breaks
    return Piecewise(path.basis.moved(breaks - breaks[0]), path.values) if breaks[0] else path


def _since(equations: Equations, start: float) -> list[Expression]:
    rates = equations.stage.expressions[: equations.first_path_row]
    return _shifted(equations, start if any(TIME in rate.names for rate in rates) else 0.0)


@lru_cache(maxsize=16)
def _shifted(equations: Equations, start: float) -> list[Expression]:
    rates = equations.stage.expressions[: equations.first_path_row]
    return substitute(rates, {TIME: start + symbol(TIME)}) if start else rates
