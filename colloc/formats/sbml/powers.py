"""Fractional powers of species, as in Hill's law, kept defined where a species dies out.

An integrator's error takes such a species just below zero, where the power has no value.
"""

from collections.abc import Callable, Collection, Sequence

from colloc.model.expression import Expression, apply, fold, number


def defined_at_zero(
    rates: Sequence[Expression],
    species: Collection[str],
    is_fractional: Callable[[Expression], bool],
) -> list[Expression]:
    """The rates, with a species counting as at least 0 in the base of a fractional power."""

    def floored(base: Expression) -> Expression:
        if base.op == "name" and base.value in species:
            return apply("max", base, 0)
        if base.op in ("*", "/"):
            return apply(base.op, *map(floored, base.operands))
        return base

    def step(node: Expression, operands: list[Expression]) -> Expression:
        if node.op in ("sqrt", "^") and any(name in species for name in node.operands[0].names):
            exponent = operands[1] if node.op == "^" else number(0.5)
            if is_fractional(exponent):
                return floored(operands[0]) ** exponent
        return Expression(node.op, tuple(operands), node.value)

    return fold(rates, step)
