"""`Optimum`: a result opened up for the work of inference."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError, require_number
from colloc.fitting.curvature import Curvature
from colloc.fitting.dataset_fit import DatasetFit
from colloc.fitting.layout import Layout
from colloc.fitting.misfit import Misfit
from colloc.fitting.problem import FitProblem
from colloc.fitting.result import FitResult
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.schemes import scheme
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
        return self.problem._layout

    @property
    def misfit(self) -> Misfit:
        """The objective."""
        return self.layout.misfit

    @property
    def minimum(self) -> float:
        """The value of `misfit` at the estimates: the objective, and any priors."""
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
    def path(self) -> Piecewise:
        """The joint trajectory of all data sets. One that ends early stands still from then on."""
        basis = scheme(self.settings.scheme).basis(self.result.solver.mesh)
        columns = [
            part(np.minimum(basis.times, part.times[-1]))
            for fit in self.result.datasets.values()
            for part in (fit.trajectory, fit._totals)
        ]
        return Piecewise(basis, np.hstack(columns))

    def states(self, points: Floats, times: Floats) -> Floats:
        """The states for each row of θ, integrated in lockstep; NaN for a row that fails."""
        system, region = self.misfit.system, self.problem._estimator.search.region
        effort = 50_000 + 300 * (len(times) + len(system.breaks))
        states = system.integrator(
            points, times, 1e-10, floor=1e-3 * region.floor, effort=effort, ceiling=region.ceiling
        )
        if np.isnan(states[0, 0, 0]) and len(points) > 1:
            return np.concatenate([self.states(half, times) for half in np.array_split(points, 2)])
        return states

    def paths_at(self, points: Floats) -> Iterator[Piecewise | None]:
        """The joint trajectory for each row of θ; None where the model cannot be integrated."""
        basis = self.path.basis
        for first in range(0, len(points), _TOGETHER):
            for states in self.states(points[first : first + _TOGETHER], basis.times):
                yield None if np.isnan(states).any() else Piecewise(basis, states)

    def fits_at(self, points: Floats) -> Iterator[Fits | None]:
        """The model at each row of θ, as a result would hold it, or None."""
        for theta, path in zip(points, self.paths_at(points), strict=True):
            yield self.layout.fits(theta, path) if path else None
