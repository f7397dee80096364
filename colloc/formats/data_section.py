"""The `[data]` table of a problem file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from colloc.data.table import Table, read_table
from colloc.errors import InputError, require_known


def read_data(data: Mapping[str, Any], folder: Path) -> Table:
    """The table that `[data]` describes. Its key `start` belongs to the fit, and is passed over."""
    require_known("data", "key", data, ["file", "time", "where", "from", "until", "start"])
    if not isinstance(data.get("file"), str) or not data["file"]:
        raise InputError('data.file: give the path of the table, as in file = "cases.csv".')
    return read_table(
        folder / data["file"],
        data.get("time"),
        where=data.get("where"),
        from_=data.get("from"),
        until=data.get("until"),
    )
