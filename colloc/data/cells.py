"""A CSV file, a DataFrame or a dict of arrays as named columns of raw cells."""

import csv
import io
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.errors import InputError
from colloc.files import PathLike, read_text


@dataclass(frozen=True)
class Cells:
    """`rows` holds each row's number in the source, for messages. A file has a `delimiter`."""

    source: str
    columns: Mapping[str, Sequence[Any]]
    rows: Sequence[int]
    delimiter: str = ""


def read_cells(source: Any) -> Cells:
    """The cells of a path, a DataFrame or a mapping of columns."""
    if isinstance(source, str | os.PathLike):
        return _from_file(source)
    if hasattr(source, "reset_index"):
        named_index = source.index.name is not None and source.index.name not in source.columns
        frame = source.reset_index() if named_index else source
        _require_distinct("data", [str(name) for name in frame.columns])
        source = dict(frame.astype(object).where(frame.notna(), None).items())
    if not isinstance(source, Mapping):
        raise InputError(
            f"data: expected a path, a DataFrame or a dict of arrays, not {type(source).__name__}."
        )
    columns = {}
    for name, values in source.items():
        if np.asarray(values, dtype=object).ndim != 1:
            raise InputError(f"data: the column {name!r} must be a one-dimensional array.")
        columns[str(name)] = [None if cell is np.ma.masked else cell for cell in values]
    lengths = {name: len(values) for name, values in columns.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"data: the columns differ in length: {lengths}.")
    return Cells("data", columns, range(1, max(lengths.values(), default=0) + 1))


def _from_file(path: PathLike) -> Cells:
    text = read_text(path)
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    # Without `strict`, a quote that is never closed swallows the rest of the file in silence.
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    lines, number = {}, 0
    try:
        for number, row in enumerate(reader, 1):
            if any(cell.strip() for cell in row):
                lines[number] = row
    except csv.Error as error:
        raise InputError(f"{path}, row {number + 1}: {error}. Check its quotes.") from None
    header = [name.strip() for name in lines.pop(min(lines))] if lines else []
    _require_distinct(str(path), header)
    for number, row in lines.items():
        if any(cell.strip() for cell in row[len(header) :]):
            raise InputError(
                f"{path}, row {number}: {len(row)} cells under {len(header)} headings. The "
                "first row must name the columns, and a number must not hold a comma."
            )
        row += [""] * (len(header) - len(row))
    columns = {
        name: [row[i].strip() for row in lines.values()] for i, name in enumerate(header) if name
    }
    return Cells(str(path), columns, list(lines), delimiter)


def _require_distinct(source: str, names: Sequence[str]) -> None:
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(f"{source}: two columns are called {twice[0]!r}.")
