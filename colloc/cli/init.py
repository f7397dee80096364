"""`colloc init`."""

import math
import os
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from colloc.cli import output
from colloc.cli.reading_flags import reading_options, with_reading_flags
from colloc.errors import InputError, require_known
from colloc.files import write_files


@with_reading_flags
def init(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV, TSV or Excel file.")],
    model: Annotated[str, typer.Option(metavar="NAME", help="One of `colloc models`.")],
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The series to fit.  [default: judged]")
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(metavar="total|new|current", help="What it counts.  [default: judged]"),
    ] = None,
    period_ends: Annotated[
        bool | None,
        typer.Option(
            "--period-ends/--period-starts",
            help="Whether a row's time ends the period of its new cases.  [default: judged]",
            show_default=False,
        ),
    ] = None,
    population: Annotated[
        float | None, typer.Option(metavar="N", help="The population.  [default: estimated]")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The file to write.  [default: TABLE-MODEL.toml, here]"),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    **flags: Any,
) -> None:
    """Write a commented problem file that fits a ready model to a table.

    The options from --time on are the keys of [data] that have their names.

    \b
    Example:
      colloc init examples/school.csv --model sir
    """
    from colloc.formats.draft.series import KINDS

    with output.clear_errors(as_json=False):
        options = reading_options(flags)
        if kind is not None:
            require_known("--kind", "kind", [kind], KINDS)
        if population is not None and not 0 < population < math.inf:
            raise InputError(f"--population: expected a number above 0, not {population:g}.")
        file = out or Path(f"{table.stem}-{model}.toml")
        _require_free(file, table, force)
        text, notes = _drafted(table, file, options, model, column, kind, population, period_ends)
        write_files({file: text.encode()})
    for note in notes:
        print(output.printable(note))
    argument = f"./{file}" if str(file).startswith("-") else str(file)
    print(f"Wrote {file}\nNext: colloc fit {shlex.quote(argument)}")


def _drafted(
    source: Path,
    file: Path,
    options: dict[str, Any],
    model: str,
    column: str | None,
    kind: str | None,
    population: float | None,
    period_ends: bool | None,
) -> tuple[str, list[str]]:
    from colloc.data.options import read_options
    from colloc.data.reading import Reading
    from colloc.data.table import own_name, whole_table
    from colloc.formats.draft.template import draft

    keys = {key: options[key] for key in options if key not in ("time", "from_", "until")}
    reading = Reading(source, None, read_options(options.get("time"), keys))
    table = whole_table(reading, options.get("from_"), options.get("until"))
    data: dict[str, Any] = {"file": _path_from(file, source)}
    if not reading.cells.across:
        names = reading.timeline.names
        data["time"] = names[0] if len(names) == 1 else names
    data |= {key.removesuffix("_"): value for key, value in options.items()}
    if "where" in options:
        data["where"] = {k: v[0] if len(v) == 1 else v for k, v in options["where"].items()}
    text, notes, warnings = draft(
        table, data, reading.findings.facts, model,
        column=None if column is None else own_name(table, column, "--column"),
        kind=kind, population=population, period_ends=period_ends,
    )  # fmt: skip
    return text, [*notes, *(f"Warning: {warning}" for warning in (*table.warnings, *warnings))]


def _require_free(file: Path, table: Path, force: bool) -> None:
    if not os.path.lexists(file):
        return
    if os.path.realpath(file) == os.path.realpath(table):
        raise InputError(f"--out: {file} is the table itself. Name another file.")
    if file.is_dir():
        raise InputError(f"--out: {file} is a folder. Name a file, such as {file / 'fit.toml'}.")
    if not force:
        raise InputError(
            f"{file} exists. Name another file with --out, or replace it with --force."
        )


def _path_from(file: Path, table: Path) -> str:
    """The table's path as the problem file names it. One given in full stays in full."""
    if table.is_absolute():
        return table.as_posix()
    return Path(
        os.path.relpath(table.parent.resolve() / table.name, file.parent.resolve())
    ).as_posix()
