"""Penalties that keep a linear control from chattering where nothing else decides it.

On a singular arc the objective barely feels a fast oscillation of the control, and the NLP uses one
to profit from the scheme's errors. There the control keeps only the lower half of its Legendre
modes and is continuous, which the scheme integrates too well to be fooled. Before the arcs are
known, it is constant on each interval. A value between the bounds then shows a switch, and several
in a row a singular arc.
"""

from functools import cache

import numpy as np

from colloc.arrays import Floats, Indices, Mask
from colloc.control.solving.equations import Equations
from colloc.control.solving.junctions import singular
from colloc.control.solving.plan import Calm, PhasePlan, Plan
from colloc.model.expression import symbol
from colloc.model.kernel import Kernel
from colloc.transcription.assembly import Block
from colloc.transcription.collocation import Collocation
from colloc.transcription.matrices import columns_matrix


def kept_modes(points: Indices) -> Indices:
    """How many Legendre modes a singular control has on an interval."""
    return (points + 1) // 2


def smoothing(
    equations: Equations, collocation: Collocation, plan: Plan, own: PhasePlan, prices: Floats
) -> list[Block]:
    """Blocks of the objective. `prices` is the objective's size over each control's, squared."""
    blocks, counts = [], np.array(own.mesh.points)
    for control in range(len(equations.controls)) if plan.calm else equations.linear:
        columns = collocation.control_columns(equations.controls[control])
        if control not in equations.linear:
            parts = [
                _high_modes(
                    collocation,
                    kept_modes(counts) if plan.calm == Calm.HALF else np.minimum(counts, 2),
                )
            ]
        elif plan.structured:
            arcs = [i for i, arc in enumerate(own.arcs) if control in singular(equations, arc)]
            chosen = np.isin(own.arc_of, arcs)
            parts = [
                _high_modes(collocation, np.where(chosen, kept_modes(counts), counts)),
                _jumps(collocation, chosen[:-1] & (np.diff(own.arc_of) == 0)),
            ]
        else:
            parts = [_high_modes(collocation, np.ones_like(counts))] if plan.stepped else []
        for points, weights in parts:
            if len(points):
                price = prices[control]
                gather = columns_matrix(columns[points], weights, collocation.size)
                scatter = columns_matrix(np.zeros((len(points), 1), dtype=np.intp), price, 1)
                blocks.append(Block(_square(), gather, scatter, np.empty((len(points), 0))))
    return blocks


@cache
def _square() -> Kernel:
    return Kernel([symbol("z") ** 2], ["z"])


def _high_modes(collocation: Collocation, kept: Indices) -> tuple[Indices, Floats]:
    """The points and the weights of each Legendre mode but the first `kept` of its interval."""
    basis, counts = collocation.point_basis, np.array(collocation.mesh.points)
    degrees = np.arange(counts.max())
    intervals, modes = np.nonzero((degrees >= kept[:, None]) & (degrees < counts[:, None]))
    return basis.interval_nodes[intervals], basis.to_series[intervals, modes]


def _jumps(collocation: Collocation, chosen: Mask) -> tuple[Indices, Floats]:
    """The points and the weights of the jump after each chosen interval."""
    basis, left = collocation.point_basis, np.flatnonzero(chosen)
    before = basis.interpolation_within(left, np.ones(len(left)))
    after = basis.interpolation_within(left + 1, -np.ones(len(left)))
    return np.hstack([before[0], after[0]]), np.hstack([before[1], -after[1]])
