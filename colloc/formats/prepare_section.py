"""`prepare` and `[[data.prepare]]`: the data layer's steps, and one that needs the parser."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from colloc.data.prepare.step import Step
from colloc.data.prepare.steps import KINDS, Kind, apply_steps
from colloc.data.table import Table, own_name
from colloc.errors import InputError

_QUOTED = re.compile(r"`([^`]+)`")


def prepare(table: Table, steps: Sequence[Mapping[str, Any]]) -> Table:
    """A new table, after each of the steps in turn. `docs/data.md` lists them.

    A step is a dict with the keys of a `[[data.prepare]]` table, such as
    `{"step": "increases", "columns": "confirmed", "into": "new"}`. Rows that a step changes or
    cannot fill are listed in the new table's `warnings`.
    """
    if not isinstance(table, Table):
        raise InputError(
            f"prepare: expected a table from colloc.read_table, not {type(table).__name__}."
        )
    return apply_steps(table, steps, _KINDS, "prepare")


def prepared(table: Table, steps: object) -> Table:
    """The table after the steps of a problem file."""
    return apply_steps(table, steps, _KINDS, "data.prepare")


def _compute(step: Step) -> Table:
    from colloc.model.parser import parse  # here, so that the other steps do not load CasADi

    text, place = step.keys.get("expression"), f"{step.place}, expression"
    if not isinstance(text, str) or "into" not in step.keys:
        raise InputError(
            f'{step.place}: give `into` and `expression`, as in into = "active" and '
            'expression = "confirmed - recovered".'
        )
    (target,) = step.targets(1)
    plain, quoted = _without_quotes(text)
    try:
        expression = parse(plain, place)
    except InputError as error:
        message = str(error)
        for stand_in, name in quoted.items():
            message = message.replace(stand_in, f"`{name}`")
        raise InputError(f"{message} Write a name with spaces or signs as `new cases`.") from None
    table = step.table
    columns = {n: table[own_name(table, quoted.get(n, n), place)] for n in expression.names}
    values = np.broadcast_to(expression.evaluate(columns), len(table))
    # min, max and where would pass over a gap, and give a number that was never measured.
    gaps = np.isnan([np.zeros(len(table)), *columns.values()]).any(axis=0)
    if (undefined := ~gaps & ~np.isfinite(values)).any():
        at = step.listed(table.times[undefined])
        step.warn(target, f"is not a finite number at {at}. Those rows are left empty")
    return step.done({target: np.where(gaps | undefined, np.nan, values)})


def _without_quotes(text: str) -> tuple[str, dict[str, str]]:
    """The text with a plain stand-in for each `quoted name`, and the names that they stand for."""
    quoted: dict[str, str] = {}
    # Letters that the text lacks. Stand-ins are as long as the quotes, to keep errors' positions.
    letters = (letter for letter in map(chr, range(0x4E00, 0x9FFF)) if letter not in text)

    def stand_in(found: re.Match[str]) -> str:
        name = next(letters, "_") * len(found[0])
        quoted[name] = found[1]
        return name

    return _QUOTED.sub(stand_in, text), quoted


_KINDS = {**KINDS, "compute": Kind(_compute, ["into", "expression"], by_time=False)}
