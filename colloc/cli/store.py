"""The commands of `colloc data` that fill and read the store."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import colloc
from colloc.cli import output
from colloc.errors import InputError
from colloc.files import write_files
from colloc.rows import Rows, as_csv, as_text, plain

_INCOMPLETE = 1

_StoreFile = Annotated[Path, typer.Argument(metavar="STORE", help="The SQLite file.")]
_Region = Annotated[str | None, typer.Option(metavar="NAME", help="Only this region.")]
_Series = Annotated[str | None, typer.Option(metavar="NAME", help="Only this series.")]
_AsOf = Annotated[
    str | None, typer.Option(metavar="DATE", help="As known at the end of this day, in UTC.")
]
_OutFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the rows here as CSV.")]


def register(group: typer.Typer) -> None:
    """Add the commands to the group `colloc data`."""
    for command in (collect, export, regions, history, disagreements):
        group.command(cls=output.Command)(command)


def collect(
    sources: Annotated[Path, typer.Argument(metavar="SOURCES.toml", help="The list of sources.")],
    at: Annotated[
        str | None, typer.Option(metavar="DATE", help="Backdate archived copies to this day.")
    ] = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Merge files and HTTP addresses into a store.

    Exit status: 0 all sources landed, 1 some did not, 2 bad input.

    \b
    Example:
      colloc data collect examples/store/sources.toml
    """
    with output.clear_errors(as_json):
        collection = colloc.collect(sources, at=at)
    if as_json:
        output.print_json(collection.to_dict())
    else:
        print(collection)
    if collection.status != "collected":
        raise typer.Exit(_INCOMPLETE)


def export(
    store: _StoreFile,
    region: Annotated[str, typer.Argument(metavar="REGION", help="The region's name.")],
    as_of: _AsOf = None,
    out: _OutFile = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Print a region's merged table as CSV.

    \b
    Example:
      colloc data export examples/store/cases.sqlite North --out north.csv
    """
    from colloc.data.clock import Clock
    from colloc.data.names import resolve

    with output.clear_errors(as_json):
        opened = colloc.Store(store)
        table = opened.table(region, as_of)
        name = resolve(region, [row["region"] for row in opened.regions()], str(store), "region")
        times = map(Clock(dated=True).label, table.times) if table.dated else table.times
        names = [table.time, *table.columns]
        lines = zip(times, *(table[column] for column in table.columns), strict=True)
        rows = [{"region": name, **dict(zip(names, line, strict=True))} for line in lines]
        _show(rows, store, out, as_json, csv=True)


def regions(store: _StoreFile, out: _OutFile = None, as_json: output.JsonFlag = False) -> None:
    """List a store's regions.

    \b
    Example:
      colloc data regions examples/store/cases.sqlite
    """
    with output.clear_errors(as_json):
        _show(colloc.Store(store).regions(), store, out, as_json)


def history(
    store: _StoreFile,
    region: _Region = None,
    series: _Series = None,
    revised: Annotated[bool, typer.Option("--revised", help="Leave out first values.")] = False,
    out: _OutFile = None,
    as_json: output.JsonFlag = False,
) -> None:
    """List every revision in a store, with its source and time.

    \b
    Example:
      colloc data history examples/store/cases.sqlite --region North
    """
    with output.clear_errors(as_json):
        rows = colloc.Store(store).history(region, series)
        rows = [row for row in rows if not revised or row["previous"] is not None]
        _show(rows, store, out, as_json)


def disagreements(
    store: _StoreFile,
    region: _Region = None,
    series: _Series = None,
    as_of: _AsOf = None,
    tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="Pass over smaller relative differences.")
    ] = 0.0,
    out: _OutFile = None,
    as_json: output.JsonFlag = False,
) -> None:
    """List where a store's sources disagree.

    \b
    Example:
      colloc data disagreements examples/store/cases.sqlite --tolerance 0.01
    """
    with output.clear_errors(as_json):
        rows = colloc.Store(store).disagreements(region, series, as_of=as_of, tolerance=tolerance)
        _show(rows, store, out, as_json)


def _show(rows: Rows, store: Path, out: Path | None, as_json: bool, csv: bool = False) -> None:
    rows = [{column: _cell(cell, as_json) for column, cell in row.items()} for row in rows]
    if out:
        if out.exists() and out.samefile(store):
            raise InputError(f"--out: {out} is the store itself. Name another file.")
        write_files({out: as_csv([{key: _cell(row[key]) for key in row} for row in rows])})
        output.remark(f"Wrote {len(rows)} rows to {out}", as_json)
    if as_json:
        output.print_json({"status": "listed", "rows": rows})
    elif not out and csv:
        # A file gets the exact bytes. A terminal gets text, with control characters spelt out.
        typer.echo(as_csv(rows).decode() if sys.stdout.isatty() else as_csv(rows), nl=False)
    elif not out:
        print(as_text(rows, dict.fromkeys(rows[0], ".12g")) if rows else "None.")


def _cell(cell: Any, keep_lists: bool = False) -> Any:
    if isinstance(cell, list):
        return cell if keep_lists else ", ".join(cell)
    is_count = isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53
    return int(cell) if is_count else plain(cell)
