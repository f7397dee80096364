"""The SQLite file: its tables, its format version, and opening it without harm to other files."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from colloc.errors import InputError
from colloc.files import read_bytes

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"cloc")
_LOCK_SECONDS = 30.0
_SCHEMA = [
    """CREATE TABLE collections (
        id INTEGER PRIMARY KEY,
        source TEXT NOT NULL,
        collected TEXT NOT NULL,
        priority INTEGER NOT NULL,
        position INTEGER NOT NULL,
        dated INTEGER NOT NULL,
        line_end INTEGER NOT NULL,
        counts TEXT NOT NULL
    )""",
    """CREATE TABLE revisions (
        region TEXT NOT NULL,
        series TEXT NOT NULL,
        time REAL NOT NULL,
        collection INTEGER NOT NULL REFERENCES collections (id),
        value REAL NOT NULL,
        PRIMARY KEY (region, series, time, collection)
    ) WITHOUT ROWID""",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
]


@contextmanager
def transaction(path: Path, *, write: bool = False) -> Iterator[sqlite3.Connection]:
    """The store, in one transaction that lands whole or not at all. Writing creates the file."""
    try:
        _require_store(path, write)
        # Readers too open it for writing, to roll back what a killed process left half done.
        address = f"{path.resolve().as_uri()}?mode={'rwc' if write else 'rw'}"
        connection = sqlite3.connect(address, _LOCK_SECONDS, isolation_level=None, uri=True)
        with closing(connection):
            connection.row_factory = sqlite3.Row
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            if not connection.execute("PRAGMA application_id").fetchone()[0]:
                if not write:
                    raise InputError(f"{path}: the file is empty. Run `colloc data collect`.")
                for statement in _SCHEMA:
                    connection.execute(statement)
            yield connection
            connection.execute("COMMIT")
    except (sqlite3.Error, OSError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: the store cannot be used: {reason}.") from None


def _require_store(path: Path, may_create: bool) -> None:
    """Judge by the header's bytes: SQLite may change a database merely by opening it."""
    if not path.exists():
        if not may_create:
            read_bytes(path)  # It words the error, with the nearest name.
        path.parent.mkdir(parents=True, exist_ok=True)
        return
    if not path.is_file():
        raise InputError(f"{path}: not a file. Name a file for the store, such as covid.sqlite.")
    with path.open("rb") as file:
        header = file.read(100)
    if not header:  # What a process leaves that is killed while it creates the store.
        return
    version, application = int.from_bytes(header[60:64]), int.from_bytes(header[68:72])
    if not header.startswith(b"SQLite format 3\0") or application != APPLICATION_ID:
        raise InputError(f"{path}: not a colloc data store. The file was left as it is.")
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: the store has format version {version}, and this colloc knows version "
            f"{FORMAT_VERSION}. Upgrade colloc. The file was left as it is."
        )
