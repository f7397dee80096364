"""`Table`: the rows of one kind of PEtab table, as text, each with its file and line."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from colloc.errors import InputError
from colloc.files import read_text


@dataclass(frozen=True, eq=False)
class Row:
    """`cells` are as they were written, but for spaces around them."""

    cells: dict[str, str]
    place: str

    def __getitem__(self, column: str) -> str:
        """The cell's text, which is empty if the cell or its column is missing or NaN."""
        text = self.cells.get(column, "")
        return "" if text.lower() == "nan" or text in ("NA", "N/A") else text

    def number(self, column: str) -> float:
        """The cell's number, or NaN if it is empty."""
        value = number_or_id(self[column] or "nan")
        if isinstance(value, str):
            raise InputError(f"{self.place}: {column}: expected a number, not {value!r}.")
        return value

    def listed(self, column: str) -> list[float | str]:
        """The numbers and ids that the cell separates by semicolons."""
        return [number_or_id(one) for one in self[column].split(";")] if self[column] else []


@dataclass(frozen=True, eq=False)
class Table:
    """`place` names its files."""

    columns: list[str]
    rows: list[Row]
    place: str

    def text(self) -> str:
        """All its rows as one file."""
        return as_tsv(self.columns, (row.cells for row in self.rows))


def number_or_id(text: str) -> float | str:
    """The number that the text spells, or else the text."""
    try:
        return math.nan if not text.strip() else float(text)
    except ValueError:
        return text.strip()


def read_table(files: Sequence[Path], *, merge_copies: bool) -> Table:
    """The rows of all the files. With `merge_copies`, a row may be repeated in a later file."""
    columns: dict[str, None] = {}
    rows: list[Row] = []
    for file in files:
        earlier = [row.cells for row in rows] if merge_copies else []
        header, own = _read(file)
        columns |= dict.fromkeys(header)
        rows += [row for row in own if row.cells not in earlier]
    place = " and ".join(map(str, files))
    if not rows:
        raise InputError(f"{place}: the table has no rows.")
    return Table(list(columns), rows, place)


def _read(file: Path) -> tuple[list[str], list[Row]]:
    reader = csv.reader(io.StringIO(read_text(file), newline=None), delimiter="\t")
    try:
        stripped = ([cell.strip() for cell in cells] for cells in reader)
        lines = [(reader.line_num, cells) for cells in stripped if any(cells)]
    except csv.Error as error:
        raise InputError(f"{file}, line {reader.line_num}: {error}.") from None
    header, rows = lines[0][1] if lines else [], []
    if len(header) == 1 and not header[0].isidentifier():
        raise InputError(f"{file}, line {lines[0][0]}: expected columns that tabs separate.")
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{file}: the column {twice[0]!r} appears twice.")
    for line, cells in lines[1:]:
        if any(cells[len(header) :]):
            raise InputError(f"{file}, line {line}: it has more cells than there are columns.")
        named = {name: cell for name, cell in zip(header, cells, strict=False) if name}
        rows.append(Row(named, f"{file}, line {line}"))
    return [name for name in header if name], rows


def as_tsv(columns: Sequence[str], rows: Iterable[Mapping[str, str]]) -> str:
    """The text of a table."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, delimiter="\t", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
