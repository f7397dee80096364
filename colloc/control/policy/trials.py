"""A policy tried on draws from its fit, to measure its `Reliability`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.control.findings import Findings
from colloc.control.policy.baseline import has_choice
from colloc.control.policy.rerun import Rerun
from colloc.control.records import Reliability
from colloc.control.statement import Statement
from colloc.control.stating.from_fit import Fitted, drawn_name
from colloc.control.stating.inheriting import Inheritance
from colloc.errors import SolveError
from colloc.inference.draw_limits import require_draws
from colloc.inference.draws.drift import walking_on
from colloc.inference.draws.ensemble import Ensemble
from colloc.inference.draws.sampling import draw
from colloc.inference.optimum import Optimum
from colloc.limits import require_product
from colloc.model.system import System
from colloc.ode.accuracy import PRECISE

_LEVEL, _TIMES, _TOGETHER = 0.95, 201, 64


def require_room(fitted: Fitted, statement: Statement, draws: int) -> None:
    """Refuse, before the solve, more draws than the memory allows."""
    count = require_draws(fitted.result.problem, draws)
    states = max(len(stage.states) for stage in statement.stages)
    require_product("draws", {"draws": count, "times": _TIMES, "states": states})


def find_reliability(
    fitted: Fitted, restate: Callable[[Inheritance], Statement], result: Findings
) -> Reliability:
    """`restate` gives the result's problem with other values for what it takes from the fit."""
    system, drawn, warnings = _draws(fitted, result)
    statement = restate(fitted.uncertain(result.start, system))
    times = np.linspace(result.start, result.end, _TIMES)
    policy = _trials(Rerun(statement, result, idle=False), drawn, result, times)
    if policy is None:
        raise SolveError("For most draws the model cannot be integrated under this policy.")
    idle = None
    if has_choice(statement):
        idle = _trials(Rerun(statement, result, idle=True), drawn, result, times[:1])

    count, tails = len(policy.objective), [(1 - _LEVEL) / 2, (1 + _LEVEL) / 2]
    if count < result._draws:
        warnings.append(
            f"For {result._draws - count} of {result._draws} draws the model could not be "
            "integrated. They are left out, so the policy may be less reliable than shown."
        )
    warnings += [
        f"{name} fails in {1 - holds.mean():.1%} of the draws, although the estimates keep it."
        for name, holds in policy.holds.items()
        if name not in result.constraints and not holds.all()
    ]
    low, median, high = np.quantile(policy.objective, [tails[0], 0.5, tails[1]]).tolist()
    bands = {name: np.quantile(values, tails, axis=0) for name, values in policy.states.items()}
    return Reliability(
        count,
        {name: float(policy.holds[name].mean()) for name in result.constraints},
        float(np.mean(np.all([np.full(count, True), *policy.holds.values()], axis=0))),
        {name: float(idle.holds[name].mean()) for name in result.constraints} if idle else {},
        (low, median, high),
        times,
        {name: (ends[0], ends[1]) for name, ends in bands.items()},
        _LEVEL,
        list(dict.fromkeys(warnings)),
        {
            name: (
                float(np.quantile(policy.least[name], 1 - _LEVEL)),
                float(np.quantile(policy.most[name], _LEVEL)),
            )
            for name in result.constraints
        },
    )


def _draws(fitted: Fitted, result: Findings) -> tuple[System, dict[str, Floats], list[str]]:
    """The fit's system, draws of its unknowns with the state that each leads to, and warnings."""
    optimum, random = Optimum(fitted.result), np.random.default_rng(result.solver.seed)
    drawn = draw(optimum, result._draws, random)
    ensemble, held = Ensemble.of(optimum, fitted.key, drawn.points).until(result.end), list[str]()
    ensemble = walking_on(ensemble, random, held)
    system, points = ensemble.system, ensemble.points
    states = ensemble.states(np.array([result.start]), PRECISE)[:, 0]
    names = map(drawn_name, (*system.unknowns, *system.states))
    columns = np.hstack([points, states])[np.isfinite(states).all(axis=1)].T
    warnings = drawn.warnings + [one.replace("the forecast", "the reliability") for one in held]
    return system, dict(zip(names, columns, strict=True)), warnings


@dataclass(frozen=True, eq=False)
class _Trials:
    """A row for each draw that could be integrated."""

    objective: Floats
    holds: dict[str, Mask]
    least: dict[str, Floats]
    most: dict[str, Floats]
    states: dict[str, Floats]


def _trials(
    rerun: Rerun, drawn: dict[str, Floats], result: Findings, times: Floats
) -> _Trials | None:
    """None if most draws cannot be integrated."""
    objectives, constraints, states = [], [], []
    rows = np.arange(len(next(iter(drawn.values()))))
    for first in range(0, len(rows), _TOGETHER):
        own = rows[first : first + _TOGETHER]
        if outcomes := rerun.run({name: values[own] for name, values in drawn.items()}, len(own)):
            objectives += outcomes.objective.tolist()
            constraints.append(outcomes.constraints)
            nodes, weights = rerun.basis.interpolation(times)
            states.append(np.einsum("tn,dtns->sdt", weights, outcomes.states[:, nodes]))
    if 2 * len(objectives) < result._draws:
        return None
    found = {name: [some[name] for some in constraints] for name in constraints[0]}
    return _Trials(
        np.array(objectives),
        {
            name: np.concatenate([one.excess(result.constraints.get(name)) for one in some])
            <= rerun.tolerance
            for name, some in found.items()
        },
        {name: np.concatenate([one.least for one in some]) for name, some in found.items()},
        {name: np.concatenate([one.most for one in some]) for name, some in found.items()},
        dict(zip(rerun.names, np.concatenate(states, axis=1), strict=True)),
    )
