"""A phase driven by given controls, as a plain `System`: to estimate errors and to integrate."""

from dataclasses import replace

import numpy as np

from colloc.arrays import Floats
from colloc.control.solving.equations import Equations
from colloc.model.expression import number
from colloc.model.polynomials import POLYNOMIAL, Polynomials
from colloc.model.schedule import Schedule
from colloc.model.system import System
from colloc.spectral.piecewise import Piecewise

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
        rates=equations.rates_since(start),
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
    )


def since_start(path: Piecewise) -> Piecewise:
    """A path in the time of a `driven` system."""
    breaks = path.basis.breaks
    return Piecewise(path.basis.moved(breaks - breaks[0]), path.values) if breaks[0] else path
