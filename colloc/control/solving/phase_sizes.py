"""The sizes within one phase: of its states, its controls and its limits."""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.control.solving.iterate import Course
from colloc.ode.accuracy import DEEPEST
from colloc.transcription.magnitudes import magnitudes

# What is this far below its natural size is zero but for the solver's noise.
_NOISE = 1e-7
# A guess whose effect is less than this share of what it acts on says nothing of sizes.
FAINT = 1e-4


@dataclass(frozen=True, eq=False)
class PhaseSizes:
    """The size of each state on each interval, of each control, and of each limit."""

    states: Floats
    controls: Floats
    limits: Floats


def state_sizes(
    course: Course, controls: Floats, depth: float = 1.0, earlier: Floats | float = 0.0
) -> Floats:
    """By interval: a state's peak so far, or as little as `depth` times that if it stays positive.

    An infection that dies down and comes back does so from whatever is left. So a state on which
    these `controls` act only in proportion to it is measured against itself until it has done so.
    `earlier` has the sizes that states bring from the phase before.
    """
    values, equations = course.states.values, course.equations
    peaks = np.maximum(magnitudes(course.states, 1.0), earlier)
    is_positive = (values > 0).all(axis=0)
    if not is_positive.any():
        return peaks
    local, count = magnitudes(course.states, DEEPEST), values.shape[1]
    returns = np.maximum.accumulate(local[::-1])[::-1] > 100 * local
    if any(other.start == equations.stage.end for other in equations.statement.stages):
        returns[:] = True
    effects = np.abs(course.linearised[1][:, :count, count : count + len(controls)]) @ controls
    in_proportion = (course.plan.duration * effects < 1e4 * course.arguments[:, :count]).all(axis=0)
    sizes = np.where(returns & in_proportion, local, np.maximum(local, depth * peaks))
    return np.where(is_positive, np.minimum(sizes, peaks), peaks)


def of_solution(
    course: Course, natural: PhaseSizes, depth: float, ends: dict[str, float]
) -> tuple[Floats, Floats]:
    """The sizes of the states and of the controls. What is only noise keeps its `natural` one."""
    stage, values = course.equations.stage, course.states.values
    brought = {
        state: ends[link.value] for state, link in stage.carried.items() if link.op == "name"
    }
    earlier = np.array([brought.get(state, 0.0) for state in stage.states])
    usual = natural.states.max(axis=0)
    is_real = (np.abs(values).max(axis=0) >= _NOISE * usual) | (values > 0).all(axis=0)
    is_real, needed = _explained(course, is_real | (earlier > 0))
    controls = np.minimum(natural.controls, needed)
    states = state_sizes(course, natural.controls, depth, earlier)
    peaks = np.abs(course.controls.values).max(axis=0)
    return np.where(is_real, states, usual), np.maximum(peaks, 1e-3 * controls)


def _explained(course: Course, is_real: Mask) -> tuple[Mask, Floats]:
    """Which states are no noise, and how large each control must be to matter to one of them.

    A guess knows nothing of the units, and may dwarf the solution. However small it is, a state is
    real if it is given a value other than zero, or drives or is driven by one that is real.
    """
    stage, count = course.equations.stage, len(is_real)
    peaks = np.abs(course.states.values).max(axis=0)
    for index, (state, first) in enumerate(zip(stage.states, stage.initial, strict=True)):
        lower, upper = stage.targets.get(state, (0, 0))
        is_real[index] |= lower > 0 or upper < 0 or not (first.names or first.evaluate({}) == 0)
    jacobians = course.linearised[1]
    while True:
        if not is_real.all():
            # Noise that multiplies a real state must not pass for that state's doing.
            arguments = course.arguments.copy()
            arguments[:, :count] *= is_real
            jacobians = course.equations.everything.slopes(arguments)[1]
        effects = np.nan_to_num(np.abs(jacobians[:, :count]), posinf=0).mean(axis=0)
        effects *= course.plan.duration
        shares = effects[:, :count] * peaks / np.where(peaks > 0, peaks, np.inf)[:, None]
        is_coupled = (shares > FAINT) & (shares < 1 / FAINT)
        found = (is_coupled | is_coupled.T)[is_real].any(axis=0) & ~is_real
        if not found.any():
            break
        is_real = is_real | found
    moving = is_real & (peaks > 0)
    pushes = effects[moving, count : count + course.controls.values.shape[1]] / peaks[moving, None]
    return is_real, 1 / pushes.max(axis=0, initial=np.finfo(float).tiny)


def of_guess(course: Course, least: float) -> tuple[Floats, Floats]:
    """What a guess leaves at zero takes its size from what drives it, or from what it drives."""
    equations, duration = course.equations, course.plan.duration
    count = len(equations.stage.states)
    peaks = np.abs(course.states.values).max(axis=0)
    slopes = np.nan_to_num(np.abs(course.linearised[1][:, :count]), posinf=0).mean(axis=0)
    controls = np.abs(course.controls.values).max(axis=0)
    for index, ends in enumerate(zip(equations.lower, equations.upper, strict=True)):
        effects = duration * slopes[:, count + index]
        moved = (effects > 0) & (peaks > 0)
        needed = (peaks[moved] / effects[moved]).min(initial=np.inf) if moved.any() else 1.0
        size = size_between(*ends) if np.isfinite(ends).all() else max(needed, min(1e3 * needed, 1))
        controls[index] = max(controls[index], size, min(least, ends[1] - ends[0]))
    states, driven = state_sizes(course, controls), peaks
    from_zero = course.states.values[0] == 0
    faint = np.where(from_zero, FAINT, 1e-12)
    for _ in range(count):
        pushes = (duration * slopes[:, : count + len(controls)] * np.r_[driven, controls]).max(
            axis=1
        )
        if not (unknown := (driven <= faint * pushes) & (pushes > 0)).any():
            break
        driven = np.where(unknown, pushes, driven)
    driven = np.maximum(driven, least * (from_zero & (pushes == 0)))
    return np.where(
        (driven == peaks) & (peaks > 0), states, np.where(driven > 0, driven, 1.0)
    ), controls


def of_limits(course: Course, variables: Floats) -> Floats:
    """The larger of each limit's bound and of its terms where it is closest."""
    equations, sizes = course.equations, []
    for limit in equations.limits:
        closest = np.nan_to_num(
            limit.excess(course.path_values[:, limit.path]), nan=-np.inf
        ).argmax()
        slopes = course.linearised[1][closest, equations.first_path_row + limit.path]
        terms = np.nan_to_num(np.abs(slopes) * variables, posinf=0)
        sizes.append(max(abs(limit.bound), terms.max()) or 1.0)
    return np.array(sizes)


def size_between(lower: float, upper: float) -> float:
    """The size that two bounds suggest."""
    return max((abs(end) for end in (lower, upper) if 0 < abs(end) < np.inf), default=1.0)
