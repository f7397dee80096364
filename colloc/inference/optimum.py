"""`Optimum`: a result opened up for the work of inference."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError, require_number
from colloc.fitting.curvature import Curvature
from colloc.fitting.dataset_fit import DatasetFit, totals_of
from colloc.fitting.estimator import Estimator
from colloc.fitting.layout import Layout
from colloc.fitting.problem import FitProblem, FitResult, estimator_of, layout_of
from colloc.objective.objective import Objective
from colloc.ode.accuracy import PRECISE
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.settings import Settings

#: One fit for each data set, by name.
Fits = dict[str, DatasetFit]

_TOGETHER = 32


def require_level(level: object) -> float:
    """A probability strictly between 0 and 1."""
    if not 0 < (number := require_number("level", level)) < 1:
        raise InputError(f"level: expected a probability such as 0.95, not {number:g}.")
    return number


@dataclass(frozen=True, eq=False)
class Optimum:
    """A converged result, with θ, the objective and the curvature in the problem's own terms."""

    result: FitResult

    def __post_init__(self) -> None:
        if not isinstance(self.result, FitResult):
            raise InputError(f"expected the result of a fit, not a {type(self.result).__name__}.")
        if not self.result.converged:
            raise InputError(
                f"The fit is not converged ({self.result.status}), so it has no "
                "uncertainty to report."
            )

    def __getstate__(self) -> dict[str, Any]:
        return {"result": self.result}

    @property
    def problem(self) -> FitProblem:
        """What was solved."""
        return self.result.problem

    @property
    def layout(self) -> Layout:
        """The names and the data sets."""
        return layout_of(self.problem)

    @property
    def objective(self) -> Objective:
        """What was minimised."""
        return self.layout.objective

    @property
    def estimator(self) -> Estimator:
        """What has been built to minimise it."""
        return estimator_of(self.problem)

    @property
    def minimum(self) -> float:
        """The value of `objective` at the estimates: the objective, and any priors."""
        return self.result.objective + (self.result.prior or 0.0)

    @cached_property
    def theta(self) -> Floats:
        """The estimates."""
        return self.layout.theta(self.result.estimates)

    @property
    def curvature(self) -> Curvature:
        """The curvature there."""
        if self.result._curvature is None:
            raise InputError(
                "This fit has no uncertainty to report: nothing in it is free, or its dynamics "
                "amplify errors too much to be integrated around the estimates."
            )
        return self.result._curvature

    @cached_property
    def settings(self) -> Settings:
        """The scheme and the tolerance of the fit."""
        check = self.result.verification
        return Settings(self.result.solver.scheme, check.tolerance if check else Settings.tolerance)

    @cached_property
    def paths(self) -> list[Piecewise]:
        """The trajectory of each data set, with its running totals."""
        return [
            Piecewise(
                fit.trajectory.basis, np.hstack([fit.trajectory.values, totals_of(fit).values])
            )
            for fit in self.result.datasets.values()
        ]

    def paths_at(self, points: Floats) -> Iterator[list[Piecewise] | None]:
        """The same for each row of θ, integrated in lockstep; None for a row that fails."""
        objective, bases = self.objective, [path.basis for path in self.paths]
        for first in range(0, len(points), _TOGETHER):
            times = [basis.times for basis in bases]
            tables = objective.states(points[first : first + _TOGETHER], PRECISE, times=times)
            for own in zip(*tables, strict=True):
                has_failed = any(np.isnan(states[0, 0]) for states in own)
                yield None if has_failed else list(map(Piecewise, bases, own))

    def fits_at(self, points: Floats) -> Iterator[Fits | None]:
        """The model at each row of θ, as a result would hold it, or None."""
        for theta, paths in zip(points, self.paths_at(points), strict=True):
            yield self.layout.fits(theta, paths) if paths else None
