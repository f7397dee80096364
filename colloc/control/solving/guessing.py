"""First guesses: the user's where given, and otherwise colloc's own, several in turn."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from colloc.arrays import Floats
from colloc.control.solving.anchors import anchors
from colloc.control.solving.equations import Equations
from colloc.control.solving.iterate import Course, Iterate
from colloc.control.solving.plan import STEP_POINTS, ArcPlan, PhasePlan, Plan
from colloc.control.solving.replay import driven
from colloc.control.statement import Stage, Statement, final_name
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.refinement import mesh_over
from colloc.transcription.schemes import CONTROL_SCHEMES
from colloc.transcription.settings import Settings

_FIRST_MESH, _FIRST_STEPS = (6, 8), (20, STEP_POINTS)
# A simulation that outgrows every number in the problem by this much is no guess.
_RUNAWAY = 1e4


@dataclass(frozen=True)
class _Way:
    """Where in their ranges the open values are put, and by what a free duration is stretched."""

    name: str
    share: float
    stretch: float
    simulated: bool


# The middle of a range is often a saddle point, so the first way is a little off it.
_WAYS = [
    _Way("a simulation", 0.55, 1, True),
    _Way("straight lines", 0.55, 1, False),
    _Way("a simulation under high controls", 0.9, 10, True),
    _Way("a simulation under low controls", 0.1, 0.2, True),
    _Way("straight lines over a long time", 0.3, 100, False),
]


def guesses(phases: list[Equations], settings: Settings) -> Iterator[tuple[str, Iterate]]:
    """Starts to try, each with its name."""
    statement = phases[0].statement
    for way in _WAYS:
        known = _unknowns(statement, way)
        courses: list[Course] = []
        for index, equations in enumerate(phases):
            courses.append(_course(equations, known, settings, way))
            finals = zip(equations.stage.states, courses[-1].states.values[-1], strict=True)
            known |= {final_name(state, index): float(value) for state, value in finals}
        for name in {name for stage in statement.stages for name in stage.integrands}:
            known[name] = sum(_integral(course, name) for course in courses)
        theta = np.nan_to_num([known[name] for name in statement.unknowns])
        plans = tuple(course.plan for course in courses)
        given = way is _WAYS[0] and any(stage.guesses for stage in statement.stages)
        yield (
            "the guess" if given else way.name,
            Iterate(
                Plan(plans, stepped=settings.refine),
                [replace(course, theta=theta) for course in courses],
            ),
        )


def _integral(course: Course, name: str) -> float:
    names = list(course.equations.stage.integrands)
    if name not in names:
        return 0.0
    return float(course.layout.weights @ course.integrands[:, 1 + names.index(name)])


def _inside(lower: float, upper: float, share: float) -> float:
    """A value in a range. One that holds zero may be wide only so as to be out of the way."""
    if lower < 0 < upper:
        return (2 * share - 1) * min(upper if share > 0.5 else -lower, 1.0)
    if math.isfinite(upper - lower):
        return lower + share * (upper - lower)
    bound = lower if math.isfinite(lower) else upper
    return bound + math.copysign(share * max(abs(bound), 1.0), lower + upper)


def _unknowns(statement: Statement, way: _Way) -> dict[str, float]:
    frees = statement.unknowns
    known = {
        name: _inside(free.lower, free.upper, way.share) if math.isnan(free.guess) else free.guess
        for name, free in frees.items()
    }
    for index, stage in enumerate(statement.stages):
        # A phase with no end of its own shares the time up to the next one that has.
        chain = [stage]
        for later in statement.stages[index + 1 :]:
            last = frees[chain[-1].end]
            if later.start == chain[-1].end and math.isnan(last.guess) and math.isinf(last.upper):
                chain.append(later)
        own, goal = frees[stage.end], frees[chain[-1].end]
        if stage.follows is None and known[stage.start] >= goal.upper:
            known[stage.start] = max(goal.upper - 1, (frees[stage.start].lower + goal.upper) / 2)
        start = known[stage.start]
        least, room = max(goal.lower - start, 0.0), goal.upper - start
        duration = goal.guess - start
        if not duration > 0:
            duration = (least + room) / 2 if math.isfinite(room) else max(2 * least, len(chain))
        if way.stretch != 1 and goal.lower < goal.upper:
            duration = min(max(duration * way.stretch, least), 0.9 * room + 0.1 * least)
        end = min(max(start + duration / len(chain), own.lower), own.upper)
        known[stage.end] = max(end, start + 1e-6 * max(abs(start), 1.0))
    return known


def _first_plan(equations: Equations, start: float, end: float, settings: Settings) -> PhasePlan:
    """A mesh, with an arc between each two times at which the equations change."""
    stage, statement = equations.stage, equations.statement
    is_fixed = all(
        statement.unknowns[n].lower == statement.unknowns[n].upper for n in (stage.start, stage.end)
    )
    # Until a free end is known, so are the changes that come before it.
    changes = anchors(stage, start, end) if is_fixed else np.empty(0)
    given = settings.mesh
    if isinstance(given, Mesh):
        # It gives the proportions alone, since the horizon may be free.
        breaks = np.array(given.breaks) - given.breaks[0]
        settings = replace(settings, mesh=Mesh(breaks / breaks[-1], given.points))
    mesh = settings.given_mesh(1.0) or mesh_over(
        np.empty(0), (changes - start) / (end - start), 1.0, *(_FIRST_STEPS if equations.linear else _FIRST_MESH)
    )
    breaks = start + (end - start) * np.array(mesh.breaks[:-1])
    plan = PhasePlan(Mesh([*breaks, end], mesh.points), (ArcPlan(start),))
    return plan.with_arcs([ArcPlan(time) for time in (start, *changes.tolist())])


def _course(equations: Equations, known: dict[str, float], settings: Settings, way: _Way) -> Course:
    stage, statement = equations.stage, equations.statement
    start, end = known[stage.start], known[stage.end]

    def of(name: str, times: Floats) -> Floats:
        return stage.guesses[name](times, (times - start) / (end - start))

    def controls(times: Floats) -> Floats:
        values = np.empty((len(times), len(equations.lower)))
        for index, name in enumerate((*equations.controls, *equations.held)):
            level = _inside(equations.lower[index], equations.upper[index], way.share)
            values[:, index] = (
                of(name, times) if name in stage.guesses and way.stretch == 1 else level
            )
        return values

    for state, first in zip(stage.states, stage.initial, strict=True):
        if state in stage.carried:
            known[first.value] = float(stage.carried[state].evaluate(known))
        elif first.op == "name" and math.isnan((free := statement.unknowns[first.value]).guess):
            lower, upper = np.clip(_range(stage, state), free.lower, free.upper)
            guessed = (
                of(state, np.array([start]))[0]
                if state in stage.guesses
                else _inside(lower, upper, way.share)
            )
            known[first.value] = float(np.clip(guessed, lower, upper))
    theta = np.array([known[name] for name in statement.unknowns])
    firsts = np.array([first.evaluate(known) for first in stage.initial], dtype=float)
    plan = _first_plan(equations, start, end, settings)
    scheme = CONTROL_SCHEMES[settings.scheme]

    def constant(times: Floats) -> Floats:
        return np.tile(firsts, (len(times), 1))

    course = Course.sampled(equations, plan, scheme, constant, controls, theta)
    if way.simulated and not set(stage.states) <= set(stage.guesses):
        course = _simulated(course) or course
    times, values = course.states.times, course.states.values.copy()
    for column, state in zip(values.T, stage.states, strict=True):
        if state in stage.guesses:
            column[1:] = of(state, times[1:])
        elif state in stage.targets:
            shares = (times - start) / (end - start)
            column += shares * (np.clip(column[-1], *stage.targets[state]) - column[-1])
        column[:] = np.clip(column, *_range(stage, state))
    return replace(course, states=Piecewise(course.layout.nodes, values))


def _range(stage: Stage, state: str) -> tuple[float, float]:
    bounds = [(path.lower, path.upper) for path in stage.paths if path.name == f"bounds.{state}"]
    return bounds[0] if bounds else (-math.inf, math.inf)


def _simulated(course: Course) -> Course | None:
    """The states under the course's controls, unless they run away."""
    equations, times, firsts = course.equations, course.states.times, course.states.values[0]
    stage, system = equations.stage, driven(equations, course.controls, course.theta)
    numbers = np.abs(
        np.r_[
            firsts,
            np.ravel(list(stage.targets.values())),
            equations.lower,
            equations.upper,
            course.plan.duration,
        ]
    )
    largest = max(numbers[np.isfinite(numbers)].max(), 1.0)
    floor = np.full(len(system.states), 1e-3 * min(np.abs(firsts[firsts != 0]), default=1.0))
    states = system.integrator(course.theta, times - times[0], 1e-5, floor=floor, effort=20_000)
    states = states[:, : len(firsts)]
    if not np.abs(states).max() < _RUNAWAY * largest:
        return None
    return replace(course, states=Piecewise(course.layout.nodes, states))
