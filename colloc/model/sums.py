"""Population sums: groups of states whose total never changes."""

from collections.abc import Sequence
from dataclasses import dataclass

from colloc.errors import InputError, require_known
from colloc.model.expression import TIME, Expression
from colloc.model.parser import NAME, parse
from colloc.model.printing import to_text

PLACE = "model.conserve"

Conserve = bool | float | str | Sequence[str] | None


@dataclass(frozen=True)
class PopulationSum:
    """`states` add up to `total`, or to whatever they start at if that is None."""

    states: tuple[str, ...]
    total: Expression | None = None

    def __str__(self) -> str:
        return " + ".join(self.states) + ("" if self.total is None else f" = {to_text(self.total)}")


def read_sums(conserve: Conserve, states: Sequence[str]) -> list[PopulationSum]:
    """The sums that `conserve` declares.

    It is the total of all states (1, "N"), a sum ("S + I + R", "S + I + R = N"), a list of
    states, a list of sums, or True for all states.
    """
    if conserve is None or conserve is False:
        return []
    if conserve is True:
        return [PopulationSum(tuple(states))]
    if isinstance(conserve, str) or not isinstance(conserve, Sequence):
        return [_read_sum(conserve, states)]
    if conserve and all(isinstance(item, str) and NAME.fullmatch(item) for item in conserve):
        return [PopulationSum(_members(parse(" + ".join(conserve), PLACE), states))]
    sums = [_read_sum(item, states) for item in conserve]
    groups = [set(population.states) for population in sums]
    for index, group in enumerate(groups):
        if group in groups[:index]:
            raise InputError(f"{PLACE}: {' + '.join(sums[index].states)} is declared twice.")
    return sums


def _read_sum(given: object, states: Sequence[str]) -> PopulationSum:
    texts = given.replace("==", "=").split("=", 1) if isinstance(given, str) else [given]
    sides = [parse(text, PLACE) for text in texts]
    with_states = [side for side in sides if set(side.names) & set(states)]
    totals = [side for side in sides if side not in with_states]
    if len(with_states) > 1 or len(totals) > 1 or any(TIME in side.names for side in sides):
        raise InputError(f"{PLACE}: write a sum of states and a constant, as in 'S + I + R = N'.")
    members = _members(with_states[0], states) if with_states else tuple(states)
    return PopulationSum(members, totals[0] if totals else None)


def _members(expression: Expression, states: Sequence[str]) -> tuple[str, ...]:
    names = [node.value for node in expression.nodes if node.op == "name"]
    require_known(PLACE, "state", names, states)
    if len(set(names)) < len(names) or any(n.op not in ("name", "+") for n in expression.nodes):
        raise InputError(f"{PLACE}: {to_text(expression)!r} is not a plain sum of distinct states.")
    return tuple(names)
