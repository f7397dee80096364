"""`FitResult`: what a fit found, and how far it can be trusted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.data.clock import Clock
from colloc.errors import InputError, require_known, require_numbers
from colloc.fitting.multistart import Multistart, Optimum
from colloc.fitting.series import Series
from colloc.fitting.summary import summary
from colloc.model.definition import Model
from colloc.model.expression import TIME
from colloc.model.simulation import simulate
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.solution import CONVERGED
from colloc.transcription.verification import Verification


@dataclass(frozen=True)
class SolverReport:
    """How the answer was reached: the last mesh, the kind of start, and all of IPOPT's work."""

    scheme: str
    mesh: Mesh
    start: str
    ipopt_status: str
    iterations: int
    rounds: int


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """A fit. Its `status` is "converged" only if an independent integration confirmed it.

    Attributes:
        message: The verdict in words; after a failure, what to try.
        estimates: The estimated values. An initial state is named like "I(0)".
        on_bounds: The estimates that sit on a bound, each with "lower" or "upper".
        parameters: Every parameter's value, estimated or not.
        trajectory: The states in model time: `.times` and `.values` at the nodes, or call it.
        series: The data, by column.
        clock: Converts between the table's times and the model's t.
        multistart: What each start did, if there was more than one. `plot` draws its waterfall.
    """

    status: str
    message: str
    objective: float
    estimates: dict[str, float]
    on_bounds: dict[str, str]
    warnings: list[str]
    model: Model
    parameters: dict[str, float]
    trajectory: Piecewise
    series: dict[str, Series]
    clock: Clock
    time: str
    solver: SolverReport
    verification: Verification | None
    multistart: Multistart | None = None

    @property
    def converged(self) -> bool:
        """Whether the result was verified."""
        return self.status == CONVERGED

    @property
    def optima(self) -> list[Optimum]:
        """The distinct verified optima that were found, best first."""
        if self.multistart:
            return self.multistart.optima
        return [Optimum(self.objective, self.estimates, [0])] if self.converged else []

    @property
    def initial(self) -> dict[str, float]:
        """Every state's initial value, estimated or not."""
        return dict(zip(self.model.states, self.trajectory.values[0].tolist(), strict=True))

    @property
    def residuals(self) -> dict[str, Floats]:
        """Observed less fitted, unweighted, for each series."""
        return {name: one.observed - self.fitted(name) for name, one in self.series.items()}

    def at(self, times: Any) -> dict[str, Floats]:
        """Each state at times written as in the table: numbers, or dates."""
        return self.states(self.clock.elapsed(times))

    def states(self, t: Any) -> dict[str, Floats]:
        """Each state at the model's times t. Past the data, the model is integrated."""
        times = require_numbers("t", t)
        flat = times.ravel()
        if not np.isfinite(flat).all():
            raise InputError("t: expected finite times.")
        if (flat < 0).any():
            raise InputError(
                f"times: the trajectory starts at t = 0, which is {self.clock.label(0)}."
            )
        end = self.trajectory.times[-1]
        values = self.trajectory(np.minimum(flat, end))
        if (later := flat > end).any():
            last = dict(zip(self.model.states, self.trajectory.values[-1].tolist(), strict=True))
            used = {name: self.parameters[name] for name in self.model.parameters}
            run = simulate(self.model, flat[later], initial=last, parameters=used, start=end)
            values[later] = np.column_stack(list(run.values()))
        return {
            name: values[:, i].reshape(times.shape)[()] for i, name in enumerate(self.model.states)
        }

    def fitted(self, column: str, t: Any = None) -> Floats:
        """The model's value for a series, at its own rows or at the model's times t."""
        require_known("fitted", "series", [column], self.series)
        one = self.series[column]
        times = one.times if t is None else require_numbers("t", t)
        scope = {**self.parameters, **self.states(times), TIME: times}
        return np.broadcast_to(one.expression.evaluate(scope), times.shape)

    def __repr__(self) -> str:
        return summary(self)
