"""The sheets of an Excel or OpenDocument workbook, as grids."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from colloc.data.sheet_spans import member_spans, xls_spans
from colloc.errors import InputError

LARGEST_UNPACKED = 250_000_000
MOST_CELLS = 20_000_000
MOST_CELLS_IN_ALL = 30_000_000

# How each format says that its dates count from 1904. In the binary formats it is the lowest bit
# of BrtWbProp ([MS-XLSB]), and the record Date1904, which CalcPrecision follows ([MS-XLS]).
_FROM_1904 = {
    "xl/workbook.xml": rb"""\bdate1904\s*=\s*["'](1|true)""",
    "xl/workbook.bin": rb"(?s)\A.{,400}?\x99\x01[\x0c-\x7f][%b]"
    % re.escape(bytes(range(1, 256, 2))),
    "content.xml": rb"""<table:null-date[^>]*["']1904-""",
}
_XLS_FROM_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"


class Workbook:
    """`names` are the sheets' names, in order. `from_1904` says where its serial dates start."""

    def __init__(self, raw: bytes, source: str) -> None:
        from python_calamine import CalamineWorkbook

        self._source = source
        with self._clear_errors():
            if raw.startswith(b"PK"):
                spans, self.from_1904 = self._survey(zipfile.ZipFile(io.BytesIO(raw)))
            else:
                spans, self.from_1904 = xls_spans(raw), _XLS_FROM_1904 in raw
            if max(spans, default=0) > MOST_CELLS or sum(spans) > MOST_CELLS_IN_ALL:
                raise InputError(
                    f"{source}: spans more than the limit of {MOST_CELLS:,} cells in a sheet, or "
                    f"{MOST_CELLS_IN_ALL:,} in all. Delete any stray cell far from the table, or "
                    "save the sheet as CSV."
                )
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        self.names: list[str] = self._book.sheet_names

    def grid(self, name: str) -> list[list[Any]]:
        """A sheet's rows, from its first, so that they keep the numbers that a user sees."""
        with self._clear_errors():
            sheet = self._book.get_sheet_by_name(name)
            rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
        # A stray cell can leave millions of empty ones, each of which would be looked at.
        return [row if row.count("") < len(row) else [] for row in rows]

    def _survey(self, archive: zipfile.ZipFile) -> tuple[list[int], bool]:
        """The sheets' spans, and whether dates count from 1904."""
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise InputError(
                f"{self._source}: unpacks to more than the limit of {LARGEST_UNPACKED / 1e6:g} MB "
                "for a workbook. Save the sheet that you need as CSV."
            )
        spans, from_1904 = [], False
        for member in archive.infolist():
            # Reading fails on a member that is larger than it claims.
            content = archive.read(member)
            spans += member_spans(member.filename, content)
            if setting := _FROM_1904.get(member.filename):
                from_1904 |= bool(re.search(setting, content))
        return spans, from_1904

    @contextmanager
    def _clear_errors(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in the compiled reader is no Exception.
            raise InputError(
                f"{self._source}: cannot be read as a workbook ({error}). It may be damaged, cut "
                "short or locked by a password; an archive must be unpacked first."
            ) from None
