"""pyPESTO over AMICI's forward sensitivities, in logarithms and within the problem's bounds.

The optimiser is SciPy's trust-region least squares, with a dense solver in place of pyPESTO's
default, which is far slower on these small problems.

AMICI gives the states and their sensitivities, and the residuals are made from those. Its own
observables could state neither a week's new cases nor counts as least squares.
"""

import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pypesto
import pypesto.optimize
from amici.sim import sundials

from benchmarks.rivals.amici_model import compiled
from benchmarks.rivals.shooting import Shooting

# Each failed trial would print hundreds of lines, on pyPESTO's time.
logging.disable(logging.ERROR)


class PypestoFit:
    """One problem with its model compiled and loaded, to be solved from any guess."""

    def __init__(self, problem: Shooting, models: Path) -> None:
        self._problem = problem
        self._model, self.seconds_to_compile = compiled(problem, models)
        self._model.set_timepoints(problem.times)
        self._solver = self._model.create_solver()
        self._solver.set_sensitivity_method(sundials.SensitivityMethod.forward)
        # At the default of 1e-16, `year` takes about twice as long or more.
        self._solver.set_absolute_tolerance(1e-10)
        self._states = np.argsort([int(name[1:]) for name in self._model.get_state_ids()])
        self._unknowns = [int(name[1:]) for name in self._model.get_free_parameter_ids()]
        self._require_the_same_problem()

    def solve(self, guess: Any = None) -> Any:
        """The estimates from a guess, by default the problem's own. None if the run fails."""
        problem = self._problem
        start = problem.scaled(problem.guess if guess is None else guess)
        objective = pypesto.Objective(res=self._residuals, sres=self._jacobian)
        with warnings.catch_warnings(action="ignore"):
            result = pypesto.optimize.minimize(
                pypesto.Problem(objective, *map(problem.scaled, problem.bounds), x_guesses=[start]),
                pypesto.optimize.ScipyOptimizer("ls_trf", options={"tr_solver": "exact"}),
                n_starts=1,
                progress_bar=False,
            )
            found = result.optimize_result[0].x
            return None if found is None else problem.unscaled(found)

    def _simulate(self, p: Any, order: Any) -> Any:
        self._model.set_free_parameters(p[self._unknowns])
        self._solver.set_sensitivity_order(order)
        return sundials.run_simulation(self._model, self._solver)

    def _residuals(self, z: Any) -> Any:
        p = self._problem.unscaled(z)
        run = self._simulate(p, sundials.SensitivityOrder.none)
        return self._problem.residuals(p, run.x[:, self._states])

    def _jacobian(self, z: Any) -> Any:
        problem = self._problem
        p = problem.unscaled(z)
        run = self._simulate(p, sundials.SensitivityOrder.first)
        by_p = run.sx.transpose(0, 2, 1)[:, self._states][..., np.argsort(self._unknowns)]
        by_z = by_p * np.where(np.arange(len(p)) < problem.logarithms, p, 1)
        slopes = problem.noise.slopes(problem.seen(run.x[:, self._states]))
        rows = (slopes[..., None] * problem.seen(by_z)).reshape(-1, len(p))
        if problem.smooth:
            return np.vstack([rows, np.diff(np.eye(len(p)), axis=0) / problem.smooth])
        return rows

    def _require_the_same_problem(self) -> None:
        """A rival with wrong residuals or slopes would lose through no fault of its own."""
        problem = self._problem
        along = np.random.default_rng(0).uniform(-0.05, 0.05, len(problem.guess))
        z = problem.scaled(problem.guess) + along
        below, at, above = (
            problem.residuals(p, problem.states(p, 1e-12))
            for p in (problem.unscaled(z + step * along) for step in (-1e-2, 0, 1e-2))
        )
        pairs = (self._residuals(z), at), (self._jacobian(z) @ along, (above - below) / 2e-2)
        if not all(np.linalg.norm(a - b) < 1e-3 * np.linalg.norm(b) for a, b in pairs):
            raise RuntimeError("AMICI's model disagrees with the hand-written one.")
