"""`collocate`: an ODE alone, solved by the transcription that fits use."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from colloc.errors import InputError, SolveError, require_number
from colloc.interrupts import interruptible
from colloc.model.binding import bind
from colloc.model.definition import Model
from colloc.model.given import Free, Value
from colloc.model.values import resolve
from colloc.transcription.dynamics import Dynamics
from colloc.transcription.objective import NoObjective
from colloc.transcription.planning import Start
from colloc.transcription.settings import read_settings
from colloc.transcription.solution import CONVERGED, Solution
from colloc.transcription.solver import Solver


@interruptible()
def collocate(
    model: Model,
    end: float,
    *,
    initial: Mapping[str, Value],
    parameters: Mapping[str, Value] | None = None,
    raise_on_failure: bool = True,
    **settings: Any,
) -> Solution:
    """Solve the model from t = 0 to `end` by collocation, with the settings of `FitProblem.solve`.

    The solution has a `status`, a `message`, a `mesh`, and a `trajectory` to call at any time.
    It is for studying the method: `simulate` is the quicker way to a trajectory.
    """
    if require_number("end", end) <= 0:
        raise InputError(f"end: expected a time after 0, not {end:g}.")
    fixed = [
        {name: value.guess if isinstance(value, Free) else value for name, value in table.items()}
        for table in (parameters or {}, initial)
    ]
    system, theta = bind(model, resolve(model, fixed[0], fixed[1], {}), float(end)), np.empty(0)
    solver = Solver(Dynamics(system), NoObjective(end), theta, read_settings(settings))
    found = solver.solve(Start(theta, lambda times: system.integrator.accurately(theta, times)))
    if raise_on_failure and found.status != CONVERGED:
        raise SolveError(f"{found.status}. {found.message}", found)
    return found
