"""Penalties that keep a linear control from chattering where nothing else decides it.

On a singular arc the objective barely feels a fast oscillation of the control, and the NLP uses one
to profit from the scheme's errors. There the control keeps only the lower half of its Legendre
modes and is continuous, which the scheme integrates too well to be fooled. Before the arcs are
known, every step between two points costs a little instead.
"""

from functools import cache

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.control.solving.equations import Equations
from colloc.control.solving.junctions import singular
from colloc.control.solving.plan import PhasePlan, Plan
from colloc.model.expression import symbol
from colloc.transcription.assembly import Block, columns_matrix
from colloc.transcription.collocation import Collocation
from colloc.transcription.kernel import Kernel


def kept_modes(points: int) -> int:
    """How many Legendre modes a singular control has on an interval."""
    return (points + 1) // 2


def smoothing(
    equations: Equations, collocation: Collocation, plan: Plan, own: PhasePlan, prices: Floats
) -> list[Block]:
    """Blocks of the objective. `prices` is the objective's size over each control's, squared."""
    blocks = []
    for control in equations.linear:
        columns = collocation.control_columns(equations.controls[control])
        if plan.structured:
            arcs = [i for i, arc in enumerate(own.arcs) if control in singular(equations, arc)]
            parts = _unwanted_modes(collocation, own, np.isin(own.arc_of, arcs))
        else:
            parts = _steps(collocation, own) if plan.roughness else []
        for points, weights in parts:
            if len(points):
                price = prices[control] * (1.0 if plan.structured else plan.roughness)
                gather = columns_matrix(columns[points], weights, collocation.size)
                scatter = columns_matrix(np.zeros((len(points), 1), dtype=np.intp), price, 1)
                blocks.append(Block(_square(), gather, scatter, np.empty((len(points), 0))))
    return blocks


@cache
def _square() -> Kernel:
    return Kernel([symbol("z") ** 2], ["z"])


def _steps(collocation: Collocation, plan: PhasePlan) -> list[tuple[Indices, Floats]]:
    left = np.flatnonzero(np.diff(plan.arc_of[collocation.points.intervals]) == 0)
    return [(left[:, None] + np.arange(2), np.array([-1.0, 1.0]))]


def _unwanted_modes(
    collocation: Collocation, plan: PhasePlan, chosen: Floats
) -> list[tuple[Indices, Floats]]:
    """The high modes on the chosen intervals, and the jumps between those of one arc."""
    basis, counts = collocation.point_basis, np.array(plan.mesh.points)
    degrees = np.arange(counts.max())
    high = (degrees >= kept_modes(counts[:, None])) & (degrees < counts[:, None])
    intervals, modes = np.nonzero(high & chosen[:, None])
    left = np.flatnonzero(chosen[:-1] & (np.diff(plan.arc_of) == 0))
    ones = np.ones(len(left))
    before, after = (
        basis.interpolation_within(left, ones),
        basis.interpolation_within(left + 1, -ones),
    )
    return [
        (basis.interval_nodes[intervals], basis.to_series[intervals, modes]),
        (np.hstack([before[0], after[0]]), np.hstack([before[1], -after[1]])),
    ]
