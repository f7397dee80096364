"""Newton's method on one experiment's collocation equations, for a θ that is already known.

With θ fixed, each interval depends only on the one before it. So a Newton step is one small dense
system after another, and needs no NLP.
"""

from functools import cache

import numpy as np
from scipy.linalg.lapack import dgesv

from colloc.arrays import Floats
from colloc.interrupts import raise_if_interrupted
from colloc.model.switches import inside
from colloc.ode.segments import Segments
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.planning import Iterate
from colloc.transcription.schemes import Element, Scheme

_MOST_ITERATIONS = 12
# The error after a step is about its square, so one of this relative size is the last.
_LAST_STEP = 1e-6


@np.errstate(all="ignore")
def solve_defects(segments: Segments, scheme: Scheme, start: Iterate) -> Piecewise | None:
    """The trajectory on the start's mesh, from its first state. None if Newton's method fails."""
    basis, values, jacobian = start.path.basis, start.path.values.copy(), segments.jacobian
    intervals, size = basis.locate(basis.times[1:]), values.shape[1]
    left, right = basis.breaks[intervals], basis.breaks[intervals + 1]
    times, halves = inside(basis.times[1:], left, right), (right - left)[:, None] / 2
    ends = segments.ends(start.theta[None], 0.0, basis.breaks[-1])
    constants = segments.constants(start.theta[None], ends)[np.searchsorted(ends[1:-1], times), 0]
    rows, columns = jacobian.rows[: jacobian.in_states], jacobian.columns[: jacobian.in_states]

    @cache
    def operator(element: Element) -> Floats:
        return np.asfortranarray(np.kron(element.matrix[:, 1:], np.eye(size)))

    for _ in range(_MOST_ITERATIONS):
        arguments = times[:, None], values[1:], constants
        rates = halves * segments.rates_at_points(*arguments)
        slopes = halves * jacobian.at_points(*arguments)[:, : jacobian.in_states]
        slopes[~np.isfinite(slopes)] = 0.0
        step, largest = np.zeros(values.shape), 0.0
        for first, points, sizes in zip(
            basis.break_nodes, start.plan.mesh.points, start.sizes, strict=False
        ):
            raise_if_interrupted()
            element = scheme.element(points)
            last, nodes = first + len(element.matrix), np.flatnonzero(element.collocated)
            defects = (
                element.matrix @ values[first : last + 1] + element.matrix[:, :1] * step[first]
            )
            defects[nodes] -= rates[first + nodes]
            matrix, offsets = operator(element).copy(order="F"), size * nodes[:, None]
            scaled = slopes[first + nodes] * (sizes[columns] / sizes[rows])
            matrix[offsets + rows, offsets + columns] -= scaled
            *_, change, failed = dgesv(matrix, -(defects / sizes).ravel(), overwrite_a=True)
            if failed or not np.isfinite(change).all():
                return None
            step[first + 1 : last + 1] = change.reshape(-1, size) * sizes
            largest = max(largest, float(np.abs(change).max()))
        values += step
        if largest < _LAST_STEP:
            return Piecewise(basis, values)
    return None
