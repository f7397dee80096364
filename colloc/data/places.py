"""What a table remembers for its messages: where rows came from, and which cells are at fault."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from colloc.arrays import Floats, Indices
from colloc.data.clock import Clock
from colloc.errors import InputError


@dataclass(frozen=True, eq=False)
class Places(Sequence[str]):
    """Each row's place is `prefix` and then its number or date, worded only when asked for."""

    prefix: str
    numbers: Any
    dated: bool = False

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return self.take(index)
        return self.prefix + Clock(dated=self.dated).label(float(self.numbers[index]))

    def take(self, rows: Indices | slice) -> "Places":
        """The places of some rows."""
        return Places(self.prefix, self.numbers[rows], self.dated)


@dataclass(frozen=True, eq=False)
class Unreadable:
    """A column with cells that are not numbers. It is an error only while such a row is kept.

    `faults` holds a message or None for each row. A column of `labels` is not a series.
    """

    values: Floats
    faults: Any
    labels: bool = False

    def __getitem__(self, rows: Indices) -> "Unreadable":
        return Unreadable(self.values[rows], self.faults[rows], self.labels)

    def checked(self) -> Floats:
        """The values, if no row is at fault."""
        if fault := next(filter(None, self.faults), None):
            raise InputError(fault)
        return self.values.copy()
