"""The `[data]` table of a problem file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from colloc.data.options import READING_KEYS
from colloc.data.table import Table, read_table
from colloc.errors import InputError, require_known

_OTHER_KEYS = ["from", "until", "start", "prepare"]


def read_data(data: Mapping[str, Any], folder: Path) -> Table:
    """The table that `[data]` describes. Its key `start` belongs to the fit, and is passed over."""
    if "store" in data:
        from colloc.formats.sources import read_stored

        table = read_stored(data, folder)
    else:
        require_known("data", "key", data, ["file", "store", *READING_KEYS, *_OTHER_KEYS])
        if not isinstance(data.get("file"), str) or not data["file"]:
            raise InputError('data.file: give the path of the table, as in file = "cases.csv".')
        options = {key: data[key] for key in READING_KEYS if key in data}
        if "prepare" not in data:  # A fault in a row outside the span then does not count.
            options |= {"from_": data.get("from"), "until": data.get("until")}
        table = read_table(folder / data["file"], **options)
    if "prepare" in data:
        from colloc.formats.prepare_section import prepared

        table = prepared(table, data["prepare"])
    # Cut last, so that a moving sum or an increase can use the rows before the span.
    return table.between(data.get("from"), data.get("until"))
