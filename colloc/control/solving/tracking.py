"""Where the tracked junctions should be: one Newton step towards a continuous control.

A junction that is δ off changes the solution only by δ², so the steps converge quadratically.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre

from colloc.arrays import Floats
from colloc.control.solving.evidence import Evidence
from colloc.control.solving.iterate import Course
from colloc.control.solving.junctions import Junction, junctions
from colloc.control.solving.phase_sizes import PhaseSizes
from colloc.spectral.piecewise import Piecewise

# In halves of the interval that a step is worked out from.
_FURTHEST_IN, _FURTHEST_OUT = 1.6, 1.0


@dataclass(frozen=True, eq=False)
class Drift:
    """Better `knots`, and by interval the jump of the control beside it, relative to its size.

    `stuck` has the jumps that no move would close.
    """

    knots: Floats
    jumps: Floats
    stuck: Floats


def drift(course: Course, evidence: Evidence, sizes: PhaseSizes, tolerance: float) -> Drift:
    """The junctions at which a control jumps by more than the tolerance are moved."""
    plan = course.plan
    knots, jumps = plan.knots.copy(), np.zeros(len(plan.mesh))
    stuck = jumps.copy()
    for one in junctions(course.equations, plan):
        if not one.tracked:
            continue
        gaps = np.nan_to_num(_gaps(course, evidence, sizes, one), posinf=0, neginf=0)
        gap = Legendre(Piecewise(course.layout.points, gaps[:, None]).series()[one.interval, :, 0])
        jump, slope = gap(one.place), gap.deriv()(one.place) * one.place
        # A control that does not head for the bound tells nothing of where it would meet it.
        if abs(jump) > tolerance and slope > 0:
            step = -jump / slope
            step /= np.clip(1 + step * gap.deriv(2)(one.place) / slope / 2, 0.7, 1.4)
            half = (plan.breaks[one.interval + 1] - plan.breaks[one.interval]) / 2
            knots[one.arc] += one.place * half * np.clip(step, -_FURTHEST_IN, _FURTHEST_OUT)
            jumps[[one.interval, one.interval + int(one.place)]] = abs(jump)
        elif abs(jump) > tolerance:
            stuck[one.interval] = abs(jump)
    return Drift(knots, jumps, stuck)


def _gaps(course: Course, evidence: Evidence, sizes: PhaseSizes, one: Junction) -> Floats:
    """At each point, how far the control is beyond the value that meets the bound."""
    equations = course.equations
    with np.errstate(all="ignore"):
        if one.limit is None:
            controls = course.controls.values[:, : len(equations.controls)]
            wanted = controls - evidence.slopes / evidence.curvatures
            bound = (equations.upper if one.side > 0 else equations.lower)[one.control]
            return one.side * (wanted[:, one.control] - bound) / sizes.controls[one.control]
        limit = equations.limits[one.limit]
        path = equations.paths[limit.path]
        values, slopes = path.levels[-1].slopes(course.arguments)
        own = course.layout.sites.intervals == one.interval
        effects = (
            np.abs(slopes[own, 0, equations.control_columns])
            * sizes.controls[: len(equations.controls)]
        )
        gaps = limit.side * (values[:, 0] - (0 if path.order else limit.bound)) / effects.max()
        # An odd derivative is positive on the way to a limit, and an even one negative.
        return -gaps if path.order % 2 and one.place > 0 else gaps
