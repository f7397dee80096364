"""Expressions as text that the parser reads back."""

from colloc.model.expression import Expression, fold
from colloc.model.operations import COMPARISONS

# How tightly each form binds. A part that binds less tightly than its place asks gets brackets.
COMPARISON, SUM, PRODUCT, SIGNED, POWER, ATOM = range(6)

Printed = tuple[str, int]


def to_text(expression: Expression) -> str:
    """The expression with no more brackets than it needs."""
    return fold([expression], _print)[0][0]


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(value).removesuffix(".0")


def _print(node: Expression, operands: list[Printed]) -> Printed:
    def operand(index: int, least: int) -> str:
        text, binding = operands[index]
        return text if binding >= least else f"({text})"

    match node.op:
        case "name":
            return node.value, ATOM
        case "number":
            text = number_text(node.value)
            return text, SIGNED if text.startswith("-") else ATOM
        case "+" | "-":
            return f"{operand(0, SUM)} {node.op} {operand(1, PRODUCT)}", SUM
        case "*" | "/":
            return f"{operand(0, PRODUCT)}{node.op}{operand(1, POWER)}", PRODUCT
        case "negate":
            # -(a*b) and (-a)*b are the same number, so the brackets can go.
            return f"-{operand(0, PRODUCT)}", min(max(operands[0][1], PRODUCT), SIGNED)
        case "^":
            return f"{operand(0, ATOM)}^{operand(1, POWER)}", POWER
        case op if op in COMPARISONS:
            return f"{operand(0, SUM)} {op} {operand(1, SUM)}", COMPARISON
    return f"{node.op}({', '.join(text for text, _ in operands)})", ATOM
