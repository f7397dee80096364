"""`Rerun`: a problem integrated from start to end under given controls, for many θ at once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.control.curves import Curves
from colloc.control.findings import Findings
from colloc.control.policy.extremes import PLACES, Extremes, along
from colloc.control.records import PhaseResult
from colloc.control.solving.equations import Equations
from colloc.control.solving.replay import driven
from colloc.control.statement import Stage, Statement, final_name, of_phase
from colloc.model.expression import TIME, Expression, substitute, symbol
from colloc.model.switches import distinct_breaks, inside
from colloc.ode.accuracy import VALUES, Scales
from colloc.ode.simulator import Simulator
from colloc.spectral.piecewise import BrokenBasis, Piecewise

# The result's mesh suits its own solution. Another may be fast elsewhere, so it is cut finer.
_PIECES = 64
_NUDGE = 1e-6
# A run is given up at this multiple of the states' sizes, which leaves room for their powers.
_BLOWN_UP = 1e40


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A row for each θ. `states` is by θ, node of the rerun's `basis`, and state."""

    objective: Floats
    constraints: dict[str, Extremes]
    states: Floats


class Rerun:
    """A result's times and chosen constants, under its controls or, if `idle`, under none.

    `statement` is the result's problem, and may have further unknowns, which `run` is given.
    """

    def __init__(self, statement: Statement, result: Findings, *, idle: bool) -> None:
        self._statement = statement
        self.tolerance = result._tolerance
        self._constants = {name: free.lower for name, free in statement.unknowns.items()}
        self._constants |= result.estimates
        self._legs = [
            _Leg(statement, stage, result.phases[stage.name], idle) for stage in statement.stages
        ]
        #: The phases that lead to the last time. With links that branch, they are not all.
        self._chain = [max(range(len(self._legs)), key=lambda i: (self._legs[i].breaks[-1], i))]
        while (before := statement.stages[self._chain[0]].follows) is not None:
            self._chain.insert(0, before)
        self.names = tuple(
            dict.fromkeys(s for i in self._chain for s in statement.stages[i].states)
        )
        breaks = [time for i in self._chain for time in self._legs[i].breaks[:-1].tolist()]
        self.basis = BrokenBasis([*breaks, result.end], [PLACES] * len(breaks))

    def curves(self, states: Floats) -> Curves:
        """One row of `Outcomes.states` as functions of time."""
        return Curves(self.names, Piecewise(self.basis, states))

    @np.errstate(all="ignore")
    def run(self, drawn: Mapping[str, Floats], count: int) -> Outcomes | None:
        """For `count` values of each unknown in `drawn`, less those that cannot be integrated."""
        statement, tables = self._statement, []
        found: dict[str, Extremes] = {}
        values: dict[str, Any] = {**self._constants, **drawn}
        values |= {name: 0.0 for stage in statement.stages for name in stage.integrands}
        cost, sizes = np.zeros(count), {}
        for index, (stage, leg) in enumerate(zip(statement.stages, self._legs, strict=True)):
            for state, expression in stage.carried.items():
                values[stage.initial[stage.states.index(state)].value] = expression.evaluate(values)
            theta = np.column_stack([np.broadcast_to(values[n], count) for n in statement.unknowns])
            table = leg.integrate(theta, min(1e-3 * self.tolerance, 1e-9))
            if np.isnan(table).any():
                return self._without(drawn, np.isnan(table[:, 0, 0]))
            found |= leg.paths(theta, table)
            last, peaks, width = table[:, -1].T, np.abs(table).max(axis=1).T, len(stage.states)
            cost += last[width]
            for column, state in enumerate(stage.states):
                values[name := final_name(state, index)], sizes[name] = last[column], peaks[column]
            for column, name in enumerate(stage.integrands, width + 1):
                values[name], sizes[name] = values[name] + last[column], peaks[column]
            tables.append(dict(zip(stage.states, np.moveaxis(table, -1, 0), strict=False)))
        for one in statement.conditions:
            value = np.broadcast_to(one.expression.evaluate(values), count)
            found[one.name] = Extremes(one, value, value, _size(one.expression, values, sizes))
        objective = statement.sign * (cost + statement.final_cost.evaluate(values))
        if not np.isfinite(objective).all():
            return self._without(drawn, ~np.isfinite(objective))
        return Outcomes(objective, found, self._joined(tables))

    def _without(self, drawn: Mapping[str, Floats], failed: Mask) -> Outcomes | None:
        others = {name: values[~failed] for name, values in drawn.items()}
        return None if failed.all() else self.run(others, int(np.sum(~failed)))

    def _joined(self, tables: list[dict[str, Floats]]) -> Floats:
        """The states along the chain; NaN for one that a phase lacks."""
        pieces = []
        for table in (tables[index] for index in self._chain):
            lacking = np.full_like(next(iter(table.values())), np.nan)
            pieces.append(np.stack([table.get(name, lacking) for name in self.names], axis=-1))
        return np.concatenate(pieces, axis=1)


