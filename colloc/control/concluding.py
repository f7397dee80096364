"""From the solver's verdict to the `Findings` of a result."""

import numpy as np

from colloc.arrays import Floats
from colloc.control.curves import Curves
from colloc.control.findings import Findings
from colloc.control.records import Arc, ConstraintResult, PhaseResult, SolverReport
from colloc.control.solving.anchors import hold_times
from colloc.control.solving.appraisal import Appraisal, PhaseAppraisal
from colloc.control.solving.attempts import Verdict
from colloc.control.solving.iterate import Course, Iterate
from colloc.control.solving.judging import overshoots
from colloc.control.solving.junctions import singular
from colloc.control.solving.sizes import Sizes, measure
from colloc.control.statement import PATH, of_phase
from colloc.control.wording import words
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.settings import Settings

_SIDES = {-1: "lower", 0: "free", 1: "upper"}


@np.errstate(all="ignore")
def conclude(verdict: Verdict, settings: Settings, seed: int) -> Findings:
    """The result. One whose NLP was not solved has no costates or multipliers: they are NaN."""
    outcome = verdict.outcome
    solved = outcome.appraisal if outcome.is_solved else None
    iterate = verdict.closest or outcome.appraisal.iterate
    sizes = solved.sizes if solved else measure(iterate, outcome.first)
    constraints = _paths(iterate, sizes, solved, settings) | _conditions(
        iterate, sizes, solved, settings
    )
    status, message, warnings = words(verdict, constraints, settings)
    statement = iterate.statement
    return Findings(
        status,
        message,
        statement.sign * iterate.objective,
        {name: iterate.ends[name] for name in statement.shown},
        warnings,
        constraints,
        {
            course.equations.stage.name: _phase(course, solved.phases[index] if solved else None)
            for index, course in enumerate(iterate.courses)
        },
        SolverReport(
            settings.scheme,
            verdict.start,
            outcome.runs[-1].status,
            sum(run.iterations for run in verdict.runs),
            len(verdict.runs),
            seed,
        ),
        outcome.check,
    )


def _phase(course: Course, solved: PhaseAppraisal | None) -> PhaseResult:
    equations, stage, points = course.equations, course.equations.stage, course.layout.points
    sign, count = equations.statement.sign, len(points.times)

    def at_points(names: tuple[str, ...], values: Floats | float) -> Curves:
        return Curves(names, Piecewise(points, np.zeros((count, len(names))) + values))

    chosen = dict(
        zip((*equations.controls, *equations.held), course.controls.values.T, strict=True)
    )
    controls = [chosen.get(name, np.full(count, one.lower)) for name, one in stage.controls.items()]
    paths = tuple(path.name for path in stage.paths)
    start, end = course.plan.breaks[[0, -1]]
    bounded = {
        stage.states[path.state]: (path.constraint.lower, path.constraint.upper)
        for path in equations.paths
        # Only what verification has shown to be rounding is clipped.
        if path.state is not None
        and solved
        and solved.overshoots.excess.max(initial=0) <= solved.tolerance
    }
    return PhaseResult(
        course.plan.mesh,
        Curves(stage.states, course.states, bounded),
        Curves(
            tuple(stage.controls),
            Piecewise(points, np.reshape(controls, (-1, count)).T),
            {name: (one.lower, one.upper) for name, one in stage.controls.items()},
            equations.angles,
        ),
        at_points(stage.states, sign * solved.evidence.costates if solved else np.nan),
        at_points(paths, course.path_values),
        at_points(paths, -sign * _pressures(solved) if solved else np.nan),
        at_points(("H",), sign * solved.evidence.hamiltonian[:, None] if solved else np.nan),
        _arcs(solved) if solved else [],
        {
            name: hold_times(stage.controls[name].hold or 0, start, end).tolist()
            for name in equations.held
        },
    )


