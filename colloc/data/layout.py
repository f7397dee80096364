"""Where a table lies in a grid of cells: under which row, and whether its times run across."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from colloc.data.columns import Cells, Column
from colloc.data.durations import is_duration
from colloc.data.headings import kind_of
from colloc.data.names import folded, tidy
from colloc.data.numerals import is_gap, is_number
from colloc.data.options import Options
from colloc.data.spellings import spelling
from colloc.errors import InputError

Row = Sequence[Any]
ROWS_SEARCHED = 300
VALUE = "value"


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing but space."""
    return isinstance(cell, str) and not cell.strip()


def is_datum(cell: Any) -> bool:
    """Whether a cell is a number, a date or a duration."""
    return is_number(cell) or spelling(cell) is not None or is_duration(cell)


def find_header(grid: Sequence[Row], source: str, options: Options) -> tuple[int, list[int]]:
    """The position of the row of headings, and of the times in it if they run across."""
    start = 0 if options.header is None else options.header - 1
    rows = {
        i: row
        for i, row in enumerate(grid[start : start + ROWS_SEARCHED], start)
        if not all(map(is_blank, row))
    }
    order = list(rows)
    if options.header is not None and start not in rows:
        raise InputError(f"data.header: row {options.header} of {source} is empty.")
    if len(order) < 2:
        raise InputError(f"{source}: the table is empty: it has no rows of data.")
    below = {i: [rows[j] for j in order[n + 1 : n + 5]] for n, i in enumerate(order)}
    if options.header is not None:
        return start, _times_across(rows[start], below[start], options)
    for i, row in rows.items():
        if _heads_times(row, below[i], options):
            return i, []
        if across := _times_across(row, below[i], options):
            return i, across

    # No heading is a known word: take the last full row of text above the first full row of data.
    filled = {i: sum(not is_blank(cell) for cell in row) for i, row in rows.items()}
    data = [i for i in order if any(map(is_datum, rows[i]))]
    if not data:
        return order[0], []
    width = Counter(filled[i] for i in data).most_common(1)[0][0]
    first = next((i for i in data if filled[i] == width and _starts_data(below[i])), data[0])
    texts = [i for i in order if i < first and i not in data] or order[: order.index(first)]
    if texts:
        return max(reversed(texts), key=lambda i: min(filled[i], width)), []
    if not is_datum(rows[first][0]) and not any(map(spelling, rows[first])):
        return first, []
    raise InputError(
        f"{source}, row {first + 1}: no row of headings stands above the data. Add one that names "
        "the columns, or give its number with `header`."
    )


def _starts_data(below: list[Row]) -> bool:
    """A line such as "Population,763" above the headings is not yet the data."""
    return len(below) < 4 or all(any(map(is_datum, row)) for row in below[:2])


def _names_time(cell: Any, options: Options) -> bool:
    return bool(kind_of(cell)) or folded(cell) in map(folded, options.time_names)


def _heads_times(row: Row, below: list[Row], options: Options) -> bool:
    """Whether a heading of the row names the time, and has times beneath it."""
    if sum(not is_blank(cell) for cell in row) < 2 or any(map(spelling, row)):
        return False
    if any(map(is_duration, row)):  # An instrument's preamble gives the time of the run.
        return False
    for i, cell in enumerate(row):
        if isinstance(cell, str) and _names_time(cell, options):
            for under in (other[i] for other in below if i < len(other)):
                if is_datum(under):
                    return True
                # "Year,2020" in a preamble has the true heading beneath it, or other text.
                if any(map(is_number, row)) and not is_blank(under):
                    break
    return False


def _times_across(row: Row, below: list[Row], options: Options) -> list[int]:
    """The positions of the times in a row that has several, with values beneath them."""
    if not below:
        return []
    across = [i for i, cell in enumerate(row) if spelling(cell)]
    if len(across) < 2 and not any(map(is_datum, row[:1])):
        across = [i for i, cell in enumerate(row) if is_duration(cell)]
        across = across if len(across) > 2 else []
    if len(across) < 2:
        across = [i for i, cell in enumerate(row) if str(cell).removesuffix(".0").isdecimal()]
        counts = [float(row[i]) for i in across]
        if len(counts) < 3 or any(a >= b for a, b in pairwise(counts)) or is_datum(below[0][0]):
            return []
        if not (_names_time(row[0], options) or 1500 < counts[0] < counts[-1] < 2200):
            return []
    beneath = [below[0][i] for i in across if i < len(below[0])]
    valued = any(is_number(other[i]) for other in below for i in across if i < len(other))
    fitting = sum(is_number(cell) or is_gap(cell) for cell in beneath)
    return across if valued and 2 * fitting > len(beneath) else []


def headings(row: Row) -> list[str]:
    """A distinct name for each column up to the last that has a heading; "" where it has none."""
    names = [tidy(f"{cell:.15g}" if isinstance(cell, float) else cell) for cell in row]
    while names and not names[-1]:
        names.pop()
    if names and kind_of(bare := names[0].lstrip("# ")):
        names[0] = bare
    counts, seen = Counter(names), Counter[str]()
    for i, name in enumerate(names):
        if name and counts[name] > 1:
            seen[name] += 1
            names[i] = f"{name} ({seen[name]})"
    return names


def named_columns(names: Sequence[str], columns: Sequence[Column]) -> dict[str, Column]:
    """Columns by name. One without a heading is numbered, or left out if it is empty."""
    return {
        name or f"column {number}": column
        for number, (name, column) in enumerate(zip(names, columns, strict=True), 1)
        if name or not all(map(is_gap, column.distinct))
    }


def lay_out(
    grid: Sequence[Row], header: tuple[int, list[int]], source: str, separator: str, time: str
) -> Cells:
    """The cells under the headings. Times that run across become a first column, `time`."""
    top, across = header
    names = headings(grid[top])
    width = len(names)
    kept = [i for i in range(top + 1, len(grid)) if not all(map(is_blank, grid[i]))]
    if across:
        kept = [i for i in kept if not all(map(is_blank, grid[i][across[0] :]))]
    if not kept:
        raise InputError(f"{source}: the table is empty: it has no rows of data.")
    # In a workbook, a remark beside the table cannot have pushed other cells along.
    overfull = [n for n, i in enumerate(kept) if separator and "".join(grid[i][width:]).strip()]
    body = [grid[i] for i in kept]
    short = len(body[-1]) < width and all(len(row) >= width for row in body[:-1])
    body = [row if len(row) == width else [*row, *[""] * width][:width] for row in body]
    rows = np.array(kept) + 1
    if not across:
        columns = named_columns(names, [Column.of(cells) for cells in zip(*body, strict=True)])
        last = len(body) - 1 if short and len(body) > 1 else None
        return Cells(source, columns, rows, True, separator, False, overfull, last)

    count, others = len(across), sorted(set(range(width)) - set(across))
    labels = named_columns(
        [names[i] for i in others], [Column.of([row[i] for row in body]) for i in others]
    )
    columns = {time: Column([grid[top][i] for i in across], np.tile(np.arange(count), len(body)))}
    for name, column in labels.items():
        # The corner often names the times beside it, and not the labels beneath it.
        taken = folded(name) in (folded(time), VALUE)
        columns["label" if taken else name] = Column(column.distinct, column.codes.repeat(count))
    columns[VALUE] = Column.of([row[i] for row in body for i in across])
    overfull = [n * count for n in overfull]
    last = len(body) * count - 1 if short and len(body) > 1 else None
    return Cells(source, columns, rows.repeat(count), True, separator, True, overfull, last)
