"""A PEtab problem in pyPESTO, with AMICI's forward sensitivities and the Fides optimiser."""

import logging
import os
import sysconfig
import warnings
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pypesto.optimize
import pypesto.petab

# Each failed trial would print hundreds of lines, on pyPESTO's time.
logging.disable(logging.ERROR)


class PypestoPetab:
    """The first use of a `folder` compiles the model. Points are on PEtab's parameter scales."""

    def __init__(self, file: Path, folder: Path) -> None:
        path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
        with mock.patch.dict(os.environ, PATH=path), warnings.catch_warnings(action="ignore"):
            importer = pypesto.petab.PetabImporter.from_yaml(
                str(file), output_folder=str(folder), model_name=folder.name
            )
            self._problem = importer.create_problem()
        self._petab = importer.petab_problem
        self.nominal = np.array(self._petab.x_nominal_free_scaled)

    def evaluator(self, tolerance: float) -> Any:
        """A function for the objective with its gradient and information, at the nominal values."""
        objective = self._problem.objective
        for part in getattr(objective, "_objectives", [objective]):  # priors are a second part
            if solver := getattr(part, "amici_solver", None):
                solver.set_relative_tolerance(tolerance)
                solver.set_absolute_tolerance(1e-4 * tolerance)
        return lambda: objective(self.nominal, sensi_orders=(0, 1, 2))

    def drawn(self, count: int, seed: int) -> Any:
        """Starts from the initialization priors, or else evenly between the bounds."""
        np.random.seed(seed)  # noqa: NPY002, since petab draws from NumPy's global state
        return self._petab.sample_parameter_startpoints(count)

    def minimum(self, start: Any, seconds: float) -> float:
        """The objective, with any priors, where Fides ends or where it is stopped."""
        self._problem.set_x_guesses([self._problem.get_full_vector(start)])
        optimizer = pypesto.optimize.FidesOptimizer(verbose=0, options={"maxtime": seconds})
        with warnings.catch_warnings(action="ignore"):
            result = pypesto.optimize.minimize(self._problem, optimizer, 1, progress_bar=False)
        value = result.optimize_result[0].fval
        return np.inf if value is None or np.isnan(value) else float(value)
