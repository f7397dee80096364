"""Starts by softened defects, for oscillations and chaos, where shooting meets many false optima.

The seen states begin on the data. Then misfit + μ‖defects‖² is minimised over all the NLP's
variables while μ rises, so the trajectory stays near the data as it comes to obey the equations.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from colloc.arrays import Floats
from colloc.fitting.misfit import Misfit, sum_of_squares
from colloc.fitting.starting.chart import Chart
from colloc.fitting.starting.descent import descend
from colloc.fitting.starting.region import Region
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.assembly import Assembly
from colloc.transcription.collocation import Collocation
from colloc.transcription.dynamics import Dynamics
from colloc.transcription.matrices import columns_matrix
from colloc.transcription.planning import Start
from colloc.transcription.refinement import mesh_over
from colloc.transcription.schemes import SCHEMES

_PENALTIES = (1e-1, 1e0, 1e1, 1e2, 1e3, 1e4)
_LEVELLED, _NEGLIGIBLE = 2.0, 1e-3
_POINTS, _DATA_IN_INTERVAL = 5, 3
_FEWEST_INTERVALS, _MOST_VARIABLES = 12, 6000


@dataclass(frozen=True)
class Softened:
    """A start, and the misfit of its trajectory, which does not quite obey the equations."""

    start: Start
    residuals: Floats
    cost: float


class Softening:
    """The penalised problem, on a mesh that follows the data's spacing."""

    def __init__(self, dynamics: Dynamics, misfit: Misfit, region: Region) -> None:
        self._system = system = misfit.system
        self._misfit, self._region = misfit, region
        most = _MOST_VARIABLES // (_POINTS * len(system.states))
        intervals = max(min(len(misfit.times) // _DATA_IN_INTERVAL, most), _FEWEST_INTERVALS)
        mesh = mesh_over(misfit.times, system.breaks, system.end, intervals, _POINTS)
        self._collocation = Collocation(dynamics, SCHEMES["lgr"], mesh, {})
        self._residuals = _assembled_residuals(misfit, self._collocation)

    def on_data(self, theta: Floats) -> Start:
        """Seen states interpolate their data, and the others stay at their initial values."""
        system, basis = self._system, self._collocation.basis
        states = np.tile(system.start(theta), (len(basis.times), 1))
        states = np.where(states == 0, 1e-2 * self._region.sizes.states, states)
        for state, one in self._region.seen_as.items():
            states[:, system.state_index[state]] = np.interp(basis.times, one.times, one.observed)
        states = np.clip(states, system.state_lower, system.state_upper)
        return Start(theta, Piecewise(basis, states), self._collocation.mesh)

    def soften(self, theta: Floats) -> Softened:
        """Tighten the defects by stages, from θ and the states on the data."""
        collocation, system, misfit = self._collocation, self._system, self._misfit
        nodes = np.ones((len(collocation.basis.times), 1))
        w = collocation.join(self.on_data(theta).states(collocation.basis.times), theta)
        costs = []
        for penalty in _PENALTIES:
            path, theta = collocation.split(w)
            sizes = np.maximum(np.abs(path.values).max(axis=0), 1e-2 * self._region.sizes.states)
            own = self._region.chart
            # With knees this far out, all the states together step about as far as one unknown.
            chart = Chart(
                collocation.join(nodes * system.state_lower, own.lower),
                collocation.join(nodes * system.state_upper, own.upper),
                collocation.join(nodes * sizes * np.sqrt(len(nodes)), own.knees),
            )
            rows = np.resize(sizes, collocation.constraint_count)
            weights = misfit.signal * np.sqrt(penalty / len(rows)) / rows
            linearise = partial(self._linearise, weights)
            found = descend(linearise, w, chart, iterations=25, least_gain=3e-3)
            w = found.x
            costs.append(found.cost)
        path, theta = collocation.split(w)
        residuals = self._residuals.evaluate(w)
        # A cost that still climbs with μ belongs to a trajectory that lives off its defects, often
        # by amplifying them with huge rates. It promises nothing.
        if not costs[-1] < _LEVELLED * costs[-2] + (_NEGLIGIBLE * misfit.signal) ** 2:
            residuals = residuals + np.inf
        return Softened(Start(theta, path, collocation.mesh), residuals, sum_of_squares(residuals))

    def _linearise(
        self, weights: Floats, w: Floats
    ) -> tuple[Floats, Callable[[], sparse.csr_array]]:
        constraints = self._collocation.constraints

        def jacobian() -> sparse.csr_array:
            defects = constraints.evaluate_jacobian(w)
            defects.data *= weights[defects.indices]
            return sparse.vstack([self._residuals.evaluate_jacobian(w), defects], format="csr")

        with np.errstate(all="ignore"):
            defects = weights * (constraints.evaluate(w) - self._collocation.right_side)
        return np.concatenate([self._residuals.evaluate(w), defects]), jacobian


def _assembled_residuals(misfit: Misfit, collocation: Collocation) -> Assembly:
    """The residuals as a function of the NLP's variables."""
    ends = np.cumsum([term.size for term in misfit.terms] + [t.size for t in misfit.smoothing])
    rows = np.split(np.arange(ends[-1])[:, None], ends[:-1])
    scatters = (columns_matrix(own, 1.0, int(ends[-1])) for own in rows)
    return Assembly(
        [term.block(collocation, next(scatters), residuals=True) for term in misfit.terms]
        + [term.block(collocation, next(scatters), None) for term in misfit.smoothing]
    )
