"""How many cells a workbook's sheets span, found without laying them out.

The compiled reader allocates every cell from A1 to the last that is filled. If one stray cell in a
far corner makes that too large, it aborts the process, so the size must be known beforehand.
"""

import re
import struct
from collections.abc import Iterator

_XLSX_CELL = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,10})["'][^>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^>]*)>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["']\+?(\d{1,30})""")
_ODS_CONTENT = re.compile(rb"value(?:-type)?\s*=|:formula\s*=")
# The DIMENSIONS record of [MS-XLS]: the first row and the one after the last, and so for columns.
_XLS_DIMENSIONS = re.compile(rb"\x00\x02\x0e\x00..\0\0(..[\0\x01]\0).\0(.[\0\x01])\0\0", re.DOTALL)
# The record types of [MS-XLSB] that start a row, and that are a cell with a value or a formula.
_XLSB_ROW, _XLSB_CELLS = 0, range(2, 12)


def member_spans(name: str, content: bytes) -> list[int]:
    """The span of each sheet in one member of an .xlsx, .xlsb or .ods archive."""
    if name == "content.xml":
        return _ods_spans(content)
    if "worksheets/" not in name:
        return []
    return [_xlsb_span(content) if name.endswith(".bin") else _xlsx_span(content)]


def xls_spans(raw: bytes) -> list[int]:
    """The span that each sheet of an .xls file declares."""
    return [
        int.from_bytes(rows, "little") * int.from_bytes(columns, "little")
        for rows, columns in _XLS_DIMENSIONS.findall(raw)
    ]


def _xlsx_span(sheet: bytes) -> int:
    rows, letters = 0, set()
    for cell in _XLSX_CELL.finditer(sheet):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = 0
    for letter in max(letters, key=lambda name: (len(name), name), default=b""):
        columns = 26 * columns + letter - ord("A") + 1
    return rows * columns


def _ods_spans(content: bytes) -> list[int]:
    """Cells have no address here: a position is the count of rows and cells that came before."""
    spans = [0]
    row = column = width = 0
    for tag in _ODS_TAG.finditer(content):
        kind, attributes = tag.groups()
        count = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
        if kind == b"table":
            row = width = 0
            spans.append(0)
        elif kind == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if _ODS_CONTENT.search(attributes):
                width = max(width, column)
                spans[-1] = row * width
    return spans


def _xlsb_span(sheet: bytes) -> int:
    row = rows = columns = 0
    for kind, start in _xlsb_records(sheet):
        if kind == _XLSB_ROW:
            row = struct.unpack_from("<I", sheet, start)[0] + 1
        elif kind in _XLSB_CELLS:
            rows = max(rows, row)
            columns = max(columns, struct.unpack_from("<I", sheet, start)[0] + 1)
    return rows * columns


def _xlsb_records(sheet: bytes) -> Iterator[tuple[int, int]]:
    """Each record's type, and where its data start."""
    position = 0

    def number() -> int:
        """Seven bits in each byte, the lowest first. The eighth says that another byte follows."""
        nonlocal position
        value = 0
        for shift in (0, 7, 14, 21):
            byte, position = sheet[position], position + 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    while position < len(sheet):
        kind, size = number(), number()
        yield kind, position
        position += size
