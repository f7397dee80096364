"""`Network`: what an SBML model says of its states, its rules and its initial values."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from colloc.errors import InputError, naming
from colloc.formats.sbml.functions import Function
from colloc.formats.sbml.mathml import constant, expression
from colloc.model.expression import TIME, Expression, number, substitute, symbol, total
from colloc.model.values import in_dependency_order

# The first is colloc's time. The others would be read back from a saved result as numbers.
_RESERVED = (TIME, "inf", "nan")


class Network:
    """A species stands for its concentration, or its amount if it has only substance units.

    In a compartment that changes size, a reaction moves amounts and no concentration follows from
    the rates alone. There the state is the amount, and the species is a rule.

    Attributes:
        rates: Each state's derivative, in terms of states, constants and `rules`.
        rules: What holds at all times: assignment rules, and each reaction's rate.
        values: The constants and the states at t = 0, in terms of each other.
        unset: The species that have no initial value, which start at 0 as in other simulators.
    """

    def __init__(self, model: Any, file: Path, other_ids: Iterable[str] = ()) -> None:
        self._model, self._file = model, file
        lists = [model.getListOfParameters(), model.getListOfSpecies()]
        lists += [model.getListOfCompartments(), model.getListOfReactions()]
        self.ids = {one.getId() for listed in lists for one in listed}
        self._taken = self.ids | set(other_ids)
        self._functions: dict[str, Function] = {
            one.getId(): partial(self._call, one) for one in model.getListOfFunctionDefinitions()
        }
        self.rates: dict[str, Expression] = {}
        self.rules: dict[str, Expression] = {}
        self.values: dict[str, Expression] = {}
        self._amounts: dict[str, tuple[str, Expression]] = {}
        self.reactions = {self.name(one.getId()) for one in model.getListOfReactions()}
        self.species = [self.name(one.getId()) for one in model.getListOfSpecies()]
        self._read_values()
        for rule in model.getListOfRules():
            if rule.isSetMath():
                kept = self.rates if rule.isRate() else self.rules
                kept[self.name(rule.getVariable())] = self._math(rule)
        self.unset = [one for one in self.species if not (one in self.values or one in self.rules)]
        self.values |= dict.fromkeys(self.unset, number(0))
        self._read_species(self._read_reactions())
        self.values = self.assigned(self.values)

    def name(self, identifier: str) -> str:
        """What colloc calls an id: the same, unless it has a meaning of its own."""
        return self.unused(identifier + "_") if identifier in _RESERVED else identifier

    def unused(self, name: str) -> str:
        """This name, with as many underscores as keep it apart from every id."""
        return self.unused(name + "_") if name in self._taken else name

    def assigned(self, values: Mapping[str, Expression]) -> dict[str, Expression]:
        """These values, with that of a species whose state is its amount put as the amount."""
        return dict(
            (self._amounts[name][0], value * self._amounts[name][1])
            if name in self._amounts
            else (name, value)
            for name, value in values.items()
        )

    def _read_values(self) -> None:
        model, values = self._model, self.values
        for one in model.getListOfParameters():
            if one.isSetValue():
                values[self.name(one.getId())] = constant(one.getValue())
        for one in model.getListOfCompartments():
            # Models that leave a size out take it to be 1, as other simulators do.
            values[self.name(one.getId())] = constant(one.getSize() if one.isSetSize() else 1)
        for one in model.getListOfSpecies():
            name, size = self.name(one.getId()), self._symbol(one.getCompartment())
            if one.isSetInitialAmount():
                value = constant(one.getInitialAmount())
                values[name] = value if self._is_amount(one) else value / size
            elif one.isSetInitialConcentration():
                value = constant(one.getInitialConcentration())
                values[name] = value * size if self._is_amount(one) else value
        for one in model.getListOfInitialAssignments():
            if one.isSetMath():
                values[self.name(one.getSymbol())] = self._math(one)

    def _read_reactions(self) -> dict[str, list[Expression]]:
        """For each species, the amounts that the reactions add in unit time."""
        changes: dict[str, list[Expression]] = {}
        for reaction in self._model.getListOfReactions():
            law = reaction.getKineticLaw()
            local = {one.getId(): constant(one.getValue()) for one in law.getListOfParameters()}
            self.rules[self.name(reaction.getId())] = self._math(law, local)
            rate = self._symbol(reaction.getId())
            sides = (reaction.getListOfReactants(), True), (reaction.getListOfProducts(), False)
            for parts, is_used_up in sides:
                for part in parts:
                    count = self._stoichiometry(part)
                    change = rate if count.value == 1 else count * rate
                    changes.setdefault(part.getSpecies(), []).append(
                        -change if is_used_up else change
                    )
        return changes

    def _stoichiometry(self, part: Any) -> Expression:
        if part.isSetStoichiometryMath():
            return self._math(part.getStoichiometryMath())
        unset = part.getLevel() > 2 and not part.isSetStoichiometry()
        count = number(1 if unset else part.getStoichiometry() / part.getDenominator())
        if not part.isSetId():
            return count
        self.values.setdefault(self.name(part.getId()), count)
        return self._symbol(part.getId())

    def _read_species(self, changes: Mapping[str, list[Expression]]) -> None:
        model = self._model
        reacting = {
            one.getId()
            for one in model.getListOfSpecies()
            if one.getId() in changes and not (one.getBoundaryCondition() or one.getConstant())
        }
        for one in model.getListOfSpecies():
            name, size = self.name(one.getId()), self._symbol(one.getCompartment())
            if name in self.rules or name in self.rates:
                continue
            rate = _net(changes[one.getId()]) if one.getId() in reacting else number(0)
            if factor := one.getConversionFactor() or model.getConversionFactor():
                rate = self._symbol(factor) * rate
            if not self._is_amount(one) and self._may_change(size.value):
                amount = self.unused(f"{name}_amount")
                self._amounts[name] = amount, size
                self.rules[name], self.rates[amount] = symbol(amount) / size, rate
            elif not one.getConstant():
                # One that nothing moves is a state too, so that it outlasts a change of condition.
                self.rates[name] = rate if self._is_amount(one) else rate / size

    def _may_change(self, name: str) -> bool:
        found, pending = set(), [name]
        while pending:
            if (name := pending.pop()) not in found:
                found.add(name)
                pending += self.rules[name].names if name in self.rules else ()
        return bool(found & {TIME, *self.rates, *self.species})

    def _is_amount(self, species: Any) -> bool:
        compartment = self._model.getCompartment(species.getCompartment())
        is_point = compartment.getSpatialDimensionsAsDouble() == 0
        return bool(species.getHasOnlySubstanceUnits() or is_point)

    def _symbol(self, identifier: str) -> Expression:
        return symbol(self.name(identifier))

    def _math(self, element: Any, local: Mapping[str, Expression] | None = None) -> Expression:
        known = local or {}
        with naming(f"{self._file}, line {element.getLine()}"):
            return expression(
                element.getMath(), lambda key: known.get(key) or self._symbol(key), self._functions
            )

    def _call(self, definition: Any, *arguments: Expression) -> Expression:
        if not definition.isSetBody():
            raise InputError(f"the function {definition.getId()!r} has no body.")
        names = [definition.getArgument(i).getName() for i in range(definition.getNumArguments())]
        given = dict(zip(names, arguments, strict=True))
        return expression(definition.getBody(), given.__getitem__, self._functions)


def _net(changes: list[Expression]) -> Expression:
    """Their sum, with a loss written as a difference."""
    net = total(changes[:1])
    for change in changes[1:]:
        net = net - change.operands[0] if change.op == "negate" else net + change
    return net


def resolved(definitions: Mapping[str, Expression]) -> dict[str, Expression]:
    """Each definition with the others put in, so that it names only what none of them defines."""
    found: dict[str, Expression] = {}
    for name in in_dependency_order(definitions):
        found[name] = substitute([definitions[name]], found)[0]
    return found
