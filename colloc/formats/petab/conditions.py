"""`Conditions`: one `Model` for an SBML model, and its values under each PEtab condition."""

import math
from collections.abc import Iterable

from colloc.errors import InputError
from colloc.fitting.statement import Stage
from colloc.formats.petab.parameters import Parameters
from colloc.formats.petab.tables import Table, number_or_id
from colloc.formats.sbml.mathml import constant
from colloc.formats.sbml.network import Network, resolved
from colloc.formats.sbml.powers import defined_at_zero
from colloc.model.definition import Model
from colloc.model.expression import TIME, Expression, number, substitute, symbol
from colloc.model.given import Value
from colloc.model.printing import to_text
from colloc.ode.steady_state import LAST_TIME


class Conditions:
    """A rule that holds a state is written into the equations. Any other is a parameter."""

    def __init__(self, network: Network, table: Table, parameters: Parameters, title: str) -> None:
        self._network, self._parameters = network, parameters
        self._rows = {row["conditionId"]: row for row in table.rows}
        self._rules = resolved(network.rules)
        inputs = {
            name for name, rule in self._rules.items() if not {*rule.names} & {*network.rates}
        }
        inputs -= network.reactions
        self._written_in = resolved(
            {k: rule for k, rule in network.rules.items() if k not in inputs}
        )
        # A model needs a state, so one made of rules alone gets one that stands still.
        self._idle = {} if network.rates else {network.unused("idle"): number(0)}
        rates = self._idle | network.rates
        self._starts: dict[str, dict[str, Expression]] = {}
        self._kept: dict[str, dict[str, Expression]] = {}
        odes = substitute(list(rates.values()), self._written_in)
        odes = defined_at_zero(odes, set(network.species) & set(rates), self._is_fractional)
        self.model = Model(dict(zip(rates, odes, strict=True)), name=title)

    def meaning(self, identifier: str) -> Expression:
        """What an id in a formula stands for."""
        if identifier == "time" and identifier not in self._network.ids:
            return symbol(TIME)
        name = self._network.name(identifier)
        return self._rules.get(name) or symbol(name)

    def after(self, condition: str, before: str) -> str:
        """A name for the condition as it is when it follows the steady state of another.

        A constant species is no state, but like one it keeps its value unless it is set anew.
        """
        name, start = f"{condition} after {before}", self._start(before)
        moving = {*self._network.rates, *self._network.rules}
        self._kept[name] = {one: start[one] for one in self._network.species if one not in moving}
        self._rows[name] = self._rows[condition]
        return name

    def values(
        self, condition: str, names: Iterable[str], *, late: bool = False
    ) -> dict[str, Value]:
        """The values of the names that are neither states nor estimated; if `late`, at t = inf."""
        time = {TIME: number(LAST_TIME)} if late else {}
        skipped = {TIME, *self.model.states, *self._parameters.free}
        return {
            name: self._value(
                name, substitute([self._throughout(condition, symbol(name))], time)[0], TIME
            )
            for name in names
            if name not in skipped
        }

    def initial(self, condition: str) -> dict[str, Value]:
        """The states at the start of a condition that follows no other."""
        start = self._start(condition) | dict.fromkeys(self._idle, number(1))
        return {
            state: self._value(state, start.get(state) or symbol(state))
            for state in self.model.states
        }

    def stage(self, condition: str, following: str | None) -> Stage:
        """The run to a condition's steady state, and the states that the next one then sets."""
        given = self._overrides(following) if following else {}
        resets = {}
        for state in [name for name in given if name in self.model.states]:
            # The size of a compartment, by which an amount is set, may be set as well.
            value = substitute([given[state]], self._written_in)[0]
            value = substitute([value], {key: given[key] for key in given if key != state})[0]
            value = self._throughout(following or condition, value)
            resets[state] = substitute([value], {TIME: number(0)})[0]
            self._value(state, resets[state], *self.model.states)
        return Stage(self.values(condition, self.model.parameters), resets)

    def _is_fractional(self, exponent: Expression) -> bool:
        """Whether it is estimated, or no whole number, under some condition."""
        values = (self._throughout(condition, exponent) for condition in self._rows)
        each = values if exponent.names else [exponent]
        return any(one.names or not float(one.evaluate({})).is_integer() for one in each)

    def _overrides(self, condition: str) -> dict[str, Expression]:
        row, network, given = self._rows[condition], self._network, {}
        for column in row.cells:
            if column in ("conditionId", "conditionName") or not row[column]:
                continue
            value, name = number_or_id(row[column]), network.name(column)
            given[name] = symbol(network.name(value)) if isinstance(value, str) else constant(value)
        given = network.assigned(given)
        if ruled := [name for name in given if name in network.rules]:
            raise InputError(f"{row.place}: {ruled[0]} follows a rule, so no condition can set it.")
        return {name: value for name, value in given.items() if value.value != name}

    def _start(self, condition: str) -> dict[str, Expression]:
        """Everything at t = 0, in terms of the estimated parameters."""
        if condition not in self._starts:
            network, parameters = self._network, self._parameters
            stated = network.values | network.rules | parameters.fixed
            stated |= self._kept.get(condition, {}) | self._overrides(condition)
            known = {name: one for name, one in stated.items() if name not in parameters.free}
            self._starts[condition] = resolved(known | {TIME: number(0)})
        return self._starts[condition]

    def _throughout(self, condition: str, value: Expression) -> Expression:
        """A value in terms of the time, the states and the estimated parameters."""
        value, start = substitute([value], self._rules)[0], self._start(condition)
        held = [name for name in value.names if name in start and name not in self._network.rates]
        return substitute([value], {name: start[name] for name in held if name != TIME})[0]

    def _value(self, name: str, value: Expression, *allowed: str) -> Value:
        known = self._parameters.free
        if missing := [used for used in value.names if used not in known and used not in allowed]:
            raise InputError(
                f"{missing[0]} has no value in the model, the condition or the parameter table"
                + f", and {name} needs it" * (name != missing[0])
                + "."
            )
        if value.names:
            return to_text(value)
        if not math.isfinite(plain := float(value.evaluate({}))):
            raise InputError(f"{name} comes to {plain}, which is not finite.")
        return plain
