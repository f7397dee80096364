"""`Findings`: what a fit found, and how far it can be trusted."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.data.clock import Clock
from colloc.errors import InputError
from colloc.fitting.curvature import Curvature
from colloc.fitting.dataset_fit import DatasetFit, SeriesData
from colloc.fitting.layout import Layout
from colloc.fitting.multistart import Multistart, Optimum
from colloc.fitting.naming import ONLY, Estimates
from colloc.model.definition import Model
from colloc.model.given import Value
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.solution import CONVERGED, Work
from colloc.transcription.verification import Verification


@dataclass(frozen=True)
class SolverReport(Work):
    """How the answer was reached: the last mesh, the kind of start, and all of IPOPT's work."""

    start: str
    #: For another method than collocation: its evaluations of the objective, and its own time.
    method: str = "collocation"
    evaluations: int | None = None
    seconds: float | None = None
    seed: int = 0
    #: "simultaneous" for one NLP in the states and θ, or "reduced" for a descent on θ alone.
    formulation: str = "simultaneous"


@dataclass(frozen=True)
class Iteration:
    """One step of a method: the evaluations so far, and where it stood."""

    evaluations: int
    objective: float
    estimates: Estimates


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """All of a `FitResult` but its problem, for the modules that the problem itself imports."""

    status: str
    message: str
    objective: float
    estimates: Estimates
    on_bounds: dict[str, str]
    warnings: list[str]
    model: Model
    datasets: dict[str, DatasetFit]
    solver: SolverReport
    verification: Verification | None
    _layout: Layout
    multistart: Multistart | None = None
    history: list[Iteration] = field(default_factory=list)
    prior: float | None = None
    #: The curvature at the optimum, if it is converged and was verified by one long integration.
    _curvature: Curvature | None = None

    @property
    def converged(self) -> bool:
        """Whether the result was verified."""
        return self.status == CONVERGED

    @property
    def optima(self) -> list[Optimum]:
        """The distinct verified optima that were found, best first."""
        if self.multistart:
            return self.multistart.optima
        minimised = self.objective + (self.prior or 0.0)
        return [Optimum(minimised, self.estimates, [0])] if self.converged else []

    @property
    def standard_errors(self) -> Estimates:
        """From the curvature at the optimum; inf where the data do not fix an estimate."""
        return self._layout.estimates(self._curvature.errors) if self._curvature else {}

    @property
    def correlations(self) -> dict[str, dict[str, float]]:
        """Between the estimates, with the values of a parameter that varies named like beta[3]."""
        if self._curvature is None:
            return {}
        names, covariance = self._layout.objective.parameters.names, self._curvature.covariance
        deviations = np.sqrt(np.diag(covariance))
        deviations[deviations == 0] = np.inf
        rows = np.clip(covariance / np.outer(deviations, deviations), -1, 1).tolist()
        return {
            name: dict(zip(names, row, strict=True)) for name, row in zip(names, rows, strict=True)
        }

    @property
    def parameters(self) -> dict[str, Value]:
        """Every parameter, estimated or not."""
        return self._only.parameters

    @property
    def initial(self) -> dict[str, float]:
        """Every state's initial value."""
        return self._only.initial

    @property
    def trajectory(self) -> Piecewise:
        """The states in model time."""
        return self._only.trajectory

    @property
    def series(self) -> dict[str, SeriesData]:
        """The data, by column."""
        return self._only.series

    @property
    def residuals(self) -> dict[str, Floats]:
        """Observed less fitted, for each series."""
        return self._only.residuals

    @property
    def clock(self) -> Clock:
        """Converts between the table's times and the model's t."""
        return self._only.clock

    def at(self, times: Any) -> dict[str, Floats]:
        """Each state at times written as in the table."""
        return self._only.at(times)

    def states(self, t: Any) -> dict[str, Floats]:
        """Each state at the model's times t."""
        return self._only.states(t)

    def parameters_at(self, t: Any) -> dict[str, Any]:
        """Each parameter at the model's times t."""
        return self._only.parameters_at(t)

    def fitted(self, column: str, t: Any = None) -> Floats:
        """The model's value for a series."""
        return self._only.fitted(column, t)

    def simulate(self, seed: int = 0) -> dict[str, Floats]:
        """New data, drawn from the fitted model and its noise."""
        return self._only.simulate(seed)

    @property
    def _only(self) -> DatasetFit:
        if ONLY not in self.datasets:
            example = next(iter(self.datasets))
            raise InputError(
                f"This fit has several data sets. Choose one: result.datasets[{example!r}]."
            )
        return self.datasets[ONLY]
