"""Simulations under guessed controls, which give a first guess its states, mesh and length."""

from dataclasses import replace

import numpy as np

from colloc.arrays import Floats
from colloc.control.solving.equations import Equations
from colloc.control.solving.iterate import Course
from colloc.control.solving.phase_sizes import state_sizes
from colloc.control.solving.replay import driven, since_start
from colloc.control.statement import Stage
from colloc.ode.accuracy import AHEAD, ROUGH, Accuracy, Scales
from colloc.ode.simulator import Simulator
from colloc.spectral.piecewise import BrokenBasis, Piecewise
from colloc.transcription.estimate import interval_errors
from colloc.transcription.magnitudes import magnitudes
from colloc.transcription.refinement import refined

# A simulation that outgrows every number in the problem by this much is no guess.
_RUNAWAY = 1e4
# A first mesh is refined until the simulation's error on it is below this, or it is this large.
_ROUGHLY, _MOST_POINTS = 3e-3, 400
_LENGTHS = np.geomspace(1e-6, 1e6, 81)


def simulated(course: Course, may_refine: bool) -> Course | None:
    """The course with the states that its controls lead to, unless they run away."""
    equations, firsts = course.equations, course.states.values[0]
    targets = np.ravel(list(equations.stage.targets.values()))
    numbers = np.abs(
        np.r_[1, firsts, targets, equations.lower, equations.upper, course.plan.duration]
    )
    system = driven(equations, course.controls, course.theta)
    simulator = Simulator(system)
    while True:
        times = course.states.times
        states = _integrated(simulator, times - times[0], ROUGH)
        if (
            not np.abs(states[:, : len(firsts)]).max()
            < _RUNAWAY * numbers[np.isfinite(numbers)].max()
        ):
            return None
        course = replace(course, states=Piecewise(course.layout.nodes, states[:, : len(firsts)]))
        if not may_refine:
            return course
        path = since_start(Piecewise(course.layout.nodes, states))
        sizes = magnitudes(path, 1.0)
        sizes[:, : len(firsts)] = state_sizes(course, np.abs(course.controls.values).max(axis=0))
        sizes[:, len(firsts) :] = sizes[:, len(firsts) :].max(axis=0)
        errors = interval_errors(equations.dynamics(system), path, course.theta, sizes)
        mesh = refined(course.plan.mesh, errors, _ROUGHLY, np.empty(0), np.full(len(errors), True))
        if mesh == course.plan.mesh or sum(mesh.points) > _MOST_POINTS:
            return course
        course = course.on(replace(course.plan, mesh=mesh))


def time_to_targets(
    equations: Equations, last: Stage, levels: Floats, known: dict[str, float]
) -> float | None:
    """How long constant controls take to move the states as far as the `last` stage asks.

    If it asks nothing, how long they take to move one to a bound.
    """
    stage, start = equations.stage, known[equations.stage.start]
    theta = np.array([known[name] for name in equations.statement.unknowns])
    controls = Piecewise(
        BrokenBasis([start, start + _LENGTHS[0] * max(abs(start), 1)], [(0.0,)]), levels[None]
    )
    simulator = Simulator(driven(equations, controls, theta))
    firsts = simulator.system.start(theta)
    own = firsts[: len(stage.states)]
    goals = np.array(
        [np.clip(x, *last.targets.get(s, (x, x))) for s, x in zip(stage.states, own, strict=True)]
    )
    ways, (lower, upper) = (
        np.abs(goals - own),
        np.array([stage.range_of(s) for s in stage.states]).T,
    )
    reached, origin = np.full(len(ways), np.inf), (0.0, firsts)
    for times in (
        _LENGTHS[1:].reshape(-1, 4) if ways.any() or np.isfinite([lower, upper]).any() else ()
    ):
        states = _integrated(simulator, times, AHEAD, origin)
        if np.isnan(states[0, 0]):
            return origin[0] or None
        origin, states = (float(times[-1]), states[-1]), states[:, : len(ways)]
        outside = ((states < lower) & (own > lower)) | ((states > upper) & (own < upper))
        if not ways.any() and outside.any():
            return float(times[outside.any(axis=1)][0])
        far = (np.abs(states - own) >= ways) & (ways > 0)
        reached = np.minimum(reached, np.where(far, times[:, None], np.inf).min(axis=0))
        if ways.any() and np.isfinite(reached[ways > 0]).all():
            break
    return float(reached[np.isfinite(reached)].max(initial=0)) or None


def _integrated(
    simulator: Simulator,
    times: Floats,
    accuracy: Accuracy,
    origin: tuple[float, Floats] | None = None,
) -> Floats:
    theta = simulator.system.guess
    firsts = simulator.system.start(theta)
    small = np.full(len(firsts), 1e-3 * min(np.abs(firsts[firsts != 0]), default=1.0))
    # A state that starts above zero may sink far, and come back.
    small[firsts > 0] *= 1e-9
    return simulator.solve(theta, times, accuracy, Scales(small), origin).states
