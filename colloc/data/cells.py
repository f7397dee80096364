"""A CSV file, a DataFrame or a dict of arrays as named columns of raw cells."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.errors import InputError
from colloc.files import PathLike, read_text


@dataclass(frozen=True)
class Cells:
    """`rows` holds each row's number in the source, for messages."""

    source: str
    columns: Mapping[str, Sequence[Any]]
    rows: Sequence[int]


def read_cells(source: Any) -> Cells:
    """The cells of a path, a DataFrame or a mapping of columns."""
    if isinstance(source, str | os.PathLike):
        return _from_file(source)
    if hasattr(source, "reset_index"):
        named_index = source.index.name is not None and source.index.name not in source.columns
        frame = source.reset_index() if named_index else source
        source = dict(frame.astype(object).where(frame.notna(), None).items())
    if not isinstance(source, Mapping):
        raise InputError(
            f"data: expected a path, a DataFrame or a dict of arrays, not {type(source).__name__}."
        )
    columns = {}
    for name, values in source.items():
        if np.ndim(values) != 1:
            raise InputError(f"data: the column {name!r} must be a one-dimensional array.")
        columns[str(name)] = list(values)
    lengths = {name: len(values) for name, values in columns.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"data: the columns differ in length: {lengths}.")
    return Cells("data", columns, range(1, max(lengths.values(), default=0) + 1))


def _from_file(path: PathLike) -> Cells:
    text = read_text(path)
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = {n: row for n, row in enumerate(reader, 1) if any(cell.strip() for cell in row)}
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}.") from None
    header = [name.strip() for name in lines.pop(min(lines))] if lines else []
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path}: two columns are called {twice[0]!r}.")
    for number, row in lines.items():
        if any(cell.strip() for cell in row[len(header) :]):
            raise InputError(
                f"{path}, row {number}: {len(row)} cells under {len(header)} headings."
            )
        row += [""] * (len(header) - len(row))
    columns = {
        name: [row[i].strip() for row in lines.values()] for i, name in enumerate(header) if name
    }
    return Cells(str(path), columns, list(lines))
