"""Named columns of raw cells: what every kind of source is turned into."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from colloc.arrays import Indices
from colloc.errors import InputError


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `distinct[codes[i]]`, so that a spelling is read once however often it occurs.

    `distinct` is a list of cells, or an array when all are numbers or NumPy dates already.
    """

    distinct: Any
    codes: Indices

    @classmethod
    def of(cls, cells: Sequence[Any]) -> "Column":
        """The column that holds these cells."""
        seen: dict[Any, int] = {}
        try:
            codes = [seen.setdefault(cell, len(seen)) for cell in cells]
        except TypeError:
            return cls(list(cells), np.arange(len(cells)))
        return cls(list(seen), np.array(codes, dtype=np.intp))

    @property
    def numeric(self) -> bool:
        """Whether the cells are an array of numbers."""
        return isinstance(self.distinct, np.ndarray) and self.distinct.dtype.kind != "M"

    def __getitem__(self, row: Any) -> Any:
        return self.distinct[self.codes[row]]


@dataclass(frozen=True, eq=False)
class Cells:
    """`rows` holds each row's number in the source, for messages.

    Only a `saved` file can hold notes among its rows. `overfull` and `cut_short` are the positions
    of rows with too many cells and too few. A table that had its times `across` the columns has
    been turned into one row for each of its cells. A workbook may count its days `from_1904`.
    """

    source: str
    columns: Mapping[str, Column]
    rows: Indices
    saved: bool = False
    separator: str = ""
    across: bool = False
    overfull: Sequence[int] = field(default_factory=list)
    cut_short: int | None = None
    from_1904: bool = False

    def place(self, row: Any) -> str:
        """Where the row at a position came from."""
        return f"{self.source}, row {self.rows[row]}"


def from_arrays(source: Any) -> Cells:
    """The cells of a DataFrame or a mapping of columns."""
    if hasattr(source, "reset_index") and hasattr(source, "columns"):
        index = source.index
        named = index.name is not None and index.name not in source.columns
        frame = source.reset_index() if named or index.dtype.kind in "Mm" else source
        if twice := [name for name, n in Counter(map(str, frame.columns)).items() if n > 1]:
            raise InputError(f"data: two columns are called {twice[0]!r}.")
        source = dict(frame.items())
    if not isinstance(source, Mapping):
        raise InputError(
            f"data: expected a path, a DataFrame or a dict of arrays, not {type(source).__name__}."
        )
    columns = {str(name): _column(name, values) for name, values in source.items()}
    lengths = {name: len(column.codes) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"data: the columns differ in length: {lengths}.")
    return Cells("data", columns, np.arange(1, max(lengths.values(), default=0) + 1))


def _column(name: object, values: Any) -> Column:
    dtype = getattr(values, "dtype", None)
    plain = isinstance(dtype, np.dtype) and dtype.kind in "iufM" and not np.ma.isMA(values)
    array = np.asarray(values) if plain else np.asarray(values, dtype=object)
    if array.ndim != 1:
        raise InputError(f"data: the column {name!r} must be a one-dimensional array.")
    if plain:
        return Column(array, np.arange(len(array)))
    if hasattr(values, "notna"):
        values = values.astype(object).where(values.notna(), None)
    return Column.of([None if cell is np.ma.masked else cell for cell in values])
