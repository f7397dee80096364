"""First guesses: the user's where given, and otherwise colloc's own, several in turn."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from colloc.arrays import Floats
from colloc.control.solving.anchors import anchors
from colloc.control.solving.equations import Equations
from colloc.control.solving.iterate import Course, Iterate
from colloc.control.solving.plan import STEP_POINTS, ArcPlan, Calm, PhasePlan, Plan
from colloc.control.solving.simulating import simulated, time_to_targets
from colloc.control.statement import final_name
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.refinement import mesh_over
from colloc.transcription.schemes import CONTROL_SCHEMES
from colloc.transcription.settings import Settings

_FIRST_MESH, _FIRST_STEPS = (6, 8), (20, STEP_POINTS)
_FEW_CHANGES = 3


@dataclass(frozen=True)
class _Way:
    """Where in their ranges the open values are put, and by what a free duration is stretched.

    With `random`, each gets a place of its own, and the controls wander.
    """

    name: str
    share: float
    stretch: float = 1
    simulated: bool = True
    calm: Calm = Calm.AT_FIRST
    random: np.random.Generator | None = None

    def inside(self, lower: float, upper: float) -> float:
        """A value in a range. One that holds zero may be wide only so as to be out of the way."""
        share, reach = (
            (self.random.random(), 10 ** self.random.uniform(-0.5, 1.5))
            if self.random
            else (self.share, 1.0)
        )
        if lower < 0 < upper:
            return (2 * share - 1) * min(upper if share > 0.5 else -lower, reach)
        if math.isfinite(upper - lower):
            return lower + share * (upper - lower)
        bound = lower if math.isfinite(lower) else upper
        return bound + math.copysign(share * reach * max(abs(bound), 1.0), lower + upper)


# The middle of a range is often a saddle point, so the first way is a little off it.
_WAYS = [
    _Way("a simulation", 0.55, calm=Calm.NO),
    _Way("straight lines", 0.55, simulated=False, calm=Calm.THROUGHOUT),
    _Way("a simulation under high controls", 0.9, 10),
    _Way("a simulation under low controls", 0.1, 0.2, calm=Calm.THROUGHOUT),
    _Way("straight lines over a long time", 0.3, 100, simulated=False),
]


def guesses(phases: list[Equations], settings: Settings) -> Iterator[tuple[str, Iterate]]:
    """Starts to try, each with its name."""
    for way in _WAYS:
        is_given = way is _WAYS[0] and any(equations.stage.guesses for equations in phases)
        yield "the guess" if is_given else way.name, _guess(phases, settings, way)


def random_guesses(phases: list[Equations], settings: Settings, seed: int) -> Iterator[Iterate]:
    """Starts without end."""
    random = np.random.default_rng(seed)
    while True:
        yield _guess(phases, settings, _Way("", 0.5, 4 ** random.uniform(-1, 1), random=random))


def _guess(phases: list[Equations], settings: Settings, way: _Way) -> Iterate:
    statement = phases[0].statement
    known = {
        name: way.inside(free.lower, free.upper) if math.isnan(free.guess) else free.guess
        for name, free in statement.unknowns.items()
    }
    courses: list[Course] = []
    for index, equations in enumerate(phases):
        _begin(equations, known, way)
        _end(equations, known, way)
        courses.append(_course(equations, known, settings, way))
        finals = zip(equations.stage.states, courses[-1].states.values[-1], strict=True)
        known |= {final_name(state, index): float(value) for state, value in finals}
    for name in {name for stage in statement.stages for name in stage.integrands}:
        known[name] = sum(_integral(course, name) for course in courses)
    theta = np.nan_to_num([known[name] for name in statement.unknowns])
    calm = way.calm if settings.refine else Calm.AT_FIRST if way.calm else Calm.NO
    plan = Plan(tuple(course.plan for course in courses), stepped=settings.refine, calm=calm)
    return Iterate(plan, [replace(course, theta=theta) for course in courses])


def _integral(course: Course, name: str) -> float:
    names = list(course.equations.stage.integrands)
    if name not in names:
        return 0.0
    return float(course.layout.weights @ course.integrands[:, 1 + names.index(name)])


def _begin(equations: Equations, known: dict[str, float], way: _Way) -> None:
    """Guess the phase's first time and states."""
    stage, frees = equations.stage, equations.statement.unknowns
    if stage.follows is None and known[stage.start] >= (latest := frees[stage.end].upper):
        known[stage.start] = max(latest - 1, (frees[stage.start].lower + latest) / 2)
    for state, first in zip(stage.states, stage.initial, strict=True):
        if state in stage.carried:
            known[first.value] = float(stage.carried[state].evaluate(known))
        elif first.op == "name" and math.isnan((free := frees[first.value]).guess):
            lower, upper = np.clip(stage.range_of(state), free.lower, free.upper)
            value = way.inside(lower, upper)
            if state in stage.guesses:
                value = stage.guesses[state](np.array([known[stage.start]]), np.zeros(1))[0]
            known[first.value] = float(np.clip(value, lower, upper))


