"""`collocate`: an ODE alone, solved by the transcription that fits use."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.display import paragraph, warning_lines
from colloc.errors import (
    InputError,
    SolveError,
    require_between,
    require_number,
    require_numbers,
    require_table,
)
from colloc.interrupts import interruptible
from colloc.model.binding import bind
from colloc.model.definition import Model, require_model
from colloc.model.given import Free, Value
from colloc.model.values import resolve
from colloc.ode.experiment import Experiment
from colloc.ode.simulator import Simulator
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.cost import NoCost
from colloc.transcription.dynamics import Dynamics
from colloc.transcription.planning import Guess, Segment, Start
from colloc.transcription.settings import read_settings
from colloc.transcription.solution import CONVERGED, Work
from colloc.transcription.solver import Solver
from colloc.transcription.verification import Verification


@dataclass(frozen=True, eq=False, repr=False)
class OdeResult:
    """An ODE's solution. Its `status` is "converged" only if an integration confirmed it."""

    status: str
    message: str
    warnings: list[str]
    model: Model
    trajectory: Piecewise
    solver: Work
    verification: Verification | None

    @property
    def converged(self) -> bool:
        """Whether the result was verified."""
        return self.status == CONVERGED

    def states(self, t: Any) -> dict[str, Floats]:
        """Each state at the times t, from 0 to the end."""
        times, end = require_numbers("t", t), self.solver.mesh.breaks[-1]
        require_between(times, 0.0, end)
        columns = self.trajectory(np.clip(times.ravel(), 0.0, end)).T
        return {
            name: column.reshape(times.shape)[()]
            for name, column in zip(self.model.states, columns, strict=True)
        }

    def __repr__(self) -> str:
        how = f"{self.solver.scheme.upper()} collocation on {self.solver.mesh}."
        verdict = paragraph(f"{self.status}. {self.message}")
        return "\n".join([verdict, how, *warning_lines(self.warnings)])


@interruptible()
def collocate(
    model: Model,
    end: float,
    *,
    initial: Mapping[str, Value],
    parameters: Mapping[str, Value] | None = None,
    raise_on_failure: bool = True,
    **settings: Any,
) -> OdeResult:
    """Solve the model from t = 0 to `end` by collocation, with the settings of `FitProblem.solve`.

    It is for studying the method: `simulate` is the quicker way to a trajectory.
    """
    require_model(model)
    if require_number("end", end) <= 0:
        raise InputError(f"end: expected a time after 0, not {end:g}.")
    fixed = [
        {name: value.guess if isinstance(value, Free) else value for name, value in table.items()}
        for table in (
            require_table("parameters", parameters or {}),
            require_table("initial", initial),
        )
    ]
    system, theta = bind(model, resolve(model, fixed[0], fixed[1], {}), float(end)), np.empty(0)
    chosen = read_settings(settings, "raise_on_failure")
    experiment = Experiment(system, np.empty(0, np.intp), Simulator(system))
    solver = Solver([Segment(experiment, Dynamics(system), NoCost(end))], theta, chosen)
    guess = Guess(lambda times: experiment.simulator.accurately(theta, times))
    found = solver.solve(Start(theta, [guess], (theta, theta)))
    work = Work(chosen.scheme, found.mesh, found.ipopt_status, found.iterations, found.rounds)
    result = OdeResult(
        found.status,
        found.message,
        found.warnings,
        model,
        found.trajectories[0],
        work,
        found.verification,
    )
    if raise_on_failure and not result.converged:
        raise SolveError(f"{result.status}. {result.message}", result)
    return result
