"""The trajectories that follow from a θ, as the start of a collocation."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.objective.misfit import Misfit
from colloc.objective.objective import Objective
from colloc.objective.point import Point
from colloc.ode.accuracy import TRAJECTORY, USUAL_DEPTH, Scales
from colloc.ode.integrator import Path
from colloc.ode.lsoda import IntegrationError
from colloc.ode.simulator import Shared
from colloc.transcription.planning import Guess, Start

# A state that stays near its absolute error is integrated again, to this share of its peak.
_FAINT = 1e-6


def start_at(objective: Objective, theta: Floats, near: Point | None = None) -> Start:
    """θ with trajectories that are accurate enough to fit meshes to, from the meshes `near`."""
    shared: Shared = {}
    guesses = []
    for index, (misfit, scales) in enumerate(zip(objective.misfits, objective.scales, strict=True)):
        known = near.runs[index].sensitivity if near and near.runs else None
        states = Integrated(
            misfit, theta[misfit.experiment.columns], known.scales if known else scales, shared
        )
        guesses.append(Guess(states, depth=scales.depth, breaks=known.breaks if known else None))
    return Start(theta, guesses, (objective.parameters.lower, objective.parameters.upper))


class Integrated:
    """An experiment's states as a function of time; NaN if they cannot be integrated."""

    def __init__(self, misfit: Misfit, theta: Floats, scales: Scales, shared: Shared) -> None:
        self._simulator, self._theta = misfit.experiment.simulator, theta
        self._scales, self._shared = scales, shared

    def __call__(self, times: Floats) -> Floats:
        try:
            values = self._path(times)
        except IntegrationError:
            return np.full((len(times), len(self._scales.small)), np.nan)
        # The integration leaves noise in a state that stays near its absolute error, and a mesh
        # would be refined to follow that.
        peaks, small = np.abs(values).max(axis=0), self._path.scales.small
        faint = (peaks > 1e-15 * peaks.max()) & (TRAJECTORY.margin * small > USUAL_DEPTH * peaks)
        if faint.any():
            finer = self._path.with_scales(
                replace(self._scales, small=np.where(faint, _FAINT * peaks, small))
            )
            with suppress(IntegrationError):
                values, self._path = finer(times), finer
        return values

    @cached_property
    def _path(self) -> Path:
        return self._simulator.path(self._theta, TRAJECTORY, self._scales, self._shared)
