"""`Network`: a model's flows with their values given, evaluated for many runs at once."""

from dataclasses import replace
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError, SolveError
from colloc.model.binding import bind
from colloc.model.definition import Model
from colloc.model.expression import TIME, Expression, fold, names_in, number, substitute
from colloc.model.flows import closed_populations
from colloc.model.values import Values
from colloc.ode.simulator import Simulator

#: Floats count people exactly up to about nine times this.
MOST_PEOPLE = 1e15
_ROUNDING = 1e-9


class Network:
    """Arrays have a row for each state or flow, and a column for each run.

    Attributes:
        change: What one person's move along each flow adds to each state.
        drains: For a compartment's row, the rows of the flows that leave it.
        drifts: For the row of a state that no flow touches, its derivative.
    """

    def __init__(self, model: Model, values: Values, end: float) -> None:
        counters = {f"<{name}>": flow.rate for name, flow in model.flows.items()}
        self.model, self.system = model, bind(model, values, end, counters=counters)
        system, size = self.system, len(model.states)
        guesses = dict(zip(system.unknowns, map(number, system.guess), strict=True))
        rates = fold(substitute(system.rates, guesses), _simplified)
        self.start = system.start(system.guess)[:size]
        self.flows = rates[size:]
        self.drifts = {row: rates[row] for row in range(len(model.compartments), size)}
        used = names_in(rates)
        self.inputs = {
            name: replace(one, names=(), known=system.guess[self._columns(one.names)])
            if one.names
            else one
            for name, one in system.inputs.items()
            if name in used
        }
        self.varies = TIME in used or bool(self.inputs)

        self.change = np.zeros((size, len(self.flows)))
        for column, flow in enumerate(model.flows.values()):
            for state, sign in ((flow.source, -1), (flow.target, 1)):
                if state:
                    self.change[system.state_index[state], column] = sign
        self.drains = {
            row: np.flatnonzero(signs < 0)
            for row, signs in enumerate(self.change)
            if (signs < 0).any()
        }

    def scope(self, t: Any, states: Floats) -> dict[str, Any]:
        """The value of each name in the rates. `t` is one time, or one for each run."""
        courses = {name: schedule.at(t) for name, schedule in self.inputs.items()}
        return dict(zip(self.model.states, states, strict=True)) | courses | {TIME: t}

    def rates(self, t: Any, states: Floats) -> Floats:
        """Each flow's rate, which must be one that people can move at."""
        scope = self.scope(t, states)
        rates = self.stacked([flow.evaluate(scope) for flow in self.flows], states)
        if rates.min() >= 0 and rates.max() < np.inf:
            return rates
        if (bad := ~np.isfinite(rates) | (rates < -_ROUNDING)).any():
            row, run = np.argwhere(bad)[0]
            advice = "Write the way back as a flow of its own, or use max(0, ...)."
            raise InputError(
                f"model.flows.{list(self.model.flows)[row]}: its rate comes to {rates[row, run]:g} "
                f"at t = {np.broadcast_to(t, len(states.T))[run]:g}, and people need a finite rate "
                f"of 0 or more. {advice if rates[row, run] < 0 else 'Guard it with where(...).'}"
            )
        return np.maximum(rates, 0)

    def stacked(self, rows: list[Any], states: Floats) -> Floats:
        """A value for each flow as one array, with 0 wherever the flow's source is empty."""
        stack = np.empty((len(rows), states.shape[1]))
        for index, row in enumerate(rows):
            stack[index] = row
        for source, drains in self.drains.items():
            empty = states[source] <= 0
            for drain in drains:
                stack[drain][empty] = 0
        return stack

    def solution(self, times: Floats) -> tuple[Floats, Floats]:
        """The ODE's states and flow totals as a single run, with the times on the last axis."""
        system, origin = self.system, (0.0, np.r_[self.start, np.zeros(len(self.flows))])
        path = Simulator(system).accurately(system.guess, times, origin=origin).T[:, None]
        return path[: len(self.start)], path[len(self.start) :]

    def round_start(self) -> list[str]:
        """Make the compartments whole, keeping each closed population's size. Returns warnings."""
        names, given = self.model.compartments, self.start[: len(self.model.compartments)].copy()
        whole = np.rint(given)
        moved = np.abs(whole - given) > 1e-6
        if moved.any() and given.max() <= 1:
            raise InputError(
                "initial: a stochastic run moves whole people, and these compartments are "
                "fractions. Give them as counts, or use the method 'ode' or 'daily'."
            )
        if given.min() < -_ROUNDING or given.max() > MOST_PEOPLE:
            row = given.argmin() if given.min() < -_ROUNDING else given.argmax()
            raise InputError(
                f"initial.{names[row]}: expected 0 to {MOST_PEOPLE:g} people, not {given[row]:g}."
            )
        for group in closed_populations(self.model.flows):
            rows = np.flatnonzero([name in group for name in names])
            missing = int(np.rint(given[rows].sum()) - whole[rows].sum())
            uneven = rows[(whole[rows] - given[rows]) * missing < 0]
            whole[uneven[np.argsort(-given[uneven])][: abs(missing)]] += np.sign(missing)
        self.start[: len(names)] = whole
        changes = [
            f"{names[row]} = {given[row]:.10g} to {whole[row]:.0f}" for row in np.flatnonzero(moved)
        ]
        return [f"The start was rounded to whole people: {', '.join(changes)}."] if changes else []

    def require_countable(self, people: Floats, t: Any) -> None:
        """Stop a run that has grown past what can be counted."""
        if not np.abs(people).max() <= MOST_PEOPLE:
            raise SolveError(
                f"A run grew past {MOST_PEOPLE:g} at t = {np.max(t):g}. A state may grow without "
                "limit, or the `step` may be too long for the model."
            )

    def _columns(self, unknowns: tuple[str, ...]) -> list[int]:
        return [self.system.unknown_index[name] for name in unknowns]


def _simplified(node: Expression, operands: list[Expression]) -> Expression:
    """Arithmetic on constants is done once here, and not at every move."""
    rebuilt = Expression(node.op, tuple(operands), node.value)
    constant = operands and all(operand.op == "number" for operand in operands)
    return number(rebuilt.evaluate({})) if constant else rebuilt
