"""Starts by a penalty method, for oscillations and chaos, where shooting meets many false optima.

The observed states begin on the data. Then misfit + μ‖defects‖² is minimised over all the NLP's
variables while μ rises, so the trajectory stays near the data as it comes to obey the equations.

Ramsay, Hooker, Campbell and Cao, "Parameter estimation for differential equations: a generalized
smoothing approach", J. R. Stat. Soc. B 69 (2007).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from colloc.arrays import Floats
from colloc.fitting.search.region import Region
from colloc.interrupts import raise_if_interrupted
from colloc.objective.misfit import sum_of_squares
from colloc.objective.objective import Objective
from colloc.optimize.quadratic import QuadraticModel
from colloc.optimize.transform import Transform
from colloc.optimize.trust_region import Stopping, minimise
from colloc.transcription.assembly import Assembly, Block
from colloc.transcription.collocation import Collocation
from colloc.transcription.matrices import columns_matrix
from colloc.transcription.planning import Guess, Segment, Start
from colloc.transcription.refinement import mesh_over
from colloc.transcription.schemes import SCHEMES
from colloc.transcription.simultaneous import Simultaneous

_PENALTIES = (1e-1, 1e0, 1e1, 1e2, 1e3, 1e4)
_STAGE = Stopping["_Penalised"](25, lambda point: 3e-3 * point.value)
# The value has levelled off if the last rise of μ raised it by less than this factor, or if the
# residuals are below this share of the data.
_LEVELLED, _NEGLIGIBLE = 2.0, 1e-3
_POINTS, _DATA_IN_INTERVAL = 5, 3
_FEWEST_INTERVALS, _MOST_VARIABLES = 12, 6000
# A state that is zero begins at this share of its natural size, and is scaled by no less.
_SEED = 1e-2


class PenaltyMethod:
    """The penalised problem, on meshes that follow the data's spacing."""

    def __init__(self, objective: Objective, segments: Sequence[Segment], region: Region) -> None:
        self._objective, self._observed, collocations = objective, region.observed, []
        most = _MOST_VARIABLES // (_POINTS * objective.state_count)
        for segment, misfit in zip(segments, objective.misfits, strict=True):
            intervals = max(min(len(misfit.times) // _DATA_IN_INTERVAL, most), _FEWEST_INTERVALS)
            mesh = mesh_over(
                misfit.times, misfit.system.breaks, misfit.system.end, intervals, _POINTS
            )
            collocations.append(Collocation(segment.dynamics, SCHEMES["lgr"], mesh, {}))
        self.nlp = Simultaneous(segments, collocations, len(objective.parameters.names))

    def on_data(self, theta: Floats) -> Start:
        """Observed states interpolate their data, and the others stay at their initial values."""
        return self._start(self._on_data(theta))

    def solve(self, theta: Floats) -> tuple[Start, Floats]:
        """A start from θ, and the residuals of its trajectory, which nearly obeys the equations."""
        objective, nlp, w = self._objective, self.nlp, self._on_data(theta)
        own, values = objective.transform, list[float]()
        bounds = nlp.bounds(
            [np.full(len(sizes), True) for sizes in objective.sizes.states], (own.lower, own.upper)
        )
        for penalty in _PENALTIES:
            knees, rows = [], []
            for path, natural, one in zip(
                nlp.paths(w), objective.sizes.states, nlp.collocations, strict=True
            ):
                sizes = np.maximum(np.abs(path.values).max(axis=0), _SEED * natural)
                # With knees this far out, all the states together step about as far as one unknown.
                knees.append(np.tile(sizes * np.sqrt(len(path.times)), len(path.times)))
                rows.append(np.resize(sizes, one.constraint_count))
            transform = Transform(*bounds, nlp.variables(knees, own.knees))
            weights = (
                objective.signal * np.sqrt(penalty / len(nlp.right_side)) / np.concatenate(rows)
            )
            first = _Penalised(self, weights, transform, w)
            found = minimise(lambda x, near: replace(near, x=x), first, transform, _STAGE).point
            w, values = found.x, [*values, found.value]
        residuals = self.residuals.evaluate(w)
        # A value that still climbs with μ belongs to a trajectory that lives off its defects, often
        # by amplifying them with huge rates. It promises nothing.
        if not values[-1] < _LEVELLED * values[-2] + (_NEGLIGIBLE * objective.signal) ** 2:
            residuals = residuals + np.inf
        return self._start(w), residuals

    @cached_property
    def residuals(self) -> Assembly:
        """Those of the data and then of the smoothing, as a function of the NLP's variables."""
        objective, blocks = self._objective, list[Block]()
        sizes = [term.size for term in objective.terms] + [one.size for one in objective.smoothing]
        rows = np.split(np.arange(sum(sizes))[:, None], np.cumsum(sizes)[:-1])
        scatters = [columns_matrix(own, 1.0, sum(sizes)) for own in rows]
        of_data, of_smoothing = iter(scatters), iter(scatters[len(objective.terms) :])
        for index, (misfit, own) in enumerate(
            zip(objective.misfits, self.nlp.collocations, strict=True)
        ):
            parts = [term.block(own, next(of_data), residuals=True) for term in misfit.terms]
            parts += [term.block(own, next(of_smoothing), None) for term in misfit.smoothing]
            blocks += self.nlp.embedded(index, Assembly(parts)).blocks
        return Assembly(blocks)

    def _on_data(self, theta: Floats) -> Floats:
        tables = []
        for misfit, own, observed, sizes in zip(
            self._objective.misfits,
            self.nlp.collocations,
            self._observed,
            self._objective.sizes.states,
            strict=True,
        ):
            system, times = misfit.system, own.basis.times
            states = np.tile(system.start(theta[misfit.experiment.columns]), (len(times), 1))
            states = np.where(states == 0, _SEED * sizes, states)
            for state, one in observed.items():
                states[:, state] = np.interp(times, one.times, one.observed)
            tables.append(np.clip(states, system.state_lower, system.state_upper))
        return self.nlp.variables(tables, theta)

    def _start(self, w: Floats) -> Start:
        nlp, parameters = self.nlp, self._objective.parameters
        guesses = [
            Guess(path, own.mesh) for path, own in zip(nlp.paths(w), nlp.collocations, strict=True)
        ]
        return Start(w[nlp.parameters], guesses, (parameters.lower, parameters.upper))


@dataclass(frozen=True, eq=False)
class _Penalised:
    """The residuals and the weighted defects at the variables x."""

    method: PenaltyMethod
    weights: Floats
    transform: Transform
    x: Floats

    @cached_property
    def value(self) -> float:
        return sum_of_squares(self._residuals)

    @property
    def scale(self) -> float:
        return self.value

    @cached_property
    @np.errstate(all="ignore")
    def model(self) -> QuadraticModel | None:
        defects = self.method.nlp.constraints.evaluate_jacobian(self.x)
        defects.data *= self.weights[defects.indices]
        jacobian = sparse.vstack([self.method.residuals.evaluate_jacobian(self.x), defects], "csr")
        jacobian = (jacobian * self.transform.slopes(self.x)).tocsr()
        gradient = 2 * (jacobian.T @ self._residuals)
        return (
            QuadraticModel(gradient, 2 * (jacobian.T @ jacobian))
            if np.isfinite(gradient).all()
            else None
        )

    @cached_property
    @np.errstate(all="ignore")
    def _residuals(self) -> Floats:
        raise_if_interrupted()
        nlp = self.method.nlp
        defects = self.weights * (nlp.constraints.evaluate(self.x) - nlp.right_side)
        return np.concatenate([self.method.residuals.evaluate(self.x), defects])
