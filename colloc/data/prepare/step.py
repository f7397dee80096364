"""`Step`: one step's settings, checked as they are read, and the warnings that it gathers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.data.clock import Clock
from colloc.data.names import folded, matches, resolve
from colloc.data.table import Table, own_name
from colloc.errors import InputError, require_number

_MOST_LISTED = 50


@dataclass(frozen=True, eq=False)
class Step:
    """`keys` are to be applied to `table`. Every message begins with `place`.

    `actual` gives the times that messages show, where the table has been given nominal ones.
    """

    table: Table
    keys: Mapping[str, Any]
    place: str
    warnings: list[str] = field(default_factory=list)
    actual: Callable[[Floats], Floats] = np.asarray

    def number(self, key: str, default: float | None = None) -> float:
        """A number, which must be given if it has no default."""
        if key not in self.keys and default is None:
            raise InputError(f"{self.place}: give `{key}`, a number.")
        return require_number(f"{self.place}, {key}", self.keys.get(key, default))

    def duration(self, key: str) -> float:
        """A length of time. It is the table's period unless given."""
        if key not in self.keys and self.table.period is None:
            if self.table._spacing is not None:
                raise InputError(f"{self.place}: the rows are months apart, which vary in length.")
            raise InputError(
                f"{self.place}: the rows are not evenly spaced, so give `{key}`, a length of time."
            )
        if (length := self.number(key, self.table.period)) <= 0:
            raise InputError(f"{self.place}, {key}: expected more than 0, not {length:g}.")
        return length

    def flag(self, key: str) -> bool:
        """A switch that is off unless given."""
        if not isinstance(given := self.keys.get(key, False), bool):
            raise InputError(f"{self.place}, {key}: expected true or false, not {given!r}.")
        return given

    def choice(self, key: str, choices: Sequence[str]) -> str:
        """One of the choices; the first is the default."""
        return resolve(self.keys.get(key, choices[0]), choices, f"{self.place}, {key}", "choice")

    def names(self, key: str) -> list[str]:
        """One name, or a list of them."""
        given = self.keys[key]
        names = list(given) if isinstance(given, list | tuple) else [given]
        if not names or not all(isinstance(name, str) and name.strip() for name in names):
            raise InputError(
                f"{self.place}, {key}: expected a name or a list of names, not {given!r}."
            )
        return names

    def targets(self, count: int) -> list[str]:
        """The names under `into`, each spelt as the table spells it if it replaces a column."""
        place, names = f"{self.place}, into", self.names("into")
        if len(names) != count or len(set(map(folded, names))) != count:
            raise InputError(
                f"{place}: expected {count} different name{'s' if count > 1 else ''}, one for each "
                f"column, not {names}."
            )
        if any(matches(name, [self.table.time]) for name in names):
            raise InputError(f"{place}: {self.table.time!r} is the column of times.")
        known = self.table.columns
        return [resolve(name, known, place) if matches(name, known) else name for name in names]

    def each(self, change: Callable[[str, Floats], Floats]) -> dict[str, Floats]:
        """`change(column, values)` for each of `columns`, under the name that it goes into."""
        given = self.names("columns") if "columns" in self.keys else self.table.columns
        sources = [own_name(self.table, name, f"{self.place}, columns") for name in given]
        targets = self.targets(len(sources)) if "into" in self.keys else sources
        changed = {}
        for source, target in zip(sources, targets, strict=True):
            values = self.table[source]
            if np.isnan(values).all():
                if "columns" in self.keys:
                    raise InputError(f"{self.place}: the column {source!r} is empty.")
                continue
            with np.errstate(over="ignore", invalid="ignore"):
                changed[target] = result = change(source, values)
            if np.isinf(result).any():
                raise InputError(f"{self.place}: the values of {source!r} overflow.")
            if np.isnan(result).all():
                self.warn(source, "has no value left: it has too few rows, or too many gaps")
        return changed

    def done(self, columns: Mapping[str, Floats]) -> Table:
        """The table with these columns and this step's warnings."""
        return self.table._with_columns(columns, self.warnings)

    def warn(self, column: str, text: str) -> None:
        """Add a warning about a column."""
        self.warnings.append(f"{self.place}: {column!r} {text}.")

    def label(self, time: float) -> str:
        """A time as the table writes it."""
        return Clock(dated=self.table.dated).label(float(self.actual(np.array([time]))[0]))

    def listed(self, times: Floats, amounts: Floats | None = None) -> str:
        """Times for a message, each with its amount."""
        items = [self.label(time) for time in times[:_MOST_LISTED]]
        if amounts is not None:
            items = [f"{item} ({size:.12g})" for item, size in zip(items, amounts, strict=False)]
        more = len(times) - len(items)
        rest = f" and {more} more up to {self.label(times[-1])}" if more > 0 else ""
        return ", ".join(items) + rest
