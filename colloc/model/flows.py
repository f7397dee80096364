"""Flows between compartments, and the ODEs and closed populations that they imply."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from colloc.errors import InputError, require_known
from colloc.model.expression import TIME, Expression
from colloc.model.parser import NAME, parse


@dataclass(frozen=True)
class Flow:
    """People move from `source` to `target` at `rate`. An end that is None is outside the model."""

    source: str | None
    target: str | None
    rate: Expression

    @property
    def ends(self) -> list[str]:
        """The compartments that it touches."""
        return [end for end in (self.source, self.target) if end is not None]


def read_flow(given: object, place: str) -> Flow:
    """A flow from `(source, target, rate)`, or from a table with `from`, `to` and `rate`."""
    if isinstance(given, Flow):
        return given
    if isinstance(given, Mapping):
        require_known(place, "key", given, ["from", "to", "rate"])
        if "rate" not in given:
            raise InputError(f"{place}: the flow needs a 'rate'.")
        given = (given.get("from"), given.get("to"), given["rate"])
    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) != 3:
        raise InputError(f"{place}: a flow is (from, to, rate), such as ('I', 'R', 'gamma*I').")
    source, target = (end if end is None else state_name(end, place) for end in given[:2])
    if source == target:
        raise InputError(f"{place}: 'from' and 'to' must differ, and one at least must be given.")
    return Flow(source, target, parse(given[2], place))


def state_name(name: object, place: str) -> str:
    """`name`, if an expression could refer to a state by it."""
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(
            f"{place}: {name!r} cannot name a state. Use letters, digits and _, a letter first."
        )
    if name == TIME:
        raise InputError(f"{place}: {TIME!r} is the time, and cannot name a state.")
    return name


def net_rates(flows: Mapping[str, Flow]) -> dict[str, Expression]:
    """Each compartment's inflows less its outflows."""
    rates: dict[str, Expression] = {}
    for flow in flows.values():
        if source := flow.source:
            rates[source] = rates[source] - flow.rate if source in rates else -flow.rate
        if target := flow.target:
            rates[target] = rates[target] + flow.rate if target in rates else flow.rate
    return rates


def links(flows: Iterable[Flow], *, both_ways: bool = False) -> list[tuple[str, str]]:
    """The source and target of each flow that has both."""
    pairs = [(flow.source, flow.target) for flow in flows if flow.source and flow.target]
    return pairs + [(target, source) for source, target in pairs if both_ways]


def reachable(starts: Iterable[str], steps: Sequence[tuple[str, str]]) -> set[str]:
    """The starts, and all that any number of steps leads to from them."""
    found = set(starts)
    while more := {after for before, after in steps if before in found} - found:
        found |= more
    return found


def closed_populations(flows: Mapping[str, Flow]) -> list[set[str]]:
    """The groups of connected compartments that no flow enters or leaves."""
    groups: list[set[str | None]] = []
    for flow in flows.values():
        ends = {flow.source, flow.target}
        touched = [group for group in groups if group & ends]
        groups = [group for group in groups if not group & ends] + [ends.union(*touched)]
    return [{name for name in group if name} for group in groups if None not in group]