def _pressures(solved: PhaseAppraisal) -> Floats:
    """By point and path constraint. A limit that acts at single moments has no density there."""
    equations, evidence = solved.course.equations, solved.evidence
    pressures = np.zeros((len(evidence.pressures), len(equations.paths)))
    for index, limit in enumerate(equations.limits):
        own, unplanned = evidence.pressures[:, index], evidence.unplanned[:, index] > 0
        if (
            np.abs(own).max()
            * solved.all_sizes.phases[solved.index].limits[index]
            * solved.course.plan.duration
            > 1e-6 * solved.all_sizes.objective
        ):
            order = equations.paths[limit.path].order
            is_momentary = order < 0 or (order > 0 and solved.iterate.plan.structured)
            pressures[:, limit.path] += np.where(unplanned & is_momentary, 0.0, own)
    return pressures


def _arcs(solved: PhaseAppraisal) -> list[Arc]:
    """The arcs of the plan, or else those that the solution shows. Like neighbours are one."""
    equations, plan = solved.course.equations, solved.course.plan
    planned = plan.arcs if solved.iterate.plan.structured else solved.reading.arcs()
    arcs: list[Arc] = []
    for arc, end in zip(
        planned, [*(arc.start for arc in planned[1:]), plan.mesh.breaks[-1]], strict=True
    ):
        controls = {
            name: "singular" if index in singular(equations, arc) else _SIDES[arc.side(index)]
            for index, name in enumerate(equations.controls)
        }
        active = [equations.stage.paths[equations.limits[i].path].name for i in sorted(arc.active)]
        is_same = arcs and (arcs[-1].controls, arcs[-1].active) == (controls, active)
        start = arcs.pop().start if is_same else arc.start
        arcs.append(Arc(start, end, controls, active))
    return arcs


def _paths(
    iterate: Iterate, sizes: Sizes, solved: Appraisal | None, settings: Settings
) -> dict[str, ConstraintResult]:
    found = {}
    for index, course in enumerate(iterate.courses):
        equations, own = course.equations, sizes.phases[index]
        beyond = solved.phases[index].overshoots if solved else overshoots(course, own)
        for number, path in enumerate(equations.stage.paths):
            limits = [i for i, limit in enumerate(equations.limits) if limit.path == number]
            ends = np.array([beyond.least[number], beyond.most[number]])
            excess = max(
                (equations.limits[i].excess(ends).max() / own.limits[i] for i in limits),
                default=-1.0,
            )
            price = solved.phases[index].evidence.prices[limits].sum() if solved else np.nan
            matters = abs(price) * own.limits[limits].sum() > settings.tolerance * sizes.objective
            if path.implied and not (matters or excess > settings.tolerance):
                continue
            found[of_phase(path.name, equations.stage.name)] = ConstraintResult(
                PATH,
                path.lower,
                path.upper,
                float(ends[0]),
                float(ends[1]),
                max(float(excess), 0.0),
                bool(excess > -10 * settings.tolerance),
                float(-iterate.statement.sign * price) if matters or not solved else 0.0,
            )
    return found


def _conditions(
    iterate: Iterate, sizes: Sizes, solved: Appraisal | None, settings: Settings
) -> dict[str, ConstraintResult]:
    found = {}
    for index, one in enumerate(iterate.statement.conditions):
        value = float(one.expression.evaluate(iterate.ends))
        bounds = [
            abs(end)
            for end in (one.lower, one.upper)
            if abs(end - value) <= abs(value) + abs(end) < np.inf
        ]
        size = max(sizes.of(iterate, one.expression), min(bounds, default=0))
        excess = max(one.lower - value, value - one.upper) / size
        active = bool(excess > -10 * settings.tolerance)
        price = solved.duals.conditions[index] * active if solved else np.nan
        if not one.implied or excess > settings.tolerance:
            found[one.name] = ConstraintResult(
                one.kind, one.lower, one.upper, value, value, max(excess, 0.0), active,
                float(-iterate.statement.sign * price) + 0.0,
            )  # fmt: skip
    return found
