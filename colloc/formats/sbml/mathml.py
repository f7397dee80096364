"""libSBML's trees of mathematics as expressions."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import libsbml

from colloc.errors import InputError
from colloc.formats.sbml.functions import FUNCTIONS, INFINITY, NOT_A_NUMBER, OF_NUMBERS, Function
from colloc.model.expression import TIME, Expression, number, symbol

_CONSTANTS = {
    libsbml.AST_NAME_TIME: symbol(TIME),
    libsbml.AST_NAME_AVOGADRO: number(6.02214179e23),
    libsbml.AST_CONSTANT_E: number(math.e),
    libsbml.AST_CONSTANT_PI: number(math.pi),
    libsbml.AST_CONSTANT_TRUE: number(1),
    libsbml.AST_CONSTANT_FALSE: number(0),
}
_KINDS = {
    getattr(libsbml, code): name
    for name in (*FUNCTIONS, *OF_NUMBERS)
    for group in ("", "FUNCTION_", "LOGICAL_", "RELATIONAL_")
    if hasattr(libsbml, code := f"AST_{group}{name.upper()}")
}
_LACKING = {libsbml.AST_FUNCTION_DELAY: "delays", libsbml.AST_FUNCTION_RATE_OF: "rateOf"}


def constant(value: float) -> Expression:
    """A number that may be infinite or missing."""
    if math.isfinite(value):
        return number(value)
    return NOT_A_NUMBER if math.isnan(value) else INFINITY if value > 0 else -INFINITY


def expression(
    tree: Any, meaning: Callable[[str], Expression], defined: Mapping[str, Function]
) -> Expression:
    """The expression of a tree, given the meaning of each id and the functions it may call."""
    # libSBML nests a long sum as deep as it is long, so this does not recurse.
    pending, done = [(tree, False)], list[Expression]()
    while pending:
        node, is_ready = pending.pop()
        count = node.getNumChildren()
        if count and not is_ready:
            pending += [(node, True), *((node.getChild(i), False) for i in reversed(range(count)))]
        else:
            first = len(done) - count
            done[first:] = [_node(node, done[first:], meaning, defined)]
    return done[0]


def _node(
    node: Any, operands: list[Expression], meaning: Callable[[str], Expression],
    defined: Mapping[str, Function],
) -> Expression:  # fmt: skip
    kind = node.getType()
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if kind == libsbml.AST_NAME:
        return meaning(node.getName())
    if kind == libsbml.AST_REAL_E:  # read as one literal, which rounds once
        return constant(float(f"{node.getMantissa():.17f}e{node.getExponent()}"))
    if node.isNumber():
        return constant(node.getValue())
    if kind == libsbml.AST_FUNCTION and node.getName() in defined:
        return defined[node.getName()](*operands)
    name = _KINDS.get(kind)
    if name in FUNCTIONS:
        if name in ("root", "log") and len(operands) == 1:
            operands = [number(2 if name == "root" else 10), *operands]
        return FUNCTIONS[name](*operands)
    if name in OF_NUMBERS:
        if any(one.names for one in operands):
            raise InputError(f"colloc does not support {name} of anything but plain numbers.")
        try:
            return number(OF_NUMBERS[name](*(float(one.evaluate({})) for one in operands)))
        except (ArithmeticError, ValueError):
            raise InputError(f"{name} is not defined for these numbers.") from None
    lacking = _LACKING.get(kind, f"the function {node.getName()!r}")
    raise InputError(f"colloc does not support {lacking}.")
