"""The formulas of an observable table, parsed by libSBML and given PEtab's meaning."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import libsbml

from colloc.errors import InputError
from colloc.formats.petab.tables import Row, Table
from colloc.formats.sbml.functions import INFINITY, Function
from colloc.formats.sbml.mathml import expression
from colloc.model.expression import Expression, apply, number

_TOKEN = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|(?P<name>[A-Za-z_]\w*)(?P<call>\s*\()?|\*\*|[(/]"
)
_OWN: dict[str, Function] = {
    "log": lambda x, base=None: apply("log", x) / apply("log", base) if base else apply("log", x),
    "log2": partial(apply, "log2"),
    "sign": partial(apply, "sign"),
    "group": lambda inner: inner,
}
_CONSTANTS = {"true": number(1), "false": number(0), "inf": INFINITY}


def written_out(observables: Table, taken: Collection[str]) -> Table:
    """The table with each observable's formula wherever its id stood, unless that id is `taken`."""
    formulas = {
        row["observableId"]: row["observableFormula"]
        for row in observables.rows
        if row["observableId"] not in taken
    }

    def expanded(text: str, row: Row, within: tuple[str, ...]) -> str:
        def step(token: re.Match[str]) -> str:
            if token["call"] or (name := token["name"]) not in formulas:
                return token[0]
            if name in within:
                circle = " -> ".join([*within, name])
                raise InputError(f"{row.place}: observables refer to each other: {circle}.")
            return f"({expanded(formulas[name], row, (*within, name))})"

        return _TOKEN.sub(step, text)

    def cell(row: Row, column: str) -> str:
        text, own = row.cells[column], (row["observableId"],) * (column == "observableFormula")
        return expanded(text, row, own) if column in ("observableFormula", "noiseFormula") else text

    rows = [Row({key: cell(row, key) for key in row.cells}, row.place) for row in observables.rows]
    return replace(observables, rows=rows)


def read_formula(text: str, meaning: Callable[[str], Expression]) -> Expression:
    """The expression, given the meaning of each id."""
    ids: dict[str, str] = {}

    # libSBML would take ids such as `pi`, `Time` and `avogadro` for its own constants.
    def disguised(token: re.Match[str]) -> str:
        if token["call"]:
            return "own_" * (token["name"] in _OWN) + token[0]
        if token["name"]:
            ids[key := f"id{len(ids)}"] = token["name"]
            return key
        # It would also take (1/3), brackets included, for one number.
        return {"**": "^", "(": "own_group(", "/": " / "}.get(token[0], token[0])

    tree = libsbml.parseL3Formula(_TOKEN.sub(disguised, text))
    if tree is None:
        raise InputError(f"the formula {text!r} cannot be read.")
    _raise_from_the_right(tree)
    return expression(
        tree,
        lambda key: _CONSTANTS.get(ids[key].lower()) or meaning(ids[key]),
        {f"own_{name}": function for name, function in _OWN.items()},
    )


def _raise_from_the_right(tree: libsbml.ASTNode) -> None:
    """a^b^c is a^(b^c) in PEtab, and (a^b)^c to libSBML. Brackets are nodes, so they stay."""
    pending = [tree]
    while pending:
        node = pending.pop()
        while node.getType() == libsbml.AST_POWER == node.getChild(0).getType():
            inner, exponent = node.getChild(0), libsbml.ASTNode(libsbml.AST_POWER)
            base = inner.getChild(0).deepCopy()
            exponent.addChild(inner.getChild(1).deepCopy())
            exponent.addChild(node.getChild(1).deepCopy())
            turned = libsbml.ASTNode(libsbml.AST_POWER)
            turned.addChild(base)
            turned.addChild(exponent)
            node.swapChildren(turned)
        pending += map(node.getChild, range(node.getNumChildren()))
