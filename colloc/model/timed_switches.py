"""Switches at a time that is a formula of unknowns, as in where(t < on + duration, a, b)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from colloc.model.expression import TIME, Expression, apply, fold, number, symbol, total
from colloc.model.operations import COMPARISONS
from colloc.model.printing import to_text

#: A sum of parts that are no sums themselves: by its text, each part and its factor.
_Sum = dict[str, tuple[Expression, float]]


@dataclass(frozen=True)
class TimedSwitches:
    """`rates` compare the time with a name, and `times` has the formula that each stands for.

    The name is new, unless the formula comes to one of the unknowns.
    """

    rates: list[Expression]
    times: dict[str, Expression]


def timed_switches(rates: Sequence[Expression], unknowns: Collection[str]) -> TimedSwitches:
    """The jumps and kinks whose level is a number times t plus a formula of the unknowns."""
    times: dict[str, Expression] = {}
    allowed = {TIME, *unknowns}

    def compared(op: str, left: Expression, right: Expression) -> Expression | None:
        if not {TIME} < {*left.names, *right.names} <= allowed:
            return None
        parts = fold([left - right], _as_sum)[0]
        slope = parts.pop(TIME, (None, 0.0))[1]
        terms = [(part, -factor / slope) for _, (part, factor) in sorted(parts.items()) if slope]
        time = total(part if factor == 1 else factor * part for part, factor in terms if factor)
        if not time.names or TIME in time.names:
            return None
        # One time must get one name, however it is written.
        name = time.value if time.op == "name" else f"<{to_text(time)}>"
        times[name], sides = time, (symbol(TIME), symbol(name))
        return apply(op, *(sides if slope > 0 else sides[::-1]))

    def step(node: Expression, operands: list[Expression]) -> Expression:
        same = Expression(node.op, tuple(operands), node.value)
        if node.op in COMPARISONS:
            return compared(node.op, *node.operands) or same
        if node.op in ("min", "max"):
            is_first = compared("<" if node.op == "min" else ">", *node.operands)
            return apply("where", is_first, *operands) if is_first else same
        if node.op in ("abs", "sign") and (is_up := compared(">", node.operands[0], number(0))):
            size = operands[0] if node.op == "abs" else number(1)
            return apply("where", is_up, size, -size)
        return same

    return TimedSwitches(fold(rates, step), times)


def _as_sum(node: Expression, sums: list[_Sum]) -> _Sum:
    if not node.names:
        return {"": (number(1), float(node.evaluate({})))}
    match node.op, sums, [one[""][1] if set(one) == {""} else None for one in sums]:
        case "+" | "-", [first, second], _:
            return _added(first, second, 1 if node.op == "+" else -1)
        case "negate", [only], _:
            return _added({}, only, -1)
        case ("*", [_, other], [float(factor), _]) | ("*", [other, _], [_, float(factor)]):
            return _added({}, other, factor)
        case "/", [above, _], [_, float(divisor)] if divisor:
            return _added({}, above, 1 / divisor)
    return {to_text(node): (node, 1.0)}


def _added(first: _Sum, second: _Sum, weight: float) -> _Sum:
    return first | {
        text: (part, first.get(text, (part, 0.0))[1] + weight * factor)
        for text, (part, factor) in second.items()
    }
