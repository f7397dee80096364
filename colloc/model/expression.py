"""Arithmetic expressions as plain data: built by the parser, by tracing, or with operators.

Nothing here recurses, so a sum of ten thousand terms is as safe as a sum of two.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np

from colloc.model.operations import OPERATIONS

T = TypeVar("T")

TIME = "t"


def _operator(op: str, *, reflected: bool = False) -> Callable[[Any, Any], "Expression"]:
    def method(self: Any, other: Any) -> Any:
        if not isinstance(other, Expression | int | float):
            return NotImplemented
        return apply(op, other, self) if reflected else apply(op, self, other)

    return method


class Expression:
    """A number, a name, or an operation on other expressions. Never changed once made."""

    def __init__(self, op: str, operands: tuple["Expression", ...] = (), value: Any = None) -> None:
        self.op, self.operands, self.value = op, operands, value

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", reflected=True)
    __pow__, __rpow__ = _operator("^"), _operator("^", reflected=True)
    __lt__, __le__ = _operator("<"), _operator("<=")
    __gt__, __ge__ = _operator(">"), _operator(">=")

    def __neg__(self) -> "Expression":
        return apply("negate", self)

    def __pos__(self) -> "Expression":
        return self

    def __abs__(self) -> "Expression":
        return apply("abs", self)

    @cached_property
    def nodes(self) -> list["Expression"]:
        """Every distinct part, each after its operands; this expression comes last."""
        return _in_order([self])

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names that it uses, in order of first appearance."""
        return tuple(dict.fromkeys(node.value for node in self.nodes if node.op == "name"))

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """Its value, given a number or an array for each name. Overflow gives inf, silently."""
        if not self.operands:
            return values[self.value] if self.op == "name" else self.value

        results: list[Any] = []
        with np.errstate(all="ignore"):
            for function, operands, value in self._program:
                if function:
                    results.append(function(*[results[index] for index in operands]))
                else:
                    results.append(values[value] if isinstance(value, str) else value)
        return results[-1]

    @cached_property
    def _program(self) -> list[tuple[Any, list[int], Any]]:
        """Each part's function, the positions of its operands, and its name or number."""
        position = {id(node): index for index, node in enumerate(self.nodes)}
        return [
            (
                node.operands and OPERATIONS[node.op].numeric,
                [position[id(o)] for o in node.operands],
                node.value,
            )
            for node in self.nodes
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return _last, ([node._row for node in self.nodes],)

    @cached_property
    def _row(self) -> "_Row":
        return _Row(self.op, tuple(operand._row for operand in self.operands), self.value)


class _Row:
    """What is pickled for a node. Shared parts stay shared, so a copy rounds the same way."""

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, self.arguments


def number(value: float) -> Expression:
    """A constant."""
    return Expression("number", value=float(value))


def symbol(name: str) -> Expression:
    """A name whose value is given later."""
    return Expression("name", value=name)


def apply(op: str, *operands: Expression | float) -> Expression:
    """One of `OPERATIONS`, applied to expressions or numbers."""
    return Expression(op, tuple(o if isinstance(o, Expression) else number(o) for o in operands))


def total(terms: Iterable[Expression]) -> Expression:
    """The sum of the terms."""
    listed = list(terms)
    return reduce(Expression.__add__, listed) if listed else number(0)


def names_in(expressions: Iterable[Expression]) -> tuple[str, ...]:
    """The names that any of the expressions uses, in order of first appearance."""
    return tuple(dict.fromkeys(name for expression in expressions for name in expression.names))


def fold(roots: Sequence[Expression], step: Callable[[Expression, list[T]], T]) -> list[T]:
    """Compute `step(node, results of its operands)` upwards, once for each shared part."""
    results: dict[int, T] = {}
    for node in roots[0].nodes if len(roots) == 1 else _in_order(roots):
        results[id(node)] = step(node, [results[id(operand)] for operand in node.operands])
    return [results[id(root)] for root in roots]


def substitute(roots: Sequence[Expression], meanings: Mapping[str, Expression]) -> list[Expression]:
    """The expressions with names replaced by their meanings."""

    def step(node: Expression, operands: list[Expression]) -> Expression:
        if node.op == "name":
            return meanings.get(node.value, node)
        return Expression(node.op, tuple(operands), node.value)

    return fold(roots, step)


def _in_order(roots: Sequence[Expression]) -> list[Expression]:
    ordered: dict[int, Expression] = {}
    pending = [(root, False) for root in reversed(roots)]
    while pending:
        node, operands_done = pending.pop()
        if operands_done:
            ordered[id(node)] = node
        elif id(node) not in ordered:
            pending.append((node, True))
            pending.extend((operand, False) for operand in reversed(node.operands))
    return list(ordered.values())


def _last(nodes: list[Expression]) -> Expression:
    return nodes[-1]
