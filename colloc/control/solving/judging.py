"""What is still wrong with a solved phase, interval by interval."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss

from colloc.arrays import Floats, Mask
from colloc.control.solving.changes import runs
from colloc.control.solving.evidence import Evidence
from colloc.control.solving.iterate import Course
from colloc.control.solving.junctions import singular
from colloc.control.solving.phase_sizes import PhaseSizes
from colloc.control.solving.plan import Plan
from colloc.control.solving.smoothing import kept_modes
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.variables import Sites

# Denser towards the ends, as the nodes are.
_SAMPLES = -np.cos(np.linspace(0, np.pi, 49))
_GAUSS = leggauss(20)
# A series whose terms shrink by less than this a degree belongs to something that is not smooth.
_SLOW_DECAY = 0.62


@dataclass(frozen=True, eq=False)
class Overshoots:
    """By interval and limit: how far it is crossed at worst, relative to its size, and when.

    `least` and `most` are the extremes of each path constraint over the phase.
    """

    excess: Floats
    times: Floats
    least: Floats
    most: Floats


def overshoots(course: Course, sizes: PhaseSizes) -> Overshoots:
    """Look between the nodes. On an arc that follows a limit, leaving it counts as crossing it."""
    equations, plan = course.equations, course.plan
    count, nothing = len(plan.mesh), np.empty(0)
    if not equations.paths:
        return Overshoots(np.zeros((count, 0)), np.zeros((count, 0)), nothing, nothing)

    def values_at(places: Floats) -> Floats:
        sites = Sites(np.repeat(np.arange(count), places.shape[1]), places.ravel())
        values = equations.everything.values(course.arguments_at(sites))
        return values[:, equations.first_path_row :].reshape(*places.shape, -1)

    rows, values = np.arange(count), values_at(np.tile(_SAMPLES, (count, 1)))
    least, most = values.min(axis=(0, 1)), values.max(axis=(0, 1))
    excess, places = np.zeros((2, count, len(equations.limits)))
    for index, limit in enumerate(equations.limits):
        follows = np.array([index in arc.active for arc in plan.arcs])[plan.arc_of, None]
        samples, own = np.tile(_SAMPLES, (count, 1)), values[..., limit.path]
        for is_close_look in (False, True):
            beyond = np.nan_to_num(limit.excess(own), nan=np.inf) / sizes.limits[index]
            beyond = np.where(follows, np.abs(beyond), beyond)
            worst = beyond.argmax(axis=1)
            excess[:, index], places[:, index] = beyond[rows, worst], samples[rows, worst]
            if is_close_look or excess[:, index].max() < -1e-2:
                break
            around = _SAMPLES[np.clip(worst[:, None] + [-1, 1], 0, len(_SAMPLES) - 1)]
            samples = np.column_stack(
                [np.linspace(around[:, 0], around[:, 1], 33, axis=1), places[:, index]]
            )
            own = values_at(samples)[..., limit.path]
            least[limit.path] = min(least[limit.path], own.min())
            most[limit.path] = max(most[limit.path], own.max())
    times = plan.breaks[:-1, None] + (places + 1) / 2 * np.diff(plan.breaks)[:, None]
    return Overshoots(excess, times, least, most)


@dataclass(frozen=True, eq=False)
class Optimality:
    """For each interval, as shares of the objective's size where they are losses.

    Attributes:
        unresolved: What a control of higher degree might still gain.
        mistaken: What is lost by holding a control or a state on a bound that it would leave.
        inexact: The relative error of the costates and of the smooth controls.
        rough: Whether the controls are far from smooth.
    """

    unresolved: Floats
    mistaken: Floats
    inexact: Floats
    rough: Mask


def optimality(
    course: Course,
    evidence: Evidence,
    sizes: PhaseSizes,
    objective: float,
    whole: Plan,
    progress: float,
) -> Optimality:
    """How far a solved phase is from the minimum principle."""
    equations, plan, layout = course.equations, course.plan, course.layout
    count, lengths = len(equations.controls), np.diff(plan.breaks)
    controls, scale = course.controls.values[:, :count], sizes.controls[:count]
    pinned, is_singular = np.zeros((2, len(plan.mesh), count), dtype=bool)
    for index, arc in enumerate(plan.arcs if whole.structured else ()):
        pinned[np.ix_(plan.arc_of == index, [control for control, _ in arc.sides])] = True
        is_singular[np.ix_(plan.arc_of == index, singular(equations, arc))] = True

    points = np.array(plan.mesh.points)[:, None]
    regular = np.isin(np.arange(count), equations.linear, invert=True)
    modes = np.where(is_singular | (regular & bool(whole.calm)), kept_modes(points), points)
    tails, decay = _tails(Piecewise(layout.points, controls), modes)
    slopes = np.nan_to_num(evidence.slopes, posinf=0, neginf=0)
    curvatures = np.nan_to_num(evidence.curvatures, posinf=0, neginf=0).clip(min=0)
    lower, upper = equations.lower[:count], equations.upper[:count]
    gains = layout.sums(_gain(controls, slopes, curvatures, lower, upper, scale))
    missing = tails * np.sqrt(decay)
    unresolved = layout.sums(np.abs(slopes)) * missing + layout.sums(curvatures) * missing**2 / 2
    # On a singular arc the Hamiltonian says nothing. The shape of the control is a hint, and what
    # the last refinement has gained is the measure.
    hinted = (tails * decay / scale) ** 2 * (lengths / plan.duration)[:, None] * objective
    hinted = is_singular * (hinted + unresolved + 1e-2 * gains)
    hinted *= min(1.0, 10 * progress * objective / (hinted.sum() or 1.0))
    unresolved = np.where(is_singular, hinted, unresolved + gains)

    mistaken = _released(course, evidence, sizes, objective)
    if pinned.any():
        sites = np.repeat(np.arange(len(lengths)), len(_GAUSS[0])), np.tile(_GAUSS[0], len(lengths))
        dense = Piecewise(layout.points, np.hstack([controls, slopes, curvatures])).within(*sites)
        u, slope, curvature = np.split(dense, 3, axis=1)
        gain = _gain(u.clip(lower, upper), slope, curvature.clip(min=0), lower, upper, scale)
        lost = _GAUSS[1] @ gain.reshape(len(lengths), -1, count) * lengths[:, None] / 2
        mistaken += (pinned * ~_blocked(course) * lost).sum(axis=1) / objective

    costates = Piecewise(layout.points, evidence.costates)
    peaks = np.maximum(
        np.abs(evidence.costates).max(axis=0), 1e-2 * objective / sizes.states.max(axis=0)
    )
    last, shrinking = _tails(costates, points)
    inexact = np.hstack([last * shrinking / peaks, regular * tails * decay / scale]).max(axis=1)
    # A costate jumps where a limit is touched.
    inexact[layout.sums(evidence.unplanned) @ sizes.limits > 1e-7 * objective] = 0
    rough = ((decay > _SLOW_DECAY) & (tails > 1e-5 * scale) & ~is_singular).any(axis=1)
    return Optimality(
        (unresolved * ~pinned).sum(axis=1) / objective, mistaken, inexact, np.asarray(rough)
    )


def _gain(
    controls: Floats,
    slopes: Floats,
    curvatures: Floats,
    lower: Floats,
    upper: Floats,
    scale: Floats,
) -> Floats:
    """How much lower the Lagrangian could be made at each point, by each control alone."""
    with np.errstate(all="ignore"):
        steps = np.nan_to_num(-slopes / curvatures)
    steps = np.clip(
        steps, np.maximum(lower - controls, -scale), np.minimum(upper - controls, scale)
    )
    return np.maximum(-steps * (slopes + curvatures * steps / 2), 0.0)


def _blocked(course: Course) -> Mask:
    """By interval and control: whether leaving its bound would cross a limit that is idle."""
    equations, plan = course.equations, course.plan
    blocked = np.full((len(plan.mesh), len(equations.controls)), False)
    for number, arc in enumerate(plan.arcs):
        for limit in (equations.limits[index] for index in arc.idle):
            for level in equations.paths[limit.path].levels[-1:]:
                effects = level.slopes(course.arguments)[1][:, 0, equations.control_columns]
                sides = np.array([arc.side(control) for control in range(len(equations.controls))])
                outwards = course.layout.sums(effects) * sides * limit.side < 0
                blocked |= outwards & (plan.arc_of == number)[:, None]
    return blocked


def _released(course: Course, evidence: Evidence, sizes: PhaseSizes, objective: float) -> Floats:
    """What is lost on arcs whose limits pull rather than push."""
    equations, plan, layout = course.equations, course.plan, course.layout
    pulls = evidence.pulls @ sizes.limits / objective
    lost = pulls * np.minimum(pulls, 1)
    for index in set().union(*(arc.active for arc in plan.arcs)):
        limit, scale = equations.limits[index], sizes.limits[index] / objective
        follows = np.array([index in arc.active for arc in plan.arcs])[plan.arc_of]
        if equations.paths[limit.path].order:
            # The multiplier that is still to come may only fall, down to nothing after the arc.
            remaining, pull = (
                limit.side * evidence.remaining[:, index],
                np.zeros(len(layout.weights)),
            )
            for first, stop in runs(follows[layout.sites.intervals]):
                later = np.maximum.accumulate(np.append(remaining[first:stop], 0)[::-1])[::-1]
                pull[first:stop] = (later[:-1] - remaining[first:stop]) * scale
        else:
            pull = np.maximum(-limit.side * evidence.pressures[:, index], 0) * scale * plan.duration
        lost += follows * layout.sums(pull * np.minimum(pull, 1)) / plan.duration
    return lost


def _tails(path: Piecewise, modes: Floats) -> tuple[Floats, Floats]:
    """By interval and column: the size of the last of so many modes, and their decay."""
    series = np.abs(path.series())
    degrees = np.arange(series.shape[1])[:, None]
    modes = np.broadcast_to(modes, series[:, 0].shape)[:, None]

    def pair(end: Floats) -> Floats:
        # A function that is even or odd about the middle has every other term zero.
        return np.where((degrees < end) & (degrees >= np.maximum(end - 2, 1)), series, 0).max(
            axis=1
        )

    middle = np.maximum(modes // 2, 2)
    tail, body, gap = pair(modes), pair(middle + (middle < 3)), (modes - middle)[:, 0]
    with np.errstate(all="ignore"):
        decay = np.nan_to_num((tail / body) ** (1 / np.maximum(gap, 1)), nan=1.0).clip(max=1)
    last = np.where(degrees == modes - 1, series, 0).max(axis=1) * (modes[:, 0] > 1)
    return np.maximum(last, tail * decay), decay
