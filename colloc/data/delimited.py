"""Text with a separator between its cells, as a grid."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from colloc.data.layout import ROWS_SEARCHED, is_datum
from colloc.errors import InputError

# A tie goes to the earlier: a comma is also found inside numbers.
_SEPARATORS = "\t;|,"


def find_separator(text: str) -> str:
    """The separator that a first line declares, or that sets most numbers and dates apart."""
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE):
        return declared[1]
    present = [mark for mark in _SEPARATORS if mark in text]
    if len(present) == 1 and " " not in text:
        return present[0]
    scores = {mark: _data_found(text, mark) for mark in present}
    if not any(scores.values()) and _data_found(text, " "):
        return " "
    return max(present, key=lambda mark: (scores[mark], mark in text[:200]), default=",")


def _data_found(text: str, separator: str) -> int:
    found, rows = 0, 0
    with suppress(csv.Error):
        for row in islice(_reader(text, separator, strict=False), ROWS_SEARCHED):
            if (count := sum(map(is_datum, row[:50]))) > 1:
                found, rows = found + count, rows + 1
            if rows == 20:
                break
    return found


def _reader(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def split(text: str, separator: str, source: str, strict: bool = True) -> list[list[str]]:
    """The rows of cells. A quote that is never closed must not swallow rows in silence."""
    grid: list[list[str]] = []
    try:
        grid.extend(_reader(text, separator, strict))
    except csv.Error as error:
        # Text after a closing quote, as in a note, does no harm while each row keeps to its line.
        with suppress(csv.Error):
            rows = list(_reader(text, separator, strict=False))
            if not any(re.search(r"[\r\n].", cell) for row in rows[len(grid) :] for cell in row):
                return rows
        raise InputError(f"{source}, row {len(grid) + 1}: {error}. Check its quotes.") from None
    return grid
