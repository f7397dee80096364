"""SOURCES.toml, and the `[data]` table of a problem file that names a store."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from colloc.data.store.collecting import Collection, collect_into
from colloc.data.store.moments import Moment
from colloc.data.store.queries import Store
from colloc.data.table import Table
from colloc.errors import InputError, naming, require_known
from colloc.files import PathLike
from colloc.formats.sources_keys import LIMIT_KEYS, read_limits, read_source, require_text
from colloc.formats.toml_text import read_toml


def collect(path: PathLike, *, at: Moment = None) -> Collection:
    """Merge the sources that a TOML file lists into the store that it names.

    A source that fails is reported in the result, and the others still land. `at` backdates
    the collection, for archived copies of the sources.
    """
    file = Path(path)
    document = read_toml(file)
    with naming(file):
        require_known("top level", "key", document, ["store", "sources", *LIMIT_KEYS])
        store = require_text("store", document.get("store"), '"covid.sqlite"')
        tables = document.get("sources")
        if not isinstance(tables, dict) or not tables:
            raise InputError("sources: give each source a table, written [sources.NAME].")
        limits = read_limits("", document)
        sources = [
            read_source(name, table, position, file.parent, limits)
            for position, (name, table) in enumerate(tables.items(), 1)
        ]
    return collect_into(file.parent / store, sources, at)


def read_stored(data: Mapping[str, Any], folder: Path) -> Table:
    """The region's table that `[data]` names. Its span and preparation are left to the caller."""
    if "file" in data:
        raise InputError("data: give `file` or `store`, not both.")
    keys = ["store", "region", "as_of", "from", "until", "start", "prepare"]
    require_known("data, with `store`", "key", data, keys)
    store = Store(folder / require_text("data.store", data["store"], '"covid.sqlite"'))
    region = require_text("data.region", data.get("region"), '"Moscow"')
    return store.table(region, data.get("as_of"))
