"""One data set's model, run for many draws of θ at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import SolveError
from colloc.fitting.layout import Part
from colloc.inference.optimum import Optimum
from colloc.model.system import System
from colloc.objective.misfit import Misfit
from colloc.objective.series import Series
from colloc.ode.accuracy import DRAWS, Accuracy, Scales
from colloc.ode.experiment import Experiment
from colloc.ode.simulator import Simulator


def rows_at(one: Series, times: Floats, periods: Floats | None = None) -> Series:
    """The series with rows at other times, each over the usual period unless it is given."""
    if one.periods is not None and periods is None:
        periods = np.tile(np.median(one.periods, axis=0), (len(times), 1))
    ones = np.ones(len(times))
    return replace(one, times=times, observed=ones, weights=ones, periods=periods)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A data set's own system, and its own columns of the draws."""

    part: Part
    system: System
    points: Floats
    scales: Scales

    @classmethod
    def of(cls, optimum: Optimum, key: str, points: Floats) -> "Ensemble":
        """The share of the data set with this name."""
        layout = optimum.layout
        part, scales = layout.parts[key], optimum.objective.scales[list(layout.parts).index(key)]
        return cls(part, part.system, points[:, layout.experiments[key].columns], scales)

    def states(self, times: Floats, accuracy: Accuracy = DRAWS) -> Floats:
        """The states by draw and time; NaN for a draw that fails."""
        return Simulator(self.system).solve(self.points, times, accuracy, self.scales).states

    def until(self, end: float) -> "Ensemble":
        """The same, for times up to `end`."""
        return replace(self, system=replace(self.system, end=max(end, self.system.end)))

    def run(self, series: Sequence[Series], times: Floats) -> "Run":
        """The series' rows and the states at `times`, for each draw that can be integrated."""
        experiment = Experiment(
            self.system, np.arange(self.points.shape[1]), Simulator(self.system)
        )
        misfit = Misfit(experiment, [(one, self.part.values.parameters) for one in series])
        moments = np.union1d(misfit.times, times)
        states = self.states(moments)
        at_rows = states[:, np.searchsorted(moments, misfit.times)]
        with np.errstate(all="ignore"):
            means = misfit.evaluate("mean", self.points, at_rows)
            spreads = misfit.evaluate("spread", self.points, at_rows)
        sound = np.isfinite(np.hstack([states[:, 0], *means, *spreads])).all(axis=1)
        if sound.mean() < 0.5:
            raise SolveError(
                f"For most draws the model cannot be integrated to t = {moments[-1]:g}. A state "
                "may grow without limit, or leave the domain of the equations."
            )
        return Run(
            sound,
            states[sound][:, np.searchsorted(moments, times)],
            [mean[sound] for mean in means],
            [spread[sound] for spread in spreads],
        )

    def parameters(self, times: Floats) -> dict[str, Floats]:
        """Each of the model's parameters, by draw and time."""
        scope, known = self.system.scope(self.points[:, None], times), self.part.values.parameters
        return {
            name: np.broadcast_to(known[name].evaluate(scope), (len(self.points), len(times)))
            for name in self.part.statement.model.parameters
        }


@dataclass(frozen=True, eq=False)
class Run:
    """Which draws are `sound`, and for those the states, and each series' means and spreads."""

    sound: Any
    states: Floats
    means: list[Floats]
    spreads: list[Floats]

    @property
    def warnings(self) -> list[str]:
        """What is missing."""
        if not (lost := int(np.sum(~self.sound))):
            return []
        return [
            f"For {lost} of {len(self.sound)} draws the model could not be integrated. They are "
            "left out, so the tails are too short."
        ]
