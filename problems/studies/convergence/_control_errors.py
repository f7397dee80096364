"""The errors of a control problem's plain discretisation, against a far more accurate answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import colloc
from problems._closed_forms import ClosedForm
from problems.studies._common import Floats

QUANTITIES = ("objective", "states", "controls", "costates")
_CURVES = QUANTITIES[1:]
_FIXED: dict[str, Any] = {
    "refine": False,
    "raise_on_failure": False,
    "tolerance": 1e-10,
    # A mesh that cannot hold the solution makes IPOPT fail, and slowly.
    "ipopt": {"max_iter": 150},
}
_SOLVED = ("converged", "inaccurate")
_NODES_IN_PIECE = 24
# A curve this much smaller than the others of its kind is zero but for rounding.
_NOTHING = 1e-12


@dataclass(frozen=True)
class _Stretch:
    """One phase of a solution. `source` has its `states`, `controls` and `costates`."""

    breaks: Sequence[float]
    source: Any

    @property
    def shares(self) -> Floats:
        return (np.array(self.breaks) - self.breaks[0]) / (self.breaks[-1] - self.breaks[0])

    def at(self, shares: Floats) -> dict[str, dict[str, Floats]]:
        times = self.breaks[0] + shares * (self.breaks[-1] - self.breaks[0])
        return {kind: getattr(self.source, kind)(times) for kind in _CURVES}


@dataclass(frozen=True)
class Reference:
    """The answer that errors are measured from."""

    objective: float
    phases: Sequence[_Stretch]

    @classmethod
    def of(cls, answer: ClosedForm | colloc.ControlResult) -> "Reference":
        """From a closed form or from a solve."""
        if isinstance(answer, ClosedForm):
            return cls(answer.objective, [_Stretch(answer.junctions, answer)])
        phases = [_Stretch(phase.mesh.breaks, phase) for phase in answer.phases.values()]
        return cls(answer.objective, phases)

    def errors(
        self, problem: colloc.ControlProblem, scheme: str, mesh: tuple[int, int]
    ) -> dict[str, float | None]:
        """The relative error of each quantity, or None for all if the NLP was not solved."""
        result = problem.solve(scheme=scheme, mesh=mesh, **_FIXED)
        used = {points for phase in result.phases.values() for points in phase.mesh.points}
        # An answer that was reached on a richer mesh says nothing of this one.
        if result.status not in _SOLVED or max(used) > mesh[1]:
            return dict.fromkeys(QUANTITIES)
        found = Reference.of(result)
        missed: dict[str, dict[str, float]] = {kind: {} for kind in _CURVES}
        sizes: dict[str, dict[str, float]] = {kind: {} for kind in _CURVES}
        for right, own in zip(self.phases, found.phases, strict=True):
            # Free times differ a little, so equal shares of the phase are compared.
            shares, weights = _quadrature(np.union1d(right.shares, own.shares))
            weights *= right.breaks[-1] - right.breaks[0]
            curves = own.at(shares)
            for kind, by_name in right.at(shares).items():
                for name, values in by_name.items():
                    gap = float(weights @ np.abs(curves[kind][name] - values))
                    missed[kind][name] = missed[kind].get(name, 0) + gap
                    sizes[kind][name] = sizes[kind].get(name, 0) + float(weights @ np.abs(values))
        return {
            "objective": abs(found.objective - self.objective) / (abs(self.objective) or 1),
            "states": _worst(missed["states"], sizes["states"]),
            "controls": _worst(missed["controls"], sizes["controls"]),
            "costates": _costate_error(missed["costates"], sizes["costates"], sizes["states"]),
        }


def _quadrature(breaks: Floats) -> tuple[Floats, Floats]:
    """Gauss nodes between each two breaks, so that no jump or thin layer goes unseen."""
    grid, halves = colloc.grid("lg", _NODES_IN_PIECE), np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + halves * (grid.nodes + 1)).ravel(), (halves * grid.weights).ravel()


def _worst(missed: Mapping[str, float], sizes: Mapping[str, float]) -> float:
    largest = max(sizes.values(), default=0) or 1
    scales = {name: size if size > _NOTHING * largest else largest for name, size in sizes.items()}
    return float(max((missed[name] / scale for name, scale in scales.items()), default=0))


def _costate_error(
    missed: Mapping[str, float], sizes: Mapping[str, float], states: Mapping[str, float]
) -> float:
    """Costates are often 0. Times its state's size, each has the objective's unit: one scale."""
    scale = max(size * states[name] for name, size in sizes.items()) or 1
    return float(max(gap * states[name] for name, gap in missed.items()) / scale)
