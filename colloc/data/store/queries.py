"""`Store`: the merged tables, the revisions and the disagreements that a store's file holds."""

import sqlite3
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from colloc.data.clock import Clock
from colloc.data.names import resolve
from colloc.data.places import Places
from colloc.data.store.database import transaction
from colloc.data.store.moments import Moment, read_moment
from colloc.data.table import Table, table_of
from colloc.errors import InputError, require_number
from colloc.files import PathLike

# For each region, series and time, the sources and their values, the preferred one first.
_Claims = dict[tuple[str, str, float], list[tuple[str, float]]]
_JOINED = "revisions JOIN collections ON collection = id"


class Store:
    """The file that `collect` fills. `as_of` is a date, meaning its end in UTC, or a time."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        with transaction(self.path):
            pass

    def __repr__(self) -> str:
        return f"Store({str(self.path)!r})"

    def table(self, region: str, as_of: Moment = None) -> Table:
        """A region's series. Each value is the latest from the best source that gave one."""
        with transaction(self.path) as connection:
            chosen = self._choose(connection, region, None, as_of)
            claims = chosen.claims()
        times = np.unique([time for _, _, time in claims])
        rows = {time: row for row, time in enumerate(times.tolist())}
        columns: dict[str, Any] = defaultdict(lambda: np.full(len(times), np.nan))
        for (_, series, time), given in claims.items():
            columns[series][rows[time]] = given[0][1]
        places = Places(f"{self.path}, {chosen.region}, {chosen.axis} ", times, chosen.dated)
        return table_of(chosen.axis, times, chosen.dated, columns, places=places)

    def regions(self) -> list[dict[str, Any]]:
        """A row a region: its span, its number of times, its series and its sources."""
        with transaction(self.path) as connection:
            chosen = self._choose(connection, None, None, None)
            spans = connection.execute(
                "SELECT region, min(time), max(time), count(DISTINCT time) FROM revisions "
                "GROUP BY region ORDER BY region"
            ).fetchall()
            pairs = defaultdict(list)
            for row in connection.execute(f"SELECT DISTINCT region, series, source FROM {_JOINED}"):
                pairs[row["region"]].append(row)
        return [
            {
                "region": region,
                "first": chosen.label(first),
                "last": chosen.label(last),
                "rows": count,
                "series": sorted({row["series"] for row in pairs[region]}),
                "sources": sorted({row["source"] for row in pairs[region]}),
            }
            for region, first, last, count in spans
        ]

    def history(self, region: str | None = None, series: str | None = None) -> list[dict[str, Any]]:
        """A row for each value that a source gave or revised. `previous` is what it replaced."""
        with transaction(self.path) as connection:
            chosen = self._choose(connection, region, series, None)
            rows, latest = [], dict[tuple[Any, ...], float]()
            for *key, source, value, collected in chosen.revisions():
                revision = {"value": value, "previous": latest.get((*key, source))}
                rows.append(
                    chosen.cell(*key) | revision | {"source": source, "collected": collected}
                )
                latest[*key, source] = value
        return rows

    def disagreements(
        self,
        region: str | None = None,
        series: str | None = None,
        *,
        as_of: Moment = None,
        tolerance: float = 0.0,
    ) -> list[dict[str, Any]]:
        """A row for each value that is off the served one by more than `tolerance` times that."""
        if require_number("tolerance", tolerance) < 0:
            raise InputError(f"tolerance: expected zero or more, not {tolerance}.")
        with transaction(self.path) as connection:
            chosen = self._choose(connection, region, series, as_of)
            claims = chosen.claims()
        return [
            chosen.cell(*key)
            | {"value": value, "source": source, "other_value": other, "other_source": rival}
            for key, ((source, value), *others) in claims.items()
            for rival, other in others
            if abs(other - value) > tolerance * abs(value)
        ]

    def _choose(
        self, connection: sqlite3.Connection, region: str | None, series: str | None, as_of: Moment
    ) -> "_Choice":
        def stored(column: str, name: str | None) -> str | None:
            if name is None:
                return None
            names = [
                row[0] for row in connection.execute(f"SELECT DISTINCT {column} FROM revisions")
            ]
            return resolve(name, names, str(self.path), column)

        dated = connection.execute("SELECT dated FROM collections").fetchone()
        moment = "9999" if as_of is None else read_moment(as_of, "as_of", end_of_day=True)
        region, series = stored("region", region), stored("series", series)
        chosen = _Choice(connection, region, series, moment, bool(dated and dated[0]))
        if as_of is not None:
            first = chosen.select("min(collected)", "9999").fetchone()[0]
            if first is not None and first > moment:
                raise InputError(
                    f"as_of: {self.path} knew nothing{f' of {region!r}' if region else ''} at "
                    f"{moment}. The first values were collected at {first}."
                )
        return chosen


@dataclass(frozen=True)
class _Choice:
    """The revisions of one region and series, or of all, that were known at a moment."""

    connection: sqlite3.Connection
    region: str | None
    series: str | None
    moment: str
    dated: bool

    @property
    def axis(self) -> str:
        return "date" if self.dated else "time"

    def label(self, time: float) -> str | float:
        return Clock(dated=True).label(time) if self.dated else time

    def cell(self, region: str, series: str, time: float) -> dict[str, Any]:
        return {"region": region, "series": series, self.axis: self.label(time)}

    def select(self, columns: str, moment: str, order: str = "") -> sqlite3.Cursor:
        names = {"region": self.region, "series": self.series}
        tests = "".join(f" AND {key} = :{key}" for key, name in names.items() if name is not None)
        query = f"SELECT {columns} FROM {_JOINED} WHERE collected <= :moment{tests} {order}"
        return self.connection.execute(query, names | {"moment": moment})

    def revisions(self) -> sqlite3.Cursor:
        columns = "region, series, time, source, value, collected"
        return self.select(columns, self.moment, "ORDER BY region, series, time, collection")

    def claims(self) -> _Claims:
        # With max(), SQLite takes the other columns from the row that holds the maximum.
        ranking = self.connection.execute(
            "SELECT source, max(id) AS latest FROM collections WHERE collected <= ? "
            "GROUP BY source ORDER BY priority, position, latest DESC",
            [self.moment],
        )
        ranks = {row["source"]: rank for rank, row in enumerate(ranking)}
        latest: dict[tuple[str, str, float], dict[str, float]] = defaultdict(dict)
        for region, series, time, source, value, _ in self.revisions():
            latest[region, series, time][source] = value
        return {
            key: sorted(given.items(), key=lambda claim: ranks[claim[0]])
            for key, given in latest.items()
        }
