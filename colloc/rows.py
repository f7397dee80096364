"""Rows of cells, each a dict, as aligned text and as CSV."""

import csv
import io
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from colloc.display import printable

Row = dict[str, Any]
Rows = Sequence[Mapping[str, Any]]

_FORMULA_STARTS = ("=", "+", "-", "@")


def plain(cell: Any) -> Any:
    """A cell as JSON holds it. NaN is an empty cell."""
    if cell is None or isinstance(cell, bool | str):
        return cell
    if isinstance(cell, numbers.Integral):
        return int(cell)
    if isinstance(cell, numbers.Real):
        if math.isnan(cell):
            return None
        return float(cell) if math.isfinite(cell) else str(cell)
    return str(cell)


def _columns(rows: Rows) -> list[str]:
    return list(dict.fromkeys(column for row in rows for column in row))


def as_text(rows: Rows, formats: Mapping[str, str]) -> str:
    """Aligned columns. `formats` says how to print a column's floats."""
    columns = []
    for name in _columns(rows):
        cells = [plain(row.get(name)) for row in rows]
        texts = [printable(name), *(_shown(cell, formats.get(name, ".2e")) for cell in cells)]
        align = str.ljust if any(isinstance(cell, str) for cell in cells) else str.rjust
        width = max(map(len, texts))
        columns.append([align(text, width) for text in texts])
    return "\n".join(("  " + "  ".join(line)).rstrip() for line in zip(*columns, strict=True))


def _shown(cell: Any, spec: str) -> str:
    if cell is None:
        return "-"
    return format(cell, spec) if isinstance(cell, float) else printable(str(cell))


def as_csv(rows: Rows) -> bytes:
    """CSV in UTF-8, in which text stays text when a spreadsheet opens it."""
    text, columns = io.StringIO(), _columns(rows)
    lines = [columns, *([plain(row.get(column)) for column in columns] for row in rows)]
    csv.writer(text).writerows([_inert(cell) for cell in line] for line in lines)
    return text.getvalue().encode()


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


class Tabular(ABC):
    """A result that is a table."""

    @abstractmethod
    def rows(self) -> list[Row]:
        """The table, as dicts that `pandas.DataFrame` takes."""

    def csv(self) -> bytes:
        """The `rows` as the contents of a CSV file."""
        return as_csv(self.rows())