def _size(expression: Expression, values: Mapping[str, Any], sizes: Mapping[str, Floats]) -> Any:
    """How much a condition would change if each state that it names changed by its own size."""
    value = expression.evaluate(values)
    nudged = (
        expression.evaluate({**values, name: values[name] + _NUDGE * sizes[name]})
        for name in expression.names
        if name in sizes
    )
    return np.abs(value) + sum(np.nan_to_num(np.abs(one - value)) / _NUDGE for one in nudged)


class _Leg:
    """One phase as a plain system, and the times at which it is looked at."""

    def __init__(self, statement: Statement, stage: Stage, phase: PhaseResult, idle: bool) -> None:
        equations, solved, start = Equations(stage, statement), phase.controls, phase.start
        names = (*equations.controls, *equations.held)
        if idle:
            # An idle value need not be one that the policy may take.
            equations.lower, equations.upper = np.full((2, len(names)), [[-np.inf], [np.inf]])
            values = np.array([[stage.controls[name].idle for name in names]] * 2)
            controls = Piecewise(BrokenBasis([start, phase.end], [(-1.0, 1.0)]), values)
        else:
            columns = [solved.names.index(name) for name in names]
            controls = Piecewise(solved.path.basis, solved.path.values[:, columns])
        self._stage = stage
        self._system = system = driven(equations, controls, np.zeros(len(statement.unknowns)))
        self._simulator = Simulator(system)
        self._paths = substitute([p.expression for p in stage.paths], {TIME: start + symbol(TIME)})
        inner = np.r_[np.array(phase.mesh.breaks) - start, system.breaks]
        # Far from t = 0, two ways to the same time differ by more than rounding of their own size.
        inner = distinct_breaks(inner, system.end)
        inner = inner[np.diff(inner, append=system.end) > 1e-9 * system.end]
        edges = [
            np.linspace(left, right, int(np.ceil(_PIECES * (right - left) / system.end)) + 1)[:-1]
            for left, right in pairwise([0.0, *inner, system.end])
        ]
        since = np.append(np.concatenate(edges), system.end)
        left, right = since[:-1, None], since[1:, None]
        self.breaks = np.append(start + since[:-1], phase.end)
        self._times = inside(
            left + (right - left) * (np.array(PLACES) + 1) / 2, left, right
        ).ravel()
        self._solved = np.abs(phase.states.path.values).max(axis=0)

    def integrate(self, theta: Floats, tolerance: float) -> Floats:
        """The states and the integrals, by row of θ and time; NaN for a row that fails."""
        system, width = self._system, len(self._stage.states)
        first = np.abs(system.start(theta)).max(axis=0)[:width]
        sizes = np.r_[first, self._solved]
        # A state that is tiny now may grow, so errors stay relative far below the smallest.
        smallest = max(min(sizes[sizes > 0], default=1.0), 1e-30 * sizes.max())
        accuracy, limit = replace(VALUES, tolerance=tolerance), _BLOWN_UP * max(sizes.max(), 1.0)
        for depth in (1e-6, 1.0):
            scales = Scales(np.full(len(system.states), depth * smallest), limit)
            table = self._simulator.solve(theta, self._times, accuracy, scales).states
            if not np.isnan(table).any():
                break
        return table

    def paths(self, theta: Floats, table: Floats) -> dict[str, Extremes]:
        """The extremes of each state bound and path constraint."""
        scope = self._system.scope(theta[:, None], self._times, table)
        return {
            of_phase(path.name, self._stage.name): along(
                path, np.broadcast_to(expression.evaluate(scope), table.shape[:2])
            )
            for path, expression in zip(self._stage.paths, self._paths, strict=True)
        }
