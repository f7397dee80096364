"""The keys of one `[sources.NAME]` table. No message here repeats an address."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from colloc.data.content import LARGEST_FILE
from colloc.data.names import folded, tidy
from colloc.data.options import READING_KEYS, Options
from colloc.data.store.source import Limits, Source
from colloc.errors import InputError, require_count, require_known, require_number

LIMIT_KEYS = ["megabytes", "timeout", "retries"]
_OWN_KEYS = ["file", "url", "columns", "region", "region_column", "rename", "priority"]
_CHECK_KEYS = ["least_share", "open_end"]
# The exported table has columns of its own by these names.
_RESERVED = ("date", "time", "region")
_MOST_MEGABYTES = LARGEST_FILE // 10**6
_DEFAULT_LIMITS = Limits()


def read_source(name: str, table: object, position: int, folder: Path, limits: Limits) -> Source:
    """The source that a table describes. `limits` are those of the file's top level."""
    place = f"sources.{name}"
    if not isinstance(table, dict):
        raise InputError(f"{place}: expected a table. Begin each source with [sources.NAME].")
    reading = {key: key for key in READING_KEYS} | {"from": "from_", "until": "until"}
    require_known(place, "key", table, [*_OWN_KEYS, *reading, *LIMIT_KEYS, *_CHECK_KEYS])
    if ("region" in table) == ("region_column" in table):
        raise InputError(f"{place}: give either `region`, a name, or `region_column`.")
    if "region" in table and "rename" in table:
        raise InputError(f"{place}.rename: it renames the regions of a `region_column`.")
    if not isinstance(open_end := table.get("open_end", False), bool):
        raise InputError(f"{place}.open_end: expected true or false, not {open_end!r}.")

    def label(key: str, example: str) -> str | None:
        return tidy(require_text(f"{place}.{key}", table[key], example)) if key in table else None

    columns = _columns(f"{place}.columns", table.get("columns"))
    try:
        Options(**{key: table[key] for key in READING_KEYS if key in table})
    except InputError as error:
        raise InputError(place + str(error).removeprefix("data")) from None
    priority = require_count(f"{place}.priority", table.get("priority", position))
    share = table.get("least_share", Source.least_share)
    return Source(
        name,
        _location(place, table, folder),
        columns,
        int(_within(f"{place}.priority", priority, 1, 1_000_000)),
        position,
        region=label("region", '"Moscow"'),
        region_column=label("region_column", '"country"'),
        rename=_names(f"{place}.rename", table.get("rename", {}), '{ "UK" = "United Kingdom" }'),
        options={parameter: table[key] for key, parameter in reading.items() if key in table},
        limits=read_limits(f"{place}.", table, limits),
        least_share=_within(f"{place}.least_share", share, 0, 1),
        open_end=open_end,
    )


def read_limits(prefix: str, table: Mapping[str, Any], given: Limits = _DEFAULT_LIMITS) -> Limits:
    """`given`, with the changes that a table makes."""
    retries = require_count(f"{prefix}retries", table.get("retries", given.retries), least=0)
    return Limits(
        _within(
            f"{prefix}megabytes", table.get("megabytes", given.megabytes), 0.001, _MOST_MEGABYTES
        ),
        _within(f"{prefix}timeout", table.get("timeout", given.timeout), 0.01, 3600),
        int(_within(f"{prefix}retries", retries, 0, 10)),
    )


def require_text(place: str, value: object, example: str) -> str:
    """`value`, if it is text that is not blank."""
    if not isinstance(value, str) or not tidy(value) or "\0" in value:
        raise InputError(f"{place}: expected text in quotes, such as {example}.")
    return value


def _within(place: str, value: object, least: float, most: float) -> float:
    if not least <= (number := require_number(place, value)) <= most:
        raise InputError(f"{place}: expected a number from {least} to {most}, not {value}.")
    return number


def _location(place: str, table: Mapping[str, Any], folder: Path) -> Path | str:
    if ("file" in table) == ("url" in table):
        raise InputError(f"{place}: give either `file`, a path, or `url`, an HTTP(S) address.")
    if "file" in table:
        if "://" in (path := require_text(f"{place}.file", table["file"], '"cases.csv"')):
            raise InputError(f"{place}.file: this is an address. Give it as `url`.")
        return folder / path
    address = require_text(f"{place}.url", table["url"], '"https://example.org/cases.csv"').strip()
    with suppress(ValueError):
        parts = urlsplit(address)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return address
    raise InputError(
        f"{place}.url: expected http:// or https:// and a host. In a password, write / as %2F, "
        "? as %3F and # as %23."
    )


def _columns(place: str, given: object) -> dict[str, str]:
    example = '{ cases = "New cases" }'
    if isinstance(given, list):
        given = {require_text(place, column, '"cases"'): column for column in given}
    if not (series := _names(place, given, example)):
        raise InputError(f"{place}: name at least one, as in {example}.")
    if reserved := [name for name in series if folded(name) in _RESERVED]:
        raise InputError(f"{place}: the store has its own column {reserved[0]!r}. Rename this one.")
    return series


def _names(place: str, given: object, example: str) -> dict[str, str]:
    if not isinstance(given, dict):
        raise InputError(f"{place}: expected a table, such as {example}.")
    seen: dict[str, str] = {}
    for key, value in given.items():
        require_text(place, key, example)
        require_text(f"{place}.{key}", value, example)
        if (first := seen.setdefault(folded(key), key)) != key:
            raise InputError(f"{place}: {first!r} and {key!r} are one name. Keep one of them.")
    return {tidy(key): value for key, value in given.items()}
