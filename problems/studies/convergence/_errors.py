"""The error of collocation on a fixed mesh, against a far more accurate answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import colloc
from problems.studies._common import tried
from problems.studies._experiments import TIGHT

#: Below this, errors are those of the reference and of IPOPT's stopping rule.
FLOOR = 1e-10
_FIXED: dict[str, Any] = {
    "refine": False,
    "raise_on_failure": False,
    "tolerance": 1e-10,
    # Every solve starts near its answer, so one that needs more has none on this mesh.
    "ipopt": {"max_iter": 40},
}
_SAMPLES = 401


@dataclass(frozen=True)
class Case:
    """An ODE with all its values. A fit adds its `problem`, and the right `estimates`."""

    name: str
    model: colloc.Model
    end: float
    initial: Mapping[str, Any]
    parameters: Mapping[str, Any]
    problem: colloc.FitProblem | None = None
    estimates: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def state_error(self, scheme: str, mesh: tuple[int, int], *, at_breaks: bool) -> float | None:
        """The largest error of the ODE's solution, relative to each state's peak."""
        values: dict[str, Any] = {"initial": self.initial, "parameters": self.parameters}
        found = colloc.collocate(self.model, self.end, scheme=scheme, mesh=mesh, **values, **_FIXED)
        if found.status == "solver_failed":
            return None
        breaks = np.array(found.solver.mesh.breaks)
        times = np.concatenate([breaks, np.linspace(0, self.end, _SAMPLES)])
        run = colloc.simulate(self.model, times, tolerance=TIGHT, **values)
        exact = np.column_stack([run[state] for state in self.model.states])
        peaks = np.abs(exact).max(axis=0)
        errors = np.abs(found.trajectory(times) - exact) / np.where(peaks > 0, peaks, 1)
        return float(errors[: len(breaks) if at_breaks else None].max())

    def parameter_error(self, scheme: str, mesh: tuple[int, int]) -> float | None:
        """The largest relative error of the estimates."""
        if self.problem is None or not self.estimates:
            return None
        fit = tried(self.problem, scheme=scheme, mesh=mesh, **_FIXED)
        if fit.status == "solver_failed":
            return None
        return max(abs(fit.estimates[name] / right - 1) for name, right in self.estimates.items())


def measured_order(
    errors: Mapping[int, float | None], pairs: int = 1, floor: float = FLOOR
) -> float | None:
    """The slope of log error against log intervals, over the finest meshes above the floor."""
    usable = [(count, error) for count, error in errors.items() if error and error > floor]
    if len(usable) < 2:
        return None
    sizes, found = np.log(usable[-pairs - 1 :]).T
    return -float(np.polyfit(sizes, found, 1)[0])
