"""Expressions as text that the parser reads back."""

from colloc.model.dates import as_arithmetic
from colloc.model.expression import Expression, fold
from colloc.model.operations import COMPARISONS

# How tightly each form binds. A part that binds less tightly than its place asks gets brackets.
COMPARISON, SUM, PRODUCT, SIGNED, POWER, ATOM = range(6)

# Pieces are joined once, at the end: joining at each step is quadratic in the length of a sum.
Pieces = str | tuple["Pieces", ...]
Printed = tuple[Pieces, int]


def to_text(expression: Expression) -> str:
    """The expression with no more brackets than it needs."""
    words, pending = [], [fold([expression], _print)[0][0]]
    while pending:
        piece = pending.pop()
        if isinstance(piece, str):
            words.append(piece)
        else:
            pending.extend(reversed(piece))
    return as_arithmetic("".join(words), expression.names)


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(value).removesuffix(".0")


def _print(node: Expression, operands: list[Printed]) -> Printed:
    def operand(index: int, least: int) -> Pieces:
        text, binding = operands[index]
        return text if binding >= least else ("(", text, ")")

    match node.op:
        case "name":
            return node.value, ATOM
        case "number":
            text = number_text(node.value)
            return text, SIGNED if text.startswith("-") else ATOM
        case "+" | "-":
            return (operand(0, SUM), f" {node.op} ", operand(1, PRODUCT)), SUM
        case "*" | "/":
            return (operand(0, PRODUCT), node.op, operand(1, SIGNED)), PRODUCT
        case "negate":
            # -(a*b) and (-a)*b are the same number, so the brackets can go.
            return ("-", operand(0, PRODUCT)), min(max(operands[0][1], PRODUCT), SIGNED)
        case "^":
            return (operand(0, ATOM), "^", operand(1, SIGNED)), POWER
        case op if op in COMPARISONS:
            return (operand(0, SUM), f" {op} ", operand(1, SUM)), COMPARISON
        case "min" | "max" if node.operands[0].op == node.op:
            # Written as nested calls, a long list of arguments would pass the limit on nesting.
            return (operands[0][0][:-1], ", ", operands[1][0], ")"), ATOM
    others = tuple((", ", text) for text, _ in operands[1:])
    return (node.op, "(", operands[0][0], others, ")"), ATOM
