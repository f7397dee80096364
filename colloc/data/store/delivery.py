"""What a source gives now, in the store's names."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from colloc.data.clock import Clock
from colloc.data.names import folded, matches, tidy
from colloc.data.store.bodies import file_body, unpacked
from colloc.data.store.download import download, origin
from colloc.data.store.ending import OPEN_END, Ending, ending
from colloc.data.store.source import Source
from colloc.data.table import Table, own_name, read_table, read_tables
from colloc.errors import InputError, suggestion

#: The value for each region, series and time.
Values = dict[tuple[str, str, float], float]

_MOST_WARNINGS = 10


@dataclass(frozen=True)
class Delivery:
    """A source's values, without its gaps."""

    values: Values
    dated: bool
    ending: Ending
    warnings: list[str]


def deliver(source: Source) -> Delivery:
    """Fetch a source and read it."""
    if isinstance(source.location, Path):
        place, body = str(source.location), file_body(source.location, source.limits)
    else:
        place, body = origin(source.location), download(source.location, source.limits)
    body = unpacked(body, place, source.limits)
    if (end := ending(body)).short_row and not source.open_end:
        raise InputError(f"{place}: it looks truncated: its last row lacks cells. {OPEN_END}")

    tables = _tables(body, place, source)
    warnings = list(dict.fromkeys(text for table in tables.values() for text in table.warnings))
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        warnings[_MOST_WARNINGS:] = [f"{more} more warnings are left out."]
    if "" in tables:
        warnings.append(f"{tables.pop('')._place(0)}: rows that name no region are left out.")
    warnings += [
        f"rename: there is no region {name!r}.{suggestion(name, tables)}"
        for name in source.rename
        if not matches(name, tables)
    ]
    if not (values := _values(tables, source)):
        raise InputError(f"{place}: it has no values for any region and series.")
    return Delivery(values, next(iter(tables.values())).dated, end, warnings)


def _tables(body: bytes, place: str, source: Source) -> dict[str, Table]:
    try:
        if source.region_column is None:
            return {str(source.region): read_table(body, name=place, **source.options)}
        return read_tables(body, source.region_column, name=place, **source.options)
    except InputError as error:
        # The reader names its options as a problem file does.
        message = re.sub(r"^data\.by\b", "region_column", str(error))
        raise InputError(re.sub(r"^data(\.(?=\w+[.:] ?)|: )", "", message, count=1)) from None


def _values(tables: dict[str, Table], source: Source) -> Values:
    new_names = {folded(old): tidy(new) for old, new in source.rename.items()}
    spellings: dict[str, str] = {}
    values: Values = {}
    for series, column in source.columns.items():
        for label, table in _having(tables, series, column).items():
            region = new_names.get(folded(label), label)
            region = spellings.setdefault(folded(region), region)
            pairs = zip(table.times.tolist(), table[column].tolist(), strict=True)
            for row, (time, value) in enumerate(pairs):
                if math.isnan(value):
                    continue
                if math.isinf(value):
                    raise InputError(f"{table._place(row)}: {column!r} is not a finite number.")
                if (region, series, time) in values:
                    raise InputError(
                        f"{table._place(row)}: {region!r} has two rows for "
                        f"{Clock(dated=table.dated).label(time)}, and the store holds one value. "
                        "Check `where`, `repeats` and `rename`."
                    )
                values[region, series, time] = value
    return values


def _having(tables: dict[str, Table], series: str, column: str) -> dict[str, Table]:
    """Where rows name their series, a region may lack one. It is a fault if all do."""
    having, fault = {}, None
    for label, table in tables.items():
        try:
            own_name(table, column, f"columns.{series}")
        except InputError as error:
            fault = fault or error
        else:
            having[label] = table
    if fault and not having:
        raise fault
    return having
