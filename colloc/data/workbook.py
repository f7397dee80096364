"""The sheets of an Excel or OpenDocument workbook, as grids."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from colloc.errors import InputError

LARGEST_UNPACKED = 250_000_000
MOST_CELLS = 20_000_000


class Workbook:
    """`names` are the sheets' names, in order."""

    def __init__(self, raw: bytes, source: str) -> None:
        from python_calamine import CalamineWorkbook

        self._source = source
        with self._clear_errors():
            if raw.startswith(b"PK"):
                self._require_small(zipfile.ZipFile(io.BytesIO(raw)))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        self.names: list[str] = self._book.sheet_names

    def grid(self, name: str) -> list[list[Any]]:
        """A sheet's rows, from its first, so that they keep the numbers that a user sees."""
        with self._clear_errors():
            sheet = self._book.get_sheet_by_name(name)
            return sheet.to_python(skip_empty_area=False) if sheet.height else []

    def _require_small(self, archive: zipfile.ZipFile) -> None:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise InputError(
                f"{self._source}: unpacks to more than the limit of {LARGEST_UNPACKED / 1e6:g} MB "
                "for a workbook. Save the sheet that you need as CSV."
            )
        for member in archive.infolist():
            # Reading fails on a member that is larger than it claims.
            content = archive.read(member)
            # One stray cell in a far corner makes the reader lay out every cell before it.
            if "worksheets/" in member.filename and _span(content) > MOST_CELLS:
                raise InputError(
                    f"{self._source}: a sheet spans more than the limit of {MOST_CELLS:,} cells. "
                    "Delete any stray cell far from the table, or save the sheet as CSV."
                )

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


def _span(sheet: bytes) -> int:
    """The number of cells from A1 to the last row and column that hold something."""
    rows, letters = 0, set()
    for cell in re.finditer(rb"""\br=["']([A-Z]{1,3})(\d{1,10})["'][^>]*(?<!/)>""", sheet):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = 0
    for letter in max(letters, key=lambda name: (len(name), name), default=b""):
        columns = 26 * columns + letter - ord("A") + 1
    return rows * columns
