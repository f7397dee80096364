"""`Point`: the objective at one θ, with its gradient and its information when they are asked for.

The information is JᵀWJ, with J the derivatives of the model's values and of the noise levels. Under
plain squares a descent on it is the Gauss-Newton method, and under a likelihood Fisher scoring.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.objective.objective import Objective
from colloc.objective.share import Derivatives, Rows, SearchShare, Share
from colloc.ode.accuracy import Accuracy, Scales
from colloc.ode.linearisation import Linearisation
from colloc.ode.lsoda import IntegrationError
from colloc.ode.simulator import Shared
from colloc.optimize.quadratic import QuadraticModel
from colloc.spectral.piecewise import Piecewise


class Point:
    """Derivatives are in the coordinates of the objective's transform.

    Attributes:
        is_search: Whether it stands for the residuals' sum of squares, which the search minimises
            with penalties for the constraints, and not for the objective itself.
        value: inf where it is not defined.
        failure: Why an integration failed, with the name of its experiment.
    """

    def __init__(
        self,
        objective: Objective,
        x: Floats,
        accuracy: Accuracy,
        runs: Sequence[Linearisation],
        is_search: bool,
        failure: str = "",
    ) -> None:
        self.objective, self.x, self.accuracy, self.runs = objective, x, accuracy, runs
        self.is_search, self.failure = is_search, failure
        self.states = [run.states for run in runs]
        self.shares: list[Share | SearchShare] = []
        self.value = self.scale = np.inf
        if not failure:
            self.shares = [
                SearchShare(*own, penalties) if is_search else Share(*own)
                for own, penalties in zip(
                    objective.each(x, self.states), objective.penalties, strict=True
                )
            ]
            value, scale = (
                sum(getattr(one, key) for one in self.shares) for key in ("value", "scale")
            )
            if np.isfinite(value):
                self.value, self.scale = value, scale

    @classmethod
    def at(
        cls,
        objective: Objective,
        theta: Floats,
        accuracy: Accuracy,
        near: "Point | None" = None,
        *,
        is_search: bool = False,
        scales: Sequence[Scales] | None = None,
        paths: Sequence[Piecewise] | None = None,
    ) -> "Point":
        """Integrate each experiment, on the meshes of a point that is `near`.

        Where the trajectories are known as `paths`, only their derivatives are left to find.
        """
        units, runs = objective.transform.slopes(theta), list[Linearisation]()
        shared: Shared = {}
        for index, (misfit, own) in enumerate(
            zip(objective.misfits, scales or objective.scales, strict=True)
        ):
            experiment, earlier = (
                misfit.experiment,
                near.runs[index] if near and near.runs else None,
            )
            columns = experiment.columns
            try:
                runs.append(
                    Linearisation(
                        experiment.simulator, theta[columns], units[columns], misfit.times,
                        accuracy, own, earlier, shared, paths[index] if paths else None,
                    )
                )  # fmt: skip
            except IntegrationError as error:
                return cls(objective, theta, accuracy, [], is_search, experiment.naming(str(error)))
        return cls(objective, theta, accuracy, runs, is_search)

    def with_same_states(self, theta: Floats) -> "Point":
        """The point at a θ that differs only in unknowns that do not move the states."""
        return Point(self.objective, theta, self.accuracy, self.runs, self.is_search)

    @cached_property
    def residuals(self) -> Floats:
        """Those of the data, and then those of the smoothing."""
        if self.failure:
            return np.full(self.objective.count, np.nan)
        return self.objective.residuals(self.x, self.states)

    @cached_property
    def rows(self) -> list[Rows] | None:
        """For each experiment, its gradient and the rows whose Gram matrix is its information."""
        if not np.isfinite(self.value):
            return None
        try:
            return self._rows([run.derivatives for run in self.runs])
        except IntegrationError:
            return None

    @cached_property
    def model(self) -> QuadraticModel | None:
        """The gradient and the information, if they are finite."""
        model = self._summed(self.rows) if self.rows else None
        if model is None or self.is_search or not self.objective.has_conditions:
            return model
        within = self.objective.transform
        inside = (self.x > within.lower) & (self.x < within.upper)
        return model.along(
            self.objective.conditions_jacobian(self.x) * within.slopes(self.x), inside
        )

    @property
    def gradient(self) -> Floats | None:
        """That of the objective itself, whatever conditions θ has."""
        model = self._summed(self.rows) if self.rows else None
        return model.gradient if model else None

    @property
    def factor(self) -> Floats | None:
        """All `rows` as one matrix, with a column for each unknown."""
        if not self.rows:
            return None
        blocks = [np.zeros((len(one.matrix), len(self.x))) for one in self.rows]
        for block, one in zip(blocks, self.rows, strict=True):
            block[:, one.columns] = one.matrix
        return np.vstack(blocks)

    def model_with_fixed_states(self) -> QuadraticModel | None:
        """The same for the unknowns that do not move the states, which needs no integration."""
        return self._summed(self._rows([None] * len(self.runs)))

    def _rows(self, derivatives: Sequence[Derivatives | None]) -> list[Rows]:
        units = self.objective.transform.slopes(self.x)
        return [
            one.rows(of_states, units)
            for one, of_states in zip(self.shares, derivatives, strict=True)
        ]

    def _summed(self, rows: list[Rows]) -> QuadraticModel | None:
        gradient, information = np.zeros(len(self.x)), np.zeros((len(self.x), len(self.x)))
        with np.errstate(all="ignore"):
            for one in rows:
                gradient[one.columns] += one.gradient
                information[one.columns[:, None], one.columns] += one.matrix.T @ one.matrix
            if not np.isfinite(gradient.sum() + information.sum()):
                return None
        values = [share.features for share in self.shares]

        def curving(trial: Point, step: Floats) -> Floats:
            added = np.zeros(len(step))
            for one, before, after in zip(rows, values, trial.shares, strict=True):
                matrix = one.matrix[: len(before)]
                missed = one.weights * (after.features - before) - matrix @ step[one.columns]
                added[one.columns] += missed @ matrix
            return added

        return QuadraticModel(gradient, information, curving)
