"""The check that decides a result's status: integrate again step by step, and compare.

That shares the right-hand side with the collocation and nothing else: no grid, matrix or solver.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.ode.accuracy import Accuracy, Scales, for_verifying
from colloc.ode.simulator import Simulator
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.cost import Cost
from colloc.transcription.magnitudes import magnitudes


@dataclass(frozen=True)
class Verification:
    """How far an independent integration is from the solution.

    `error` is the largest relative difference, found in `state` at `time`; `objective_error` is
    the difference as the objective sees it. `piecewise` says that the integration restarted from
    the solution on every interval.
    """

    error: float
    objective_error: float
    tolerance: float
    state: str
    time: float
    piecewise: bool

    @property
    def _worst(self) -> float:
        """The larger of the two errors."""
        return max(self.error, self.objective_error)

    @property
    def passed(self) -> bool:
        """Whether both errors are within the tolerance."""
        return self._worst <= self.tolerance


class Verifier:
    """Compares one solution with integrations, between all nodes and at the objective's times.

    An interval's errors are relative to its `sizes`. Those of the whole integration are relative
    to `whole_sizes`, by default the path's `magnitudes`.
    """

    def __init__(
        self,
        simulator: Simulator,
        objective: Cost,
        path: Piecewise,
        theta: Floats,
        tolerance: float,
        sizes: Floats,
        whole_sizes: Floats | None = None,
    ) -> None:
        self._simulator, self._system = simulator, simulator.system
        self._objective, self._path, self._theta = objective, path, theta
        # A steady state is no result of the collocation, but of an integration already.
        self._first = path.values[0] if self._system.equilibrations else self._system.start(theta)
        self._tolerance, self._sizes = tolerance, sizes
        self._whole_sizes = magnitudes(path) if whole_sizes is None else whole_sizes
        nodes = path.times
        between = (nodes[1:] + nodes[:-1]) / 2
        self._times = np.unique(np.concatenate([between, path.basis.breaks, objective.times]))
        self._intervals = path.basis.locate(self._times)
        self._solution = path(self._times)
        self._accuracy, self._scales = for_verifying(tolerance), Scales(sizes.min(axis=0))

    @cached_property
    def whole(self) -> Verification:
        """One integration from the initial state to the end."""
        return self._compare(self._integration, self._whole_sizes, piecewise=False)

    @cached_property
    def piecewise(self) -> Verification:
        """One integration for each interval, from the solution's state at its start."""
        return self._compare(self._restarted, self._sizes, piecewise=True)

    @property
    def last_states(self) -> Floats:
        """Where the whole integration ends."""
        return self._integration[-1]

    def interval_errors(self) -> Floats:
        """The largest error on each interval of the piecewise check."""
        errors = np.zeros(len(self._sizes))
        differences = self._differences(self._restarted, self._solution, self._sizes)
        np.maximum.at(errors, self._intervals, differences.max(axis=1))
        return errors

    def integrator_drift(self) -> float:
        """How far the integration moves when its tolerance is ten times looser.

        Where this exceeds the tolerance, the system amplifies small errors so much that no long
        integration can judge the solution.
        """
        accuracy = replace(self._accuracy, tolerance=10 * self._accuracy.tolerance)
        looser = self._integrate(self._times, accuracy, (0.0, self._first))
        return float(self._differences(looser, self._integration, self._whole_sizes).max())

    @cached_property
    def _integration(self) -> Floats:
        return self._integrate(self._times, self._accuracy, (0.0, self._first))

    @cached_property
    def _restarted(self) -> Floats:
        basis, values = self._path.basis, self._path.values
        starts = values[basis.break_nodes[:-1]]
        starts[0] = self._first
        groups = np.split(self._times, np.searchsorted(self._intervals, np.arange(1, len(starts))))
        return np.vstack(
            [
                self._integrate(times, self._accuracy, (float(left), start))
                for times, left, start in zip(groups, basis.breaks, starts, strict=False)
            ]
        )

    def _integrate(self, times: Floats, accuracy: Accuracy, origin: tuple[float, Floats]) -> Floats:
        return self._simulator.solve(self._theta, times, accuracy, self._scales, origin).states

    def _differences(self, first: Floats, second: Floats, sizes: Floats) -> Floats:
        differences = np.abs(first - second) / sizes[self._intervals]
        return np.where(np.isnan(differences), np.inf, differences)

    def _compare(self, integrated: Floats, sizes: Floats, *, piecewise: bool) -> Verification:
        differences = self._differences(integrated, self._solution, sizes)
        row, column = np.unravel_index(differences.argmax(), differences.shape)
        seen = np.searchsorted(self._times, self._objective.times)
        gap = self._objective.disagreement(self._theta, self._solution[seen], integrated[seen])
        return Verification(
            float(differences[row, column]),
            float(np.inf if np.isnan(gap) else gap),
            self._tolerance,
            self._system.states[column],
            float(self._times[row]),
            piecewise,
        )
