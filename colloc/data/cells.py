"""A file, bytes, a DataFrame or a dict of arrays as named columns of raw cells."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from colloc.data.bulk import read_bulk
from colloc.data.columns import Cells, from_arrays
from colloc.data.content import as_utf8, read_content
from colloc.data.delimited import find_separator, split
from colloc.data.headings import kind_of
from colloc.data.layout import Row, find_header, headings, lay_out
from colloc.data.names import matches, resolve
from colloc.data.options import Findings, Options
from colloc.data.timeline import time_candidates
from colloc.errors import InputError

# Below this size, importing pandas takes longer than its parser saves.
BULK_FROM = 1_000_000
_HEAD = 60_000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_cells(source: Any, name: str | None, options: Options, findings: Findings) -> Cells:
    """The cells of any source. A file is known by its content, never by its name."""
    if not isinstance(source, str | os.PathLike | bytes | bytearray) and not _is_open(source):
        cells = from_arrays(source)
        if not len(cells.rows):
            raise InputError("data: the table is empty: it has no rows of data.")
        return cells
    raw, name = read_content(source, name)
    if raw.startswith(_WORKBOOKS):
        return _from_workbook(raw, name, options, findings)
    raw, encoding, inferred = as_utf8(raw, name, options)
    findings.facts |= {"encoding": encoding, "encoding_inferred": inferred}
    return _from_text(raw, name, options, findings)


def _is_open(source: Any) -> bool:
    return callable(getattr(source, "read", None))


def _from_text(raw: bytes, name: str, options: Options, findings: Findings) -> Cells:
    head = raw[:_HEAD].decode(errors="ignore")
    separator = findings.facts["separator"] = options.separator or find_separator(head)
    if len(raw) > BULK_FROM:
        with suppress(InputError):  # The head may end before the data begin.
            first = split(head, separator, name, strict=False)
            top, across = find_header(first, name, options)
            if not across and (cells := read_bulk(raw, first, top, name, separator, options)):
                findings.facts["header"] = top + 1
                return cells
    return _from_grid(split(raw.decode(), separator, name), name, separator, options, findings)


def _from_grid(
    grid: Sequence[Row], name: str, separator: str, options: Options, findings: Findings
) -> Cells:
    top, across = find_header(grid, name, options)
    findings.facts["header"] = top + 1
    corner = [heading for heading in headings(grid[top])[:1] if kind_of(heading)]
    time = [*options.time_names, *corner, "date"][0]
    return lay_out(grid, (top, across), name, separator, time)


def _from_workbook(raw: bytes, name: str, options: Options, findings: Findings) -> Cells:
    from colloc.data.workbook import Workbook

    book = Workbook(raw, name)
    sheets, given = book.names, options.sheet
    if given is not None:
        numbers = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        by_number = isinstance(given, int) or not matches(given, sheets)
        found = numbers.get(str(given)) if by_number else None
        sheets = [found or resolve(str(given), sheets, "data.sheet", "sheet")]
    tables: dict[str, tuple[Cells, Findings]] = {}
    faults = []
    for sheet in sheets:
        own, place = Findings(), f"{name}, sheet {sheet!r}"
        try:
            tables[sheet] = _from_grid(book.grid(sheet), place, "", options, own), own
        except InputError as fault:
            faults.append(fault)
    if not tables:
        raise faults[0] if faults else InputError(f"{name}: the workbook has no sheets.")
    fits = {sheet: _fit(cells, options) for sheet, (cells, _) in tables.items()}
    best = [sheet for sheet in tables if fits[sheet] == max(fits.values())]
    if len(best) > 1:
        findings.open_choice(
            f"{name}: the sheets {', '.join(map(repr, best))} each hold a table. "
            "Name one with `sheet`.",
            "The first is shown.",
        )
    cells, own = tables[best[0]]
    findings.facts |= {"sheet": best[0], "sheets": book.names, **own.facts}
    return replace(cells, from_1904=book.from_1904)


def _fit(cells: Cells, options: Options) -> tuple[int, bool]:
    """How many of the columns that the user named a sheet has, and whether it has times."""
    # Times that run across take any name, which is then no sign of the right sheet.
    own = list(cells.columns)[cells.across :]
    named = sum(bool(matches(name, own)) for name in (*options.time_names, *(options.where or {})))
    return named, cells.across or bool(time_candidates(cells))
