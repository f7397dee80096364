"""How a text table ends, which shows whether it was cut short."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

OPEN_END = "If the table is whole, set `open_end = true`."

_TAIL_BYTES, _TAIL_LINES = 2**20, 200
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NUMBER = re.compile(r"[-+]?\d[\d.,]*")


@dataclass(frozen=True)
class Ending:
    """`open_digits` are those of a number that runs up to the very last byte."""

    line_end: bool = False
    short_row: bool = False
    open_digits: str = ""


def ending(body: bytes) -> Ending:
    """Nothing is found in a workbook, which cannot be opened at all once it is cut."""
    if body.startswith(_WORKBOOKS):
        return Ending()
    # Only separators and digits matter here, and UTF-16 spells them with a zero byte more.
    text = body[-_TAIL_BYTES:].replace(b"\0", b"").decode("latin-1").rstrip(" \x1a")
    lines = [line for line in re.split(r"[\r\n]+", text) if line.strip()][-_TAIL_LINES:]
    line_end = text.endswith(("\n", "\r"))
    digits = re.search(r"\d+$", text[-40:])
    return Ending(line_end, _is_short(lines), digits[0] if digits and not line_end else "")


def _is_short(lines: list[str]) -> bool:
    """Whether the last line begins like a row of data, and alone among those lacks cells."""
    if len(lines) < 3:
        return False
    delimiter = max("\t;|,", key=lambda mark: sum(mark in line for line in lines[:-1]))
    try:
        *rows, last = (next(csv.reader([line], delimiter=delimiter)) for line in lines)
    except csv.Error:
        return False
    width = Counter(map(len, rows)).most_common(1)[0][0]
    starts = {_outline(row[0]) for row in rows if len(row) == width}

    def is_short_data(row: list[str]) -> bool:
        """A note below the table lacks cells too, but it neither begins so nor holds numbers."""
        alike = any(start.startswith(_outline(row[0])) for start in starts) and row[0].strip()
        numeric = any(_NUMBER.fullmatch(cell.strip()) for cell in row[1:])
        return len(row) < width and bool(alike or numeric)

    return len(rows[-1]) == width and is_short_data(last) and not any(map(is_short_data, rows[1:]))


def _outline(cell: str) -> str:
    return re.sub(r"\d+", "0", cell.strip())