def _end(equations: Equations, known: dict[str, float], way: _Way) -> None:
    """Guess the phase's last time. One with no end of its own shares the time of those after it."""
    stage, frees = equations.stage, equations.statement.unknowns
    chain = [stage]
    for later in equations.statement.stages:
        last = frees[chain[-1].end]
        if later.start == chain[-1].end and math.isnan(last.guess) and math.isinf(last.upper):
            chain.append(later)
    own, goal, start = frees[stage.end], frees[chain[-1].end], known[stage.start]
    least, room = max(goal.lower - start, 0.0), goal.upper - start
    duration = goal.guess - start
    if not duration > 0:
        before = [
            known[s.end] - known[s.start]
            for s in equations.statement.stages
            if s.end == stage.start
        ]
        usual = (least + room) / 2 if math.isfinite(room) else len(chain) * max(before, default=1.0)
        duration = time_to_targets(equations, chain[-1], _levels(equations, way), known) or usual
    if goal.lower < goal.upper and (way.stretch != 1 or duration != goal.guess - start):
        duration = min(max(duration * way.stretch, 1.1 * least), 0.9 * room + 0.1 * least)
    end = min(max(start + duration / len(chain), own.lower), own.upper)
    known[stage.end] = end if end > start else start + 1e-3 * max(abs(start), 1.0)


def _levels(equations: Equations, way: _Way) -> Floats:
    ranges = zip(equations.lower, equations.upper, strict=True)
    return np.array([way.inside(lower, upper) for lower, upper in ranges])


def _first_plan(equations: Equations, start: float, end: float, settings: Settings) -> PhasePlan:
    """A mesh, with an arc between each two times at which the equations change."""
    stage, statement = equations.stage, equations.statement
    frees, changes = statement.unknowns, anchors(stage, start, end)
    is_free = any(frees[name].lower < frees[name].upper for name in (stage.start, stage.end))
    if is_free and len(changes) > _FEW_CHANGES:
        # A free end cannot pass an anchor, and would be held up at each.
        changes = changes[:0]
    given = settings.mesh
    if isinstance(given, Mesh):
        # It gives the proportions alone, since the horizon may be free.
        breaks = np.array(given.breaks) - given.breaks[0]
        settings = replace(settings, mesh=Mesh(breaks / breaks[-1], given.points))
    mesh = settings.given_mesh(1.0) or mesh_over(
        np.empty(0),
        (changes - start) / (end - start),
        1.0,
        *(_FIRST_STEPS if equations.linear else _FIRST_MESH),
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
        levels = np.array([_levels(equations, way) for _ in range(3)])
        values = np.empty((len(times), len(equations.lower)))
        for index, name in enumerate((*equations.controls, *equations.held)):
            values[:, index] = np.interp(times, np.linspace(start, end, 3), levels[:, index])
            if name in stage.guesses and way.stretch == 1:
                values[:, index] = of(name, times)
        return values

    theta = np.array([known[name] for name in statement.unknowns])
    firsts = np.array([first.evaluate(known) for first in stage.initial], dtype=float)
    plan = _first_plan(equations, start, end, settings)
    scheme = CONTROL_SCHEMES[settings.scheme]

    def constant(times: Floats) -> Floats:
        return np.tile(firsts, (len(times), 1))

    course = Course.sampled(equations, plan, scheme, constant, controls, theta)
    if way.simulated and not set(stage.states) <= set(stage.guesses):
        course = simulated(course, settings.refine and not settings.mesh) or course
    times, values = course.states.times, course.states.values.copy()
    for column, state in zip(values.T, stage.states, strict=True):
        if state in stage.guesses:
            column[1:] = of(state, times[1:])
        elif state in stage.targets:
            shares = (times - start) / (end - start)
            column += shares * (np.clip(column[-1], *stage.targets[state]) - column[-1])
        column[:] = np.clip(column, *stage.range_of(state))
    return replace(course, states=Piecewise(course.layout.nodes, values))
