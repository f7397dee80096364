"""Comparing what a source gives with what it gave before, and keeping the differences."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from colloc.data.clock import Clock
from colloc.data.names import folded
from colloc.data.store.delivery import Delivery, Values
from colloc.data.store.ending import OPEN_END
from colloc.data.store.source import Source
from colloc.errors import InputError

_STATE = ("priority", "position", "dated", "line_end", "counts")


@dataclass(frozen=True)
class Outcome:
    """How many of a source's values were new or revised, or else the `error` that kept it out."""

    source: str
    values: int = 0
    new: int = 0
    revised: int = 0
    error: str | None = None
    warnings: list[str] = field(default_factory=list)


def land(connection: sqlite3.Connection, source: Source, given: Delivery, moment: str) -> Outcome:
    """Store what is new. A delivery that looks damaged raises before anything is written."""
    values = _in_stored_spelling(connection, given.values)
    rows = connection.execute(
        "SELECT region, series, time, value, max(collection) FROM revisions JOIN collections "
        "ON collection = id WHERE source = ? GROUP BY region, series, time",
        [source.name],
    )
    known = {(region, series, time): value for region, series, time, value, _ in rows}
    changes = {key: value for key, value in values.items() if known.get(key) != value}
    revised = [(known[key], value) for key, value in changes.items() if key in known]
    before = _latest(connection, source)
    counts = Counter(folded(series) for _, series, _ in values)

    _require_same_axis(connection, given)
    if not source.open_end:
        _require_whole_end(given, before, revised)
    warnings = [*given.warnings, *_losses(source, counts, before)]
    state = (source.priority, source.position, given.dated, given.ending.line_end)
    state_now = (*state, json.dumps(counts, sort_keys=True))
    if changes or before is None or state_now != tuple(before):
        collection = _record(connection, source, moment, state_now)
        connection.executemany(
            "INSERT INTO revisions VALUES (?, ?, ?, ?, ?)",
            ((*key, collection, value) for key, value in changes.items()),
        )
    if absent := sorted(known.keys() - values.keys()):
        region, series, time = absent[0]
        warnings.append(
            f"it no longer gives {len(absent)} of its stored values, the first {series!r} of "
            f"{region!r} at {Clock(dated=given.dated).label(time)}. They are kept."
        )
    new = len(changes) - len(revised)
    return Outcome(source.name, len(values), new, len(revised), None, warnings)


def rank(connection: sqlite3.Connection, source: Source, moment: str) -> None:
    """Record a new priority for a source that gave nothing this time."""
    before = _latest(connection, source)
    if before is not None and before[:2] != (source.priority, source.position):
        _record(connection, source, moment, (source.priority, source.position, *before[2:]))


def _latest(connection: sqlite3.Connection, source: Source) -> sqlite3.Row | None:
    query = f"SELECT {', '.join(_STATE)} FROM collections WHERE source = ? ORDER BY id DESC"
    return connection.execute(query, [source.name]).fetchone()


def _record(
    connection: sqlite3.Connection, source: Source, moment: str, state: Iterable[object]
) -> int | None:
    # A clock that was set back must not put a revision before the one that it replaces.
    latest = connection.execute("SELECT max(collected) FROM collections").fetchone()[0]
    return connection.execute(
        f"INSERT INTO collections (source, collected, {', '.join(_STATE)}) "
        "VALUES (?, ?, ?, ?, ?, ?, ?)",
        [source.name, max(moment, latest or ""), *state],
    ).lastrowid


def _in_stored_spelling(connection: sqlite3.Connection, values: Values) -> Values:
    """Names that differ only in case or spacing are one name, spelt as it first came."""

    def spellings(column: str, names: set[str]) -> dict[str, str]:
        rows = connection.execute(f"SELECT DISTINCT {column} FROM revisions")
        stored = {folded(name): name for (name,) in rows}
        return {name: stored.get(folded(name), name) for name in names}

    regions = spellings("region", {key[0] for key in values})
    names = spellings("series", {key[1] for key in values})
    return {(regions[key[0]], names[key[1]], key[2]): value for key, value in values.items()}


def _require_same_axis(connection: sqlite3.Connection, given: Delivery) -> None:
    stored = connection.execute("SELECT dated FROM collections").fetchone()
    if stored and bool(stored["dated"]) != given.dated:
        its, theirs = ("dates", "numbers") if given.dated else ("numbers", "dates")
        raise InputError(f"its times are {its}, and the store's are {theirs}. Check `time`.")


def _require_whole_end(
    given: Delivery, before: sqlite3.Row | None, revised: list[tuple[float, float]]
) -> None:
    if before is not None and before["line_end"] and not given.ending.line_end:
        raise InputError(f"it looks truncated: its last row lacks the line end it had. {OPEN_END}")
    for old, new in revised if (digits := given.ending.open_digits) else ():
        was, stump = f"{old:.15g}", f"{new:.15g}"
        if was.startswith(stump) and stump.endswith(digits):
            raise InputError(f"it looks truncated: it ends in {stump}, once {was}. {OPEN_END}")


def _losses(source: Source, counts: Counter[str], before: sqlite3.Row | None) -> list[str]:
    """Refuse a series that has shrunk, and warn of one that is empty."""
    earlier = {} if before is None else json.loads(before["counts"])
    for name in source.columns:
        count, was = counts[folded(name)], earlier.get(folded(name), 0)
        if count < source.least_share * was:
            raise InputError(
                f"it looks truncated: {name!r} has {count} values, and had {was}. If that is "
                "right, collect once with `least_share = 0`."
            )
    return [f"{name!r} has no values." for name in source.columns if not counts[folded(name)]]
